"""The journal as entries: `sequence`, `time`, `method`, `params`, `error`, `result`, `events`."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from tapebook.engine.commands import Command, SetMarket
from tapebook.engine.events import Event
from tapebook.engine.outcomes import Outcome
from tapebook.engine.refusals import Refusal
from tapebook.engine.state import State
from tapebook.gateway.api.backend.shapes import Json, seconds
from tapebook.gateway.api.inspection.commands import fields_of, method_of, params_json
from tapebook.gateway.api.inspection.effects import (
    event_json,
    market_of,
    outcome_json,
    refusal_json,
    user_of,
)
from tapebook.journal.reader import Journal
from tapebook.replay.folder import DataFolder
from tapebook.replay.moments import Moment, Span
from tapebook.replay.past import Progress, observe, unwatched


class LogFilter(NamedTuple):
    """`user` matches what the user sent and what touched them, such as another's order."""

    span: Span = Span()
    methods: frozenset[str] = frozenset()
    user: int | None = None
    market: str | None = None

    def admits(self, command: Command, events: list[Event]) -> bool:
        if self.methods and method_of(command) not in self.methods:
            return False
        if self.user is None and self.market is None:
            return True
        fields = fields_of(command)
        market = command.name if isinstance(command, SetMarket) else fields.get("market")
        if self.market is not None and self.market not in (market, *map(market_of, events)):
            return False
        users = (fields.get("user_id"), fields.get("to_user"), *map(user_of, events))
        return self.user is None or self.user in users


def entry_json(state: State, command: Command, outcome: Outcome, events: list[Event]) -> Json:
    """`state` is as the command left it."""
    return {
        "sequence": state.sequence,
        "time": seconds(state.time),
        "method": method_of(command),
        "params": params_json(state, command),
        "error": refusal_json(outcome) if isinstance(outcome, Refusal) else None,
        "result": None if isinstance(outcome, Refusal) else outcome_json(outcome),
        "events": [event_json(event) for event in events],
    }


def log_entries(
    folder: DataFolder,
    journal: Journal,
    wanted: LogFilter,
    progress: Progress = unwatched,
    wait: Callable[[], None] | None = None,
) -> Iterator[Json]:
    """Oldest first, and replayed only as far as they are asked for. `wait` is as in `observe`."""

    def describe(
        state: State, command: Command, outcome: Outcome, events: list[Event]
    ) -> Iterator[Json]:
        if wanted.admits(command, events):
            yield entry_json(state, command, outcome, events)

    return observe(folder, journal, wanted.span, describe, progress, wait)


def log_entry(
    folder: DataFolder, journal: Journal, sequence: int, progress: Progress = unwatched
) -> Json | None:
    wanted = LogFilter(Span.between(Moment(sequence), Moment(sequence)))
    return next(log_entries(folder, journal, wanted, progress), None)
