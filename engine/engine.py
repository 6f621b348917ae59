"""The one way to change the state: `Engine.apply`, which hands each command to its rule."""

from collections.abc import Callable
from typing import Any, Final

from tapebook.engine import commands as c
from tapebook.engine import version_1
from tapebook.engine.accounts import users
from tapebook.engine.accounts.funding import (
    debit_locked,
    house_transfer,
    lock_balance,
    transfer,
    update_balance,
)
from tapebook.engine.accounts.keys import TRADE, ApiKey
from tapebook.engine.commands import Command
from tapebook.engine.contracts import trading
from tapebook.engine.contracts.following import drop_overdue, next_deadline
from tapebook.engine.contracts.nights import next_night, pass_nights
from tapebook.engine.events import KeyRevoked, MessageSent, MetricRecorded
from tapebook.engine.importing import history, live, records
from tapebook.engine.indexes import expire_index, set_index_price
from tapebook.engine.market import Order
from tapebook.engine.outcomes import Outcome, ProofStamp, Stamp
from tapebook.engine.refusals import Refusal
from tapebook.engine.settings import apply_setting
from tapebook.engine.state import State
from tapebook.engine.terms import ID_MAX
from tapebook.engine.trading import public_orders
from tapebook.engine.trading.amending import amend_order
from tapebook.engine.trading.band import begin_windows
from tapebook.engine.trading.cancelling import cancel_all_orders, cancel_order, cancel_orders
from tapebook.engine.trading.phases import operate
from tapebook.engine.trading.placing import put_order
from tapebook.engine.trading.stops import (
    cancel_all_stops,
    cancel_stop,
    fire_reached_stops,
    put_stop,
)
from tapebook.engine.trading.switches import cancel_after, fire_switch, fire_switches, next_switch

COMPILED: Final = not __file__.endswith(".py")

# All that a user's own key may do. Nothing here can create money.
_SIGNABLE: Final = (
    c.PutPublicOrder, c.CancelPublicOrders, c.OpenPosition, c.SettlePosition, c.CancelPosition,
    c.AppendMargin, c.SetPositionLimits, c.PutSignedOrder, c.CancelOrder, c.CancelOrders,
    c.CancelStop, c.AmendPublicOrder, c.CancelAllPublicOrders, c.CancelAfter, c.CancelNamedOrder,
    c.ReplacePublicOrder,
)  # fmt: skip

# Nearly every command is one of these. A direct call is the cheaper one, and a compiled constant
# costs no look-up.
_PUT_ORDER: Final[type] = c.PutOrder
_CANCEL_ORDER: Final[type] = c.CancelOrder
_SIGNED: Final[type] = c.Signed
_PUT_PUBLIC_ORDER: Final[type] = c.PutPublicOrder
_PUT_SIGNED_ORDER: Final[type] = c.PutSignedOrder


class Engine(State):
    def apply(self, command: Command, time: int) -> Outcome:
        """Apply the next command, stamped with `time` in microseconds.

        An order or position in the outcome is the live one: read it before the next command.
        """
        self.sequence += 1
        if time > self.time:
            since, self.time = self.time, time
            if self.positions:
                if isinstance(command, c.SetRules):  # its own gap counts the newer way
                    _set_rules(self, command)
                pass_nights(self, since)
                drop_overdue(self)
            if time >= self.next_window:
                begin_windows(self, since)
            if self.cancel_at:
                fire_switches(self)
        return _run(self, command)


def next_due(state: State) -> int:
    """When time alone next changes an order or a balance."""
    night = next_night(state.time) if state.positions else ID_MAX
    return min(night, next_switch(state), next_deadline(state))


def _run(state: State, command: Any) -> Outcome:
    kind = type(command)
    outcome: Outcome
    if kind is _PUT_ORDER:
        outcome = put_order(state, command)
    elif kind is _CANCEL_ORDER:
        cancel: c.CancelOrder = command
        outcome = cancel_order(state, cancel.user, cancel.market, cancel.order_id)
    elif kind is _SIGNED:
        outcome = _run_signed(state, command)
    elif kind is _PUT_PUBLIC_ORDER:
        outcome = public_orders.put_public_order(state, command)
    else:
        outcome = _RULES[kind](state, command)
    if isinstance(outcome, Order):
        if state.has_reached_stops:
            outcome = outcome.copy()  # the reply shows it as it was before any stop fired
    elif isinstance(outcome, Refusal):
        state.note(outcome.value)
    if state.has_reached_stops:
        fire_reached_stops(state)
    return outcome


def _run_once(state: State, command: c.Idempotent) -> Outcome:
    request = state.memory.recall(command.key, command.fingerprint, state.time)
    if request.fingerprint != command.fingerprint:
        return Refusal.KEY_REUSED
    if command.call in request.outcomes:
        return request.outcomes[command.call]
    outcome = _run(state, command.command)
    state.memory.keep(request, command.call, outcome)
    return outcome


def _run_signed(state: State, command: c.Signed) -> Outcome:
    key = state.keys.by_access_key.get(command.access_key)
    if key is None:
        return Refusal.API_KEY_NOT_FOUND
    inner: Any = command.command
    kind = type(inner)
    request = inner.command if kind is _PUT_SIGNED_ORDER else inner
    is_trade = kind in _SIGNABLE and TRADE in key.spec.permissions
    if not is_trade or request.user != key.spec.user:
        return Refusal.NOT_PERMITTED
    return _run(state, inner)


def _pass_time(state: State, command: c.PassTime) -> None:
    """`apply` has done all that its stamp calls for."""


def _set_rules(state: State, command: c.SetRules) -> None:
    state.rules = command.version


def _create_key(state: State, command: c.CreateKey) -> ApiKey | Refusal:
    if command.access_key in state.keys.by_access_key:
        return Refusal.INVALID_VALUE
    key = ApiKey(command, state.time)
    state.keys.add(key)
    return key


def _revoke_key(state: State, command: c.RevokeKey) -> Refusal | None:
    key = state.keys.by_access_key.get(command.access_key)
    if key is None:
        return Refusal.API_KEY_NOT_FOUND
    state.keys.remove(key)
    state.emit(KeyRevoked(key))
    return None


def _record_metric(state: State, command: c.RecordMetric) -> None:
    state.emit(MetricRecorded(command))


def _send_message(state: State, command: c.SendMessage) -> None:
    state.emit(MessageSent(command))


def _request_snapshot(state: State, command: c.RequestSnapshot) -> Stamp:
    state.snapshot_requested = state.sequence
    return Stamp(state.sequence, state.time)


def _request_proof(state: State, command: c.RequestProof) -> ProofStamp | Refusal:
    refusal = state.proofs.request(state.sequence, state.time, state.ledger)
    return ProofStamp(state.sequence, state.time) if refusal is None else refusal


def _publish_proof(state: State, command: c.PublishProof) -> Refusal | None:
    return state.proofs.publish(command)


_RULES: Final[dict[type, Callable[[State, Any], Outcome]]] = {
    c.SetRules: _set_rules,
    c.SetOptions: apply_setting,
    c.SetAsset: apply_setting,
    c.SetMarket: apply_setting,
    c.SetIndex: apply_setting,
    c.UpdateBalance: update_balance,
    c.LockBalance: lock_balance,
    c.UnlockBalance: lock_balance,
    c.Transfer: transfer,
    c.AmendOrder: amend_order,
    c.CancelOrders: cancel_orders,
    c.CancelAllOrders: cancel_all_orders,
    c.PutStop: put_stop,
    c.CancelStop: cancel_stop,
    c.CancelAllStops: cancel_all_stops,
    c.StartCall: operate,
    c.ExecuteCall: operate,
    c.Halt: operate,
    c.Resume: operate,
    c.SelfDeal: operate,
    c.SetIndexPrice: set_index_price,
    c.CreateKey: _create_key,
    c.RevokeKey: _revoke_key,
    c.RecordMetric: _record_metric,
    c.SendMessage: _send_message,
    c.RequestSnapshot: _request_snapshot,
    c.RequestProof: _request_proof,
    c.PublishProof: _publish_proof,
    c.Idempotent: _run_once,
    c.SetContract: apply_setting,
    c.PassTime: _pass_time,
    c.PutSignedOrder: version_1.put_signed_order,
    c.OpenPosition: trading.place_position,
    c.SettlePosition: trading.settle_position,
    c.CancelPosition: trading.cancel_position,
    c.AppendMargin: trading.append_margin,
    c.SetPositionLimits: trading.set_position_limits,
    c.CancelPublicOrders: public_orders.cancel_public_orders,
    c.AmendPublicOrder: public_orders.amend_public_order,
    c.CancelAllPublicOrders: public_orders.cancel_all_public_orders,
    c.ClearMarket: operate,
    c.Retire: operate,
    c.CancelAfter: cancel_after,
    c.DebitLocked: debit_locked,
    c.HouseTransfer: house_transfer,
    c.SetUserFees: users.set_user_fees,
    c.SuspendUser: users.suspend_user,
    c.ResumeUser: users.resume_user,
    c.HaltContract: trading.operate_contract,
    c.ResumeContract: trading.operate_contract,
    c.CloseContract: trading.operate_contract,
    c.ExpireIndex: expire_index,
    c.FireSwitch: fire_switch,
    c.CancelNamedOrder: public_orders.cancel_named_order,
    c.ReplacePublicOrder: public_orders.replace_public_order,
    records.BeginImport: live.begin_import,
    records.CarryBalances: live.carry_balances,
    records.CarryMarks: live.carry_marks,
    records.CarryOpenOrders: live.carry_open_orders,
    records.CarryDeals: history.carry_deals,
    records.CarryEndedOrders: history.carry_ended_orders,
    records.CarryChanges: history.carry_changes,
    records.EndImport: live.end_import,
}
