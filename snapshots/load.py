"""An engine from the canonical form that `dump.py` writes."""
# Compiled by mypyc.

from collections.abc import Callable, Iterable
from typing import Any, Final

from tapebook.engine.accounts.keys import ApiKey
from tapebook.engine.commands import CreateKey, PublishProof, PutOrder, PutPublicOrder
from tapebook.engine.contracts.records import Position
from tapebook.engine.contracts.triggers import arm, register_position
from tapebook.engine.engine import Engine
from tapebook.engine.idempotency import Remembered
from tapebook.engine.listing import relist
from tapebook.engine.market import Order, Stop
from tapebook.engine.outcomes import AuctionResult, ProofStamp, Stamp
from tapebook.engine.proofs import ProofRequest
from tapebook.engine.refusals import Refusal
from tapebook.engine.settings import apply_setting
from tapebook.engine.state import State
from tapebook.engine.terms import BACKED, LIMIT, RULES_VERSION
from tapebook.engine.trading.band import set_reference
from tapebook.engine.trading.resting import register
from tapebook.engine.trading.stop_book import add_stop
from tapebook.engine.trading.switches import arm_switch
from tapebook.journal.codec import from_row
from tapebook.journal.errors import NewerFormatError
from tapebook.journal.packing import unpack

_SHORT_ORDER_FIELDS: Final = 13
_FIRST_ORDER_FIELDS: Final = 24
_FIRST_STOP_FIELDS: Final = 5


def load_engine(chunks: Iterable[bytes]) -> Engine:
    """`chunks` come without their lengths. Raises ValueError if they make no state."""
    engine = Engine()
    try:
        for chunk in chunks:
            section, rows = unpack(chunk)
            load_row = _SECTIONS[section]
            for row in rows:
                load_row(engine, row)
    except (TypeError, LookupError, AttributeError, ArithmeticError, RecursionError) as error:
        raise ValueError(f"a row makes no sense ({error!r})") from None
    relist(engine)
    return engine


def _load_counters(state: State, row: Any) -> None:
    state.sequence, state.time, state.rules, state.last_order_id, state.last_deal_id = row[:5]
    state.sum, state.sum_of_sums, state.snapshot_requested = row[5:]
    if state.rules > RULES_VERSION:
        raise NewerFormatError("the snapshot's set of trading rules", state.rules, RULES_VERSION)


def _load_setting(state: State, row: Any) -> None:
    setting: Any = from_row(row[0], row[1])
    if apply_setting(state, setting) is not None:
        raise ValueError(f"{setting} is not valid")


def _load_asset(state: State, row: Any) -> None:
    asset = state.ledger.assets[row[0]]
    asset.house, asset.deposited, asset.withdrawn = row[1:]


def _load_market(state: State, row: Any) -> None:
    market = state.markets[row[0]]
    market.phase, market.last, market.self_dealt = row[1:]


def _load_band(state: State, row: Any) -> None:
    set_reference(state.markets[row[0]], row[1])


def _load_switch(state: State, row: Any) -> None:
    arm_switch(state, row[1], row[0])


def _load_lock(state: State, row: Any) -> None:
    state.locks[row[0]] = row[1]


def _load_paid_out(state: State, row: Any) -> None:
    state.ledger.assets[row[0]].paid_out = row[1]


def _load_opening(state: State, row: Any) -> None:
    state.ledger.assets[row[0]].opening = row[1]


def _load_importing(state: State, row: Any) -> None:
    state.import_next = row


def _load_suspended(state: State, row: Any) -> None:
    state.suspended.add(row)


def _load_user_fees(state: State, row: Any) -> None:
    state.user_fees.setdefault(row[0], {})[row[1]] = (row[2], row[3])


def _load_held(state: State, row: Any) -> None:
    state.indexes[row[0]].held_side = row[1]


def _load_expired(state: State, row: Any) -> None:
    state.indexes[row].is_expired = True


def _load_halted(state: State, row: Any) -> None:
    state.contracts[row].is_halted = True


def _load_index(state: State, row: Any) -> None:
    index = state.indexes[row[0]]
    index.price, index.time = row[1:]


def _load_balance(state: State, row: Any) -> None:
    balance = state.ledger.open(row[0], row[1], state.ledger.assets[row[2]])
    balance.available, balance.frozen, balance.locked = row[3:]


def _load_mark(state: State, row: Any) -> None:
    state.once.add(row)


def _load_order(state: State, row: Any) -> None:
    order = _order(state, row)
    order.trader.market.book(order.side).add(order)
    order.frozen = order.needs()
    register(state, order)


def _load_queue(state: State, row: Any) -> None:
    for order_id in row:
        order = state.orders[order_id]
        book = order.trader.market.book(order.side)
        book.remove(order)
        book.add(order)


def _load_stop(state: State, row: Any) -> None:
    add_stop(state, _stop(state, row))


def _load_client_order(state: State, row: Any) -> None:
    ids = state.client_ids
    if isinstance(row[1], str):
        order = _order(state, row)
        ids.restore((order.trader.user, order.client_id), state.orders.get(order.id) or order)
    else:
        stop = _stop(state, row)
        ids.restore((stop.request.user, stop.request.client_id), state.stops.get(stop.id, stop))


def _load_contract(state: State, row: Any) -> None:
    contract = state.contracts[row[0]]
    contract.house_exposure, contract.house_result = row[1:]


def _load_position(state: State, row: Any) -> None:
    position = _position(state, row)
    register_position(state, position)
    arm(position)


def _load_key(state: State, row: Any) -> None:
    state.keys.add(_key(row))


def _load_proof(state: State, row: Any) -> None:
    request = state.proofs.requests[row[0]] = ProofRequest(row[0], row[1], row[2])
    request.report = None if row[3] is None else PublishProof(*row[3])


def _load_request(state: State, row: Any) -> None:
    key, fingerprint, time, outcomes = row
    request = state.memory.requests[key] = Remembered(fingerprint, time)
    for call, outcome in outcomes:
        state.memory.keep(request, call, _outcome(state, outcome))


_SECTIONS: Final[dict[str, Callable[[State, Any], None]]] = {
    "counters": _load_counters,
    "settings": _load_setting,
    "assets": _load_asset,
    "markets": _load_market,
    "indexes": _load_index,
    "balances": _load_balance,
    "once": _load_mark,
    "orders": _load_order,
    "queues": _load_queue,
    "stops": _load_stop,
    "client_orders": _load_client_order,
    "contracts": _load_contract,
    "positions": _load_position,
    "keys": _load_key,
    "requests": _load_request,
    "bands": _load_band,
    "switches": _load_switch,
    "locks": _load_lock,
    "paid_out": _load_paid_out,
    "suspended": _load_suspended,
    "user_fees": _load_user_fees,
    "held": _load_held,
    "expired": _load_expired,
    "halted": _load_halted,
    "opening": _load_opening,
    "importing": _load_importing,
    "proofs": _load_proof,
}


def _order(state: State, row: tuple[Any, ...]) -> Order:
    trader = state.trader(state.markets[row[1]], row[2], row[3])
    order = Order(row[0], trader, row[4], LIMIT, row[6], row[12])
    order.amount = order.left = row[5]
    order.taker_fee, order.maker_fee, order.source = row[7], row[8], row[9]
    order.option, order.client_id = row[10], row[11]
    if len(row) > _SHORT_ORDER_FIELDS:
        (
            order.type, fee_asset, order.fee_discount, order.is_public, order.by_money, order.mtime,
            order.left, order.deal_stock, order.deal_money, order.deal_fee, order.asset_fee,
        ) = row[_SHORT_ORDER_FIELDS:_FIRST_ORDER_FIELDS]  # fmt: skip
        order.fee_asset = state.ledger.assets.get(fee_asset)
    if len(row) > _FIRST_ORDER_FIELDS:
        order.end_reason, order.stop_price, order.stop_type, asked = row[_FIRST_ORDER_FIELDS:]
        order.asked = None if asked is None else PutPublicOrder(*asked)
    return order


def _stop(state: State, row: Any) -> Stop:
    request = PutOrder(*row[1])
    stop = Stop(row[0], state.markets[request.market], request, row[2], row[3], row[4])
    if request.option & BACKED:
        stop.frozen = stop.as_order().needs()
    if len(row) > _FIRST_STOP_FIELDS:
        stop.asked, stop.ftime, stop.has_fired = PutPublicOrder(*row[5]), row[6], row[7]
    return stop


def _position(state: State, row: Any) -> Position:
    position = Position(row[0], state.contracts[row[1]], row[2], row[3], row[4], row[5])
    position.restore(row[6:])
    return position


def _key(row: Any) -> ApiKey:
    return ApiKey(CreateKey(*row[0]), row[1])


def _outcome(state: State, tagged: Any) -> Any:
    tag, row = tagged
    if tag == "done":
        return None
    if tag == "refusal":
        return Refusal(row)
    if tag == "order":
        return _order(state, row)
    if tag == "stop":
        return _stop(state, row)
    if tag == "position":
        return _position(state, row)
    if tag == "auction":
        return AuctionResult(state.markets[row[0]], row[1], row[2])
    if tag == "stamp":
        return Stamp(row[0], row[1])
    if tag == "proof":
        return ProofStamp(row[0], row[1])
    if tag == "key":
        return _key(row)
    if tag == "list":
        return [_outcome(state, each) for each in row]
    raise ValueError(f"unknown outcome {tag!r}")
