"""Hands each event to the views that asked for its class."""
# Compiled by mypyc.

from collections.abc import Callable
from typing import Any

from tapebook.engine.events import Event
from tapebook.engine.state import State

Handler = Callable[[Any, State], None]
CommandHandler = Callable[[Any, Any, State], None]


class Feed:
    """A handler may put rows, but not read any: it runs in mid-batch, and must not fail."""

    def __init__(self) -> None:
        self.state = State()
        self._handlers: dict[type, list[Handler]] = {}
        self._command_handlers: list[CommandHandler] = []

    def on(self, kind: type, handler: Handler) -> None:
        """Call `handler(event, state)`, with the state as it is after the event's command."""
        self._handlers.setdefault(kind, []).append(handler)

    def on_command(self, handler: CommandHandler) -> None:
        """Call `handler(command, outcome, state)` after each command's events."""
        self._command_handlers.append(handler)

    def listen(self, command: Any, outcome: Any, events: list[Event]) -> None:
        state = self.state
        for event in events:
            handlers = self._handlers.get(type(event))
            if handlers is not None:
                for handler in handlers:
                    handler(event, state)
        for command_handler in self._command_handlers:
            command_handler(command, outcome, state)
