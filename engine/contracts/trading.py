"""What a user can do with a position, and what an index's new price does to them."""

from tapebook.engine.commands import (
    AppendMargin,
    CancelPosition,
    OpenPosition,
    SetPositionLimits,
    SettlePosition,
)
from tapebook.engine.contracts.accounting import (
    announce,
    check_opening,
    drop_pending,
    open_position,
    settle,
    size_at,
    wallet,
)
from tapebook.engine.contracts.records import (
    CANCELLED,
    FAILED,
    HOLDING,
    LEVERAGE_MAX,
    LONG,
    PENDING,
    SHORT,
    Contract,
    Position,
)
from tapebook.engine.contracts.triggers import arm, disarm, next_reached, register_position
from tapebook.engine.refusals import Refusal
from tapebook.engine.state import State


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
    price = _fresh_price(state, contract)
    if price == 0:
        return Refusal.STALE_INDEX
    position = Position(
        state.sequence, contract, command.user, command.direction, command.leverage, command.amount
    )
    position.ctime = state.time
    position.pending_price = command.pending_price
    position.opens_on_rise = command.pending_price > price
    opens_now = command.pending_price in (0, price)
    refusal = (
        check_opening(state, position, price, position.amount)
        if opens_now
        else _check_pending(state, position)
    )
    if refusal is not None:
        return refusal

    wallet(state, position).freeze(position.amount)
    register_position(state, position)
    if opens_now:
        open_position(state, position, price)
    return _rearm(state, position)


def _check_pending(state: State, position: Position) -> Refusal | None:
    if state.ledger.peek(position.user, 0, position.contract.asset).available < position.amount:
        return Refusal.BALANCE_NOT_ENOUGH
    return None if size_at(position, position.pending_price) else Refusal.AMOUNT_TOO_SMALL


def settle_position(state: State, command: SettlePosition) -> Position | Refusal:
    position = _find(state, command.user, command.code, HOLDING)
    if position is None:
        return Refusal.POSITION_NOT_FOUND
    price = _fresh_price(state, position.contract)
    if price == 0:
        return Refusal.STALE_INDEX
    disarm(position)
    settle(state, position, price)
    return position


def cancel_position(state: State, command: CancelPosition) -> Position | Refusal:
    position = _find(state, command.user, command.code, PENDING)
    if position is None:
        return Refusal.POSITION_NOT_FOUND
    disarm(position)
    drop_pending(state, position, CANCELLED)
    return position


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
    return _rearm(state, position)


def set_position_limits(state: State, command: SetPositionLimits) -> Position | Refusal:
    if command.target_profit < 0 or command.stop_loss < 0:
        return Refusal.INVALID_VALUE
    position = _find(state, command.user, command.code, HOLDING)
    if position is None:
        return Refusal.POSITION_NOT_FOUND
    target_profit = command.target_profit or position.target_profit
    stop_loss = command.stop_loss or position.stop_loss
    price = state.indexes[position.contract.spec.index_name].price
    is_long = position.direction == LONG
    if not (stop_loss < price < target_profit if is_long else target_profit < price < stop_loss):
        return Refusal.INVALID_LIMITS
    disarm(position)
    position.target_profit = target_profit
    position.stop_loss = stop_loss
    return _rearm(state, position)


def follow_index(state: State, contract: Contract, price: int) -> None:
    """Open and close, at `price`, each position that it reaches."""
    while (position := next_reached(contract, price)) is not None:
        disarm(position)
        if position.status == HOLDING:
            settle(state, position, price)
        elif check_opening(state, position, price, 0) is None:
            open_position(state, position, price)
            _rearm(state, position)
        else:
            drop_pending(state, position, FAILED)


def _rearm(state: State, position: Position) -> Position:
    arm(position)
    announce(state, position)
    return position


def _find(state: State, user: int, code: int, status: int) -> Position | None:
    position = state.positions.get(code)
    is_match = position is not None and position.user == user and position.status == status
    return position if is_match else None


def _fresh_price(state: State, contract: Contract) -> int:
    return state.indexes[contract.spec.index_name].fresh_price(state.time)
