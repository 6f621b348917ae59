"""The leader's side of a front's writes. It neither parses nor renders them."""
# Compiled by mypyc.

from collections.abc import Callable

from tapebook.engine.outcomes import Outcome
from tapebook.engine.state import State
from tapebook.gateway.api.errors import RpcError, unavailable
from tapebook.gateway.api.session import Host
from tapebook.gateway.node.pending import commands_in
from tapebook.journal.packing import unpack


class Intake:
    """For one life of one front. A sequence is noted only once its command has been applied."""

    def __init__(self, on_failure: Callable[[int, RpcError], None]) -> None:
        self.receipts: list[tuple[int, int]] = []
        self.on_failure = on_failure

    def admit(self, first: int, rows: bytes, node: Host | None) -> None:
        for number, command in enumerate(commands_in(unpack(rows)), first):
            try:
                if node is None:
                    raise unavailable("the exchange is starting")
                node.submit(command, _Receipt(self, node.state, number))
            except RpcError as error:
                self.on_failure(number, error)


class _Receipt:
    def __init__(self, intake: Intake, state: State, number: int) -> None:
        self._intake = intake
        self._state = state
        self._number = number

    def settle(self, outcome: Outcome) -> None:
        self._intake.receipts.append((self._number, self._state.sequence))

    def fail(self, error: RpcError) -> None:
        self._intake.on_failure(self._number, error)
