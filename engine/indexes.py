"""Index prices: outside values that enter as commands."""

from tapebook.engine.commands import ExpireIndex, SetIndexPrice
from tapebook.engine.contracts.following import follow_index
from tapebook.engine.contracts.records import part_of
from tapebook.engine.events import IndexPriced
from tapebook.engine.refusals import Refusal
from tapebook.engine.state import Index, State


def set_index_price(state: State, command: SetIndexPrice) -> Refusal | None:
    index = state.indexes.get(command.name)
    if index is None:
        return Refusal.UNKNOWN_INDEX
    if command.price <= 0:
        return Refusal.INVALID_VALUE
    state.note(command.price)
    side = _jump_side(index, command.price)
    if side and side != index.held_side:
        index.held_side = side
        return None
    index.price, index.held_side, index.is_expired = command.price, 0, False
    index.time = min(command.read_at or state.time, state.time)
    state.emit(IndexPriced(command.name, command.price))
    # With no word on when it was read, it counts as read after all that is journaled before it.
    read_at = command.read_at or state.time + 1
    for contract in state.contracts.values():
        if contract.spec.index_name == command.name:
            follow_index(state, contract, command.price, read_at)
    return None


def expire_index(state: State, command: ExpireIndex) -> None:
    index = state.indexes.get(command.name)
    if index is not None and index.time == command.time:
        index.is_expired = True


def _jump_side(index: Index, price: int) -> int:
    if not index.spec.jump_max or not index.price:
        return 0
    if abs(price - index.price) <= part_of(index.price, index.spec.jump_max):
        return 0
    return 1 if price > index.price else -1
