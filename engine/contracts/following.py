"""What an index's new value does to positions.

With `next_price`, a call never meets a value that its caller could have seen. Opening and settling
happen at the next value. What depends on a value's price, a pending price or a limit, still meets
the next value as it was, and counts from the one after.
"""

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
    Contract,
    Position,
    part_of,
)
from tapebook.engine.contracts.triggers import arm, disarm, next_reached
from tapebook.engine.state import State
from tapebook.engine.terms import ID_MAX


def follow_index(state: State, contract: Contract, price: int, read_at: int) -> None:
    """A call that came before `read_at` has this for its next value."""
    for position in _waiting(contract):
        _open_or_settle(state, position, price, read_at)
    while (reached := next_reached(contract, price)) is not None:
        disarm(reached)
        if reached.status == HOLDING:
            settle(state, reached, reached.closing_price(price))
        else:
            _open_pending(state, reached, price)
    for position in _waiting(contract):
        _count_from_now(state, position, read_at)


def _open_pending(state: State, position: Position, price: int) -> None:
    # With `next_price` the margin helps to pay the charge. Or a user who has seen the value could
    # call the opening off, by tying up what is available.
    spec, balance, lent = position.contract.spec, wallet(state, position), 0
    if spec.next_price:
        lack = part_of(position.notional(), spec.charge_rate) - balance.available
        lent = lack if 0 < lack < position.margin else 0
    if check_opening(state, position, price, -lent) is not None:
        drop_pending(state, position, FAILED)
        return
    balance.release(lent)
    position.margin -= lent
    position.end_asked_at = 0  # the cancel has come too late
    open_position(state, position, price)
    rearm(state, position)


def _waiting(contract: Contract) -> list[Position]:
    return [contract.waiting[code] for code in sorted(contract.waiting)]


def _open_or_settle(state: State, position: Position, price: int, read_at: int) -> None:
    if position.status == HOLDING:
        if position.owed or 0 < position.end_asked_at < read_at:
            disarm(position)
            settle(state, position, position.closing_price(price))
    elif position.deadline and position.placed_at < read_at:
        disarm(position)
        if size_at(position, position.opening_price(price)):
            open_position(state, position, price)
            rearm(state, position)
        else:
            drop_pending(state, position, FAILED)


def _count_from_now(state: State, position: Position, read_at: int) -> None:
    if 0 < position.end_asked_at < read_at:
        disarm(position)
        drop_pending(state, position, CANCELLED)
    elif 0 < position.placed_at < read_at:
        disarm(position)
        position.placed_at = 0
        rearm(state, position)
    elif due := [each for each in position.next_limits if each[0] < read_at]:
        disarm(position)
        _, position.target_profit, position.stop_loss = due[-1]
        position.next_limits = position.next_limits[len(due) :]
        rearm(state, position)


def rearm(state: State, position: Position) -> Position:
    arm(position)
    announce(state, position)
    return position


def next_deadline(state: State) -> int:
    """When a position that no value has come for is dropped."""
    return state.deadlines[0][0] + 1 if state.deadlines else ID_MAX


def drop_overdue(state: State) -> None:
    while next_deadline(state) <= state.time:
        position = state.positions[state.deadlines[0][1]]
        disarm(position)
        drop_pending(state, position, FAILED)
