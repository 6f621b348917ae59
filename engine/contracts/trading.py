"""What a user can do with a position. With `next_price`, most of it waits for `following`."""

from tapebook.engine.commands import (
    AppendMargin,
    CancelPosition,
    CloseContract,
    HaltContract,
    OpenPosition,
    ResumeContract,
    SetPositionLimits,
    SettlePosition,
)
from tapebook.engine.contracts.accounting import (
    check_opening,
    drop_pending,
    open_position,
    reserve,
    settle,
    size_at,
    wallet,
)
from tapebook.engine.contracts.following import rearm
from tapebook.engine.contracts.records import (
    CANCELLED,
    HOLDING,
    LEVERAGE_MAX,
    LIMIT_CHANGES_MAX,
    LONG,
    PENDING,
    SHORT,
    Contract,
    Position,
)
from tapebook.engine.contracts.triggers import disarm, register_position
from tapebook.engine.money import POWERS, PREC_MAX, parse_decimal
from tapebook.engine.refusals import Refusal
from tapebook.engine.state import State
from tapebook.engine.terms import MICROSECONDS


def place_position(state: State, command: OpenPosition) -> Position | Refusal:
    contract = state.contracts.get(command.contract)
    if contract is None:
        return Refusal.UNKNOWN_CONTRACT
    if not (
        command.direction in (LONG, SHORT)
        and 1 <= command.leverage <= LEVERAGE_MAX
        and command.amount > 0
        and command.pending_price >= 0
    ):
        return Refusal.INVALID_VALUE
    refusal = _check_admission(state, contract, command)
    if refusal is not None:
        return refusal
    price, waits = _fresh_price(state, contract), contract.spec.next_price
    if price == 0:
        return Refusal.STALE_INDEX
    position = Position(
        state.sequence, contract, command.user, command.direction, command.leverage, command.amount
    )
    position.ctime = state.time
    position.spread = parse_decimal(contract.spec.spread or "0", PREC_MAX)
    position.pending_price = command.pending_price
    position.opens_on_rise = command.pending_price > price
    is_at_market = command.pending_price == 0 or (command.pending_price == price and not waits)
    refusal = (
        check_opening(state, position, price, position.amount)
        if is_at_market
        else _check_pending(state, position)
    )
    if refusal is not None:
        return refusal

    if waits:
        position.placed_at = state.time
    if waits and is_at_market:
        max_age = state.indexes[contract.spec.index_name].spec.max_age
        position.deadline = state.time + max_age * MICROSECONDS
        reserve(state, position)
    wallet(state, position).freeze(position.frozen())
    register_position(state, position)
    if is_at_market and not waits:
        open_position(state, position, price)
    return rearm(state, position)


def _check_admission(state: State, contract: Contract, command: OpenPosition) -> Refusal | None:
    spec = contract.spec
    if command.leverage > (spec.leverage_max or LEVERAGE_MAX):
        return Refusal.LEVERAGE_TOO_HIGH
    if contract.is_halted:
        return Refusal.MARKET_NOT_OPEN
    if command.user in state.suspended:
        return Refusal.USER_SUSPENDED
    if spec.positions_max:
        own = state.positions_by_user.get(command.user, {}).values()
        if sum(1 for each in own if each.contract is contract) >= spec.positions_max:
            return Refusal.TOO_MANY_ORDERS
    least = parse_decimal(spec.min_amount or "0", PREC_MAX)
    is_small = command.amount * POWERS[PREC_MAX - contract.asset.prec] < least
    return Refusal.AMOUNT_TOO_SMALL if is_small else None


def _check_pending(state: State, position: Position) -> Refusal | None:
    if state.ledger.peek(position.user, 0, position.contract.asset).available < position.amount:
        return Refusal.BALANCE_NOT_ENOUGH
    return None if size_at(position, position.pending_price) else Refusal.AMOUNT_TOO_SMALL


def settle_position(state: State, command: SettlePosition) -> Position | Refusal:
    position = _find(state, command.user, command.code, HOLDING)
    if position is None:
        return Refusal.POSITION_NOT_FOUND
    if position.contract.spec.next_price:
        return _ask_to_end(state, position)
    price = _fresh_price(state, position.contract)
    if price == 0:
        return Refusal.STALE_INDEX
    disarm(position)
    settle(state, position, position.closing_price(price))
    return position


def cancel_position(state: State, command: CancelPosition) -> Position | Refusal:
    position = _find(state, command.user, command.code, PENDING)
    if position is None or position.deadline:
        return Refusal.POSITION_NOT_FOUND
    if position.contract.spec.next_price:
        return _ask_to_end(state, position)
    disarm(position)
    drop_pending(state, position, CANCELLED)
    return position


def _ask_to_end(state: State, position: Position) -> Position:
    disarm(position)
    position.end_asked_at = position.end_asked_at or state.time
    return rearm(state, position)


def append_margin(state: State, command: AppendMargin) -> Position | Refusal:
    if command.amount <= 0:
        return Refusal.INVALID_VALUE
    position = _find(state, command.user, command.code, HOLDING)
    if position is None:
        return Refusal.POSITION_NOT_FOUND
    if wallet(state, position).available < command.amount:
        return Refusal.BALANCE_NOT_ENOUGH
    disarm(position)
    wallet(state, position).freeze(command.amount)
    position.margin += command.amount
    return rearm(state, position)


def set_position_limits(state: State, command: SetPositionLimits) -> Position | Refusal:
    if command.target_profit < 0 or command.stop_loss < 0:
        return Refusal.INVALID_VALUE
    position = _find(state, command.user, command.code, HOLDING)
    if position is None:
        return Refusal.POSITION_NOT_FOUND
    target_profit, stop_loss = position.wanted_limits()
    target_profit, stop_loss = (
        command.target_profit or target_profit,
        command.stop_loss or stop_loss,
    )
    price = state.indexes[position.contract.spec.index_name].price
    is_long = position.direction == LONG
    if not (stop_loss < price < target_profit if is_long else target_profit < price < stop_loss):
        return Refusal.INVALID_LIMITS
    disarm(position)
    if position.contract.spec.next_price:
        earlier = position.next_limits[: LIMIT_CHANGES_MAX - 1]
        position.next_limits = (*earlier, (state.time, target_profit, stop_loss))
    else:
        position.target_profit, position.stop_loss = target_profit, stop_loss
        position.next_limits = ()
    return rearm(state, position)


def operate_contract(
    state: State, command: HaltContract | ResumeContract | CloseContract
) -> Refusal | None:
    contract = state.contracts.get(command.contract)
    if contract is None:
        return Refusal.UNKNOWN_CONTRACT
    if not isinstance(command, CloseContract):
        contract.is_halted = isinstance(command, HaltContract)
        return None
    # At the last value, however old: this is also the way out of an index that has died.
    price = state.indexes[contract.spec.index_name].price
    for position in [each for each in state.positions.values() if each.contract is contract]:
        disarm(position)
        if position.status == HOLDING:
            settle(state, position, price)
        else:
            drop_pending(state, position, CANCELLED)
    return None


def _find(state: State, user: int, code: int, status: int) -> Position | None:
    position = state.positions.get(code)
    is_match = position is not None and position.user == user and position.status == status
    return position if is_match else None


def _fresh_price(state: State, contract: Contract) -> int:
    return state.indexes[contract.spec.index_name].fresh_price(state.time)
