"""Live positions by code, by user and by price, so that a tick costs by those that it reaches."""

from sortedcontainers import SortedDict

from tapebook.engine.contracts.records import LONG, PENDING, Contract, Position
from tapebook.engine.state import State


def triggers_of(
    position: Position,
) -> list[tuple[SortedDict[tuple[int, int], Position], tuple[int, int]]]:
    contract, code = position.contract, position.code
    if position.placed_at:
        return []
    if position.status == PENDING:
        if position.opens_on_rise:
            return [(contract.on_rise, (position.pending_price, code))]
        return [(contract.on_fall, (-position.pending_price, code))]
    high, low = position.target_profit, position.closing_loss_price()
    if position.direction != LONG:
        high, low = low, high
    return [(contract.on_rise, (high, code)), (contract.on_fall, (-low, code))]


def arm(position: Position) -> None:
    for waiting, key in triggers_of(position):
        waiting[key] = position
    if position.is_waiting():
        position.contract.waiting[position.code] = position


def disarm(position: Position) -> None:
    """Before any change to a position's status, prices, margin or waiting calls."""
    position.contract.waiting.pop(position.code, None)
    for waiting, key in triggers_of(position):
        del waiting[key]


def next_reached(contract: Contract, price: int) -> Position | None:
    for waiting, reach in ((contract.on_rise, price), (contract.on_fall, -price)):
        if waiting and waiting.peekitem(0)[0][0] <= reach:
            return waiting.peekitem(0)[1]
    return None


def register_position(state: State, position: Position) -> None:
    state.positions[position.code] = position
    state.positions_by_user.setdefault(position.user, {})[position.code] = position
    if position.deadline:
        state.deadlines.add((position.deadline, position.code))


def unregister_position(state: State, position: Position) -> None:
    del state.positions[position.code]
    own = state.positions_by_user[position.user]
    del own[position.code]
    if not own:
        del state.positions_by_user[position.user]
