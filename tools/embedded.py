"""The engine in the caller's own process, for back-tests: no server, no disk and no clock."""

from decimal import Decimal
from typing import Any, TypeVar

import msgspec

from tapebook.engine.commands import PassTime
from tapebook.engine.engine import Engine, next_due
from tapebook.engine.events import Event
from tapebook.engine.money import parse_decimal
from tapebook.engine.refusals import Refusal
from tapebook.gateway.api.backend.indexes import price_command
from tapebook.gateway.api.errors import RpcError, invalid, refused
from tapebook.gateway.api.faces import FACES
from tapebook.gateway.api.inspection.effects import event_json
from tapebook.gateway.api.methods import QUERY, WRITE, Source
from tapebook.gateway.api.wire import decode, encode
from tapebook.gateway.config.errors import ConfigError
from tapebook.gateway.config.journaled import changes
from tapebook.gateway.config.reading import parse_config
from tapebook.replay.moments import TIME_MAX
from tapebook.tools.client.calls import raw
from tapebook.tools.client.errors import error_of
from tapebook.tools.client.wire import Call

Result = TypeVar("Result")


class Exchange:
    """It takes the backend API's writes and live queries, as `tapebook.client.Client` does."""

    def __init__(self, config: str) -> None:
        """`config` is the text of a config file. Raises ValueError if that is not valid."""
        self._engine = Engine()
        self._events: list[Event] = []
        self._time = 0
        try:
            for setting in changes(self._engine, parse_config(config)):
                self._engine.apply(setting, 0)
        except ConfigError as error:
            raise ValueError(str(error)) from None

    def advance(self, seconds: Decimal | float | str) -> None:
        """Move the exchange's clock to this many seconds since 1970. It never goes back."""
        if (time := parse_decimal(str(seconds), 6)) > TIME_MAX:
            raise ValueError(f"{seconds} is past the year 9999: give seconds since 1970")
        self._time = max(self._time, time)
        if next_due(self._engine) <= self._time:
            self._engine.events = self._events = []
        while (due := next_due(self._engine)) <= self._time:
            self._engine.apply(PassTime(), due)

    def events(self) -> list[dict[str, Any]]:
        """What the last write or `advance` caused, as `tapebook inspect show --json` gives it."""
        return [event_json(event) for event in self._events]

    def call(self, method: str, *params: object) -> Any:
        return self.send(raw(method, *params))

    def send(self, call: Call[Result]) -> Result:
        try:
            result = self._answer(decode(msgspec.json.encode(call.to_json(0))))
        except RpcError as error:
            raise error_of(error.code, error.message, error.data) from None
        return call.read(encode(result))

    def _answer(self, call: dict[str, object]) -> object:
        engine, method = self._engine, FACES["main"].find(call)
        is_price = method.name == "index.set"  # no feed runs here, so any index takes it
        if method.role not in (WRITE, QUERY) and not is_price:
            raise invalid(f"{method.name} needs a server")
        values = method.parse(call["params"], engine)
        if method.role == QUERY:
            return method.handler(Source(engine, self._time), *values)
        command = price_command(engine, *values) if is_price else method.handler(*values)
        engine.events = self._events = []
        outcome = engine.apply(command, self._time)
        if isinstance(outcome, Refusal):
            raise refused(outcome, method.errors)
        return "success" if is_price else method.show(outcome)
