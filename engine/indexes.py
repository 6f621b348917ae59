"""Index prices: outside values that enter as commands."""

from tapebook.engine.commands import SetIndexPrice
from tapebook.engine.contracts.trading import follow_index
from tapebook.engine.events import IndexPriced
from tapebook.engine.refusals import Refusal
from tapebook.engine.state import State


def set_index_price(state: State, command: SetIndexPrice) -> Refusal | None:
    index = state.indexes.get(command.name)
    if index is None:
        return Refusal.UNKNOWN_INDEX
    if command.price <= 0:
        return Refusal.INVALID_VALUE
    index.price = command.price
    index.time = state.time
    state.note(command.price)
    state.emit(IndexPriced(command.name, command.price))
    for contract in state.contracts.values():
        if contract.spec.index_name == command.name:
            follow_index(state, contract, command.price)
    return None
