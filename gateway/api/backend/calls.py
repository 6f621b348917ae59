"""A body of the backend API, in either dialect, with its `Idempotency-Key`."""
# Compiled by mypyc.

import re
from collections.abc import Awaitable, Callable
from hashlib import sha256
from typing import Any, Final, Protocol

import msgspec

from tapebook.engine.commands import Command, Idempotent, PassTime
from tapebook.engine.outcomes import Outcome
from tapebook.engine.refusals import Refusal
from tapebook.gateway.api.errors import RpcError, invalid, refused
from tapebook.gateway.api.message import Message
from tapebook.gateway.api.methods import Face, Method
from tapebook.gateway.api.session import Host
from tapebook.gateway.api.wire import decode
from tapebook.gateway.config.schema import Config
from tapebook.replay.folder import DataFolder

BATCH_CALLS_MAX: Final = 1_000
REPLY_BYTES_MAX: Final = 32 * 2**20
KEY_LENGTH_MAX: Final = 128
_KEY: Final = re.compile(rf"[\x20-\x7e]{{1,{KEY_LENGTH_MAX}}}")


class Operated(Host, Protocol):
    """The leader's node, as far as the operator's tasks need it."""

    config: Config
    folder: DataFolder
    is_leader: bool

    def status(self) -> dict[str, object]: ...

    def write(self, *commands: Command) -> Awaitable[Outcome]: ...

    def reload_config(self, receipt: Idempotent | None) -> Awaitable[None]: ...


class BackendMessage(Message):
    def __init__(self, node: Operated, face: Face, respond: Callable[[int, bytes], None]) -> None:
        super().__init__(face, "", REPLY_BYTES_MAX)
        self.node = node
        self.key = ""
        self._fingerprint = b""
        self._respond = respond

    def read(self, body: bytes, idempotency_key: bytes | None) -> "BackendMessage":
        try:
            parsed = decode(body)
            if isinstance(parsed, list) and len(parsed) > BATCH_CALLS_MAX:
                raise invalid(f"a batch holds up to {BATCH_CALLS_MAX} calls, not {len(parsed)}")
            if idempotency_key is not None:
                self._read_key(idempotency_key, parsed if isinstance(parsed, list) else [parsed])
            self.hold(parsed)
        except RpcError as error:
            self.refuse(error)
        return self

    def wrap(self, command: Command, index: int) -> Command:
        return Idempotent(self.key, self._fingerprint, index, command) if self.key else command

    def caller(self, method: Method, index: int) -> object:
        return Caller(self, method, index)

    def deliver(self) -> None:
        self._respond(self.status, self.answer())

    def _read_key(self, given: bytes, calls: list[Any]) -> None:
        self.key = given.strip().decode("latin-1")
        if not _KEY.fullmatch(self.key):
            raise invalid(
                f"Idempotency-Key: must be 1 to {KEY_LENGTH_MAX} printable ASCII characters"
            )
        meaning = [
            (call.get("method"), call.get("params") or []) if isinstance(call, dict) else None
            for call in calls
        ]
        try:
            text = msgspec.json.encode((self.face.name, meaning), order="sorted")
        except RecursionError:
            raise invalid("the JSON is nested too deeply") from None
        self._fingerprint = sha256(text).digest()[:16]


class Caller:
    """What a task's handler is given."""

    def __init__(self, message: BackendMessage, method: Method, index: int) -> None:
        self.node = message.node
        self._message = message
        self._method = method
        self._index = index

    def receipt(self) -> Idempotent | None:
        """For a call of many commands: a last one, which records the call under its key."""
        wrapped = self._message.wrap(PassTime(), self._index)
        return wrapped if isinstance(wrapped, Idempotent) else None

    async def execute(self, command: Command) -> Outcome:
        """Do the call's one command, under its Idempotency-Key. A refusal is raised."""
        outcome = await self.node.write(self._message.wrap(command, self._index))
        if isinstance(outcome, Refusal):
            raise refused(outcome, self._method.errors)
        return outcome
