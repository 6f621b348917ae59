"""Hands each event to the views that asked for its class."""
# Compiled by mypyc.

from collections.abc import Callable
from typing import Any

from tapebook.engine.events import Carried, Event
from tapebook.engine.state import State
from tapebook.replay.views.backlog import Backlog

Handler = Callable[[Any, State], None]
CommandHandler = Callable[[Any, Any, State], None]


class Feed:
    """A handler may put rows, but not read any: it runs in mid-batch, and must not fail."""

    def __init__(self, backlog: Backlog) -> None:
        self.backlog = backlog
        self.state = State()
        self._then = State()  # stands in for the state of another server, of which a time is known
        self._handlers: dict[type, list[Handler]] = {}
        self._command_handlers: list[CommandHandler] = []

    def on(self, kind: type, handler: Handler) -> None:
        """Call `handler(event, state)`, with the state as it is after the event's command.

        For an event that an import carried, the state has only its sequence and the event's time.
        """
        self._handlers.setdefault(kind, []).append(handler)

    def on_command(self, handler: CommandHandler) -> None:
        """Call `handler(command, outcome, state)` after each command's events."""
        self._command_handlers.append(handler)

    def listen(self, command: Any, outcome: Any, events: list[Event]) -> None:
        for event in events:
            state = self.state
            if isinstance(event, Carried):
                self._then.sequence, self._then.time = state.sequence, event.time
                state, event = self._then, event.event
            handlers = self._handlers.get(type(event))
            if handlers is not None:
                for handler in handlers:
                    handler(event, state)
        for command_handler in self._command_handlers:
            command_handler(command, outcome, self.state)
