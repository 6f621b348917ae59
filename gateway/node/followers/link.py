"""The private socket between the leader and a follower: msgpack messages behind their lengths."""

import itertools
import os
from collections.abc import Awaitable, Callable
from contextlib import suppress
from typing import Any

import msgspec
import trio

from tapebook.gateway.api.errors import RpcError, as_rpc_error, timeout, unavailable
from tapebook.gateway.api.methods import Question
from tapebook.gateway.net.rota import Rota
from tapebook.gateway.node.conditions import Condition

CALL_SECONDS_MAX = 5
CALLS_MAX = 4_096
RECEIVE_BYTES = 2**16


class _Message(msgspec.Struct, tag=True, array_like=True, gc=False):
    pass


class Query(_Message):
    """For the views follower. It gives the result, as JSON."""

    question: Question


class Relayed(_Message):
    """A request to the backend API. It gives the HTTP status and the answer."""

    face: str
    body: bytes
    idempotency_key: bytes | None = None


class Figures(_Message):
    """A front gives its own counts, and the leader those of the whole node."""


class Readiness(_Message):
    """It gives the node's findings."""


Asked = Query | Relayed | Figures | Readiness
Error = tuple[int, str, str]


class Call(_Message):
    number: int
    asked: Asked


class Reply(_Message):
    number: int
    result: Any
    error: Error | None = None


class Submit(_Message):
    """A front's commands of one turn, packed, with numbers that count on from this one."""

    number: int
    rows: bytes


class Failed(_Message):
    number: int
    error: Error


class Progress(_Message):
    """The follower is at this sequence. With `is_waiting`, it wants a Wake when there is more."""

    sequence: int
    is_waiting: bool


class Found(_Message):
    """As `Health.report`. `kept` is how far its work reaches, if not as far as its engine."""

    condition: Condition
    text: str
    detail: str = ""
    kept: int | None = None


class Wake(_Message):
    """Each command of this follower's up to `through` has a receipt: its number and sequence."""

    through: int
    receipts: list[tuple[int, int]]


class Renew(_Message):
    """Read the certificates again."""


class Ready(_Message):
    """The follower's port answers."""


class Vouch(_Message):
    """In a cluster: the journal counts as current until this `time.monotonic()`."""

    until: float


Notice = Progress | Found | Wake | Ready | Vouch | Submit | Failed | Renew
Answerer = Callable[[Asked], Awaitable[Any]]

_encode = msgspec.msgpack.Encoder().encode
_decode = msgspec.msgpack.Decoder(Call | Reply | Notice).decode


def packed(error: RpcError) -> Error:
    return error.code, error.message, error.data


class Link:
    """With a `rota`, its stream must be a socket, and that reads it in place of a task."""

    def __init__(self, stream: trio.abc.Stream, peer: str, rota: Rota | None = None) -> None:
        self.rota = rota
        self._file = stream.socket.fileno() if isinstance(stream, trio.SocketStream) else -1
        self._stream = stream
        self._peer = peer
        self._numbers = itertools.count()
        self._outbox = bytearray()
        self._has_mail = trio.Event()
        self._waiting: dict[int, trio.Event] = {}
        self._replies: dict[int, Reply] = {}
        self._is_sending = False
        self._is_closed = False

    def send(self, message: _Message) -> None:
        data = _encode(message)
        self._outbox += len(data).to_bytes(4) + data
        # At once if it can: the sending task's turn may be a whole slice of other work away.
        if not self._is_sending and not self._is_closed:
            with suppress(OSError):
                del self._outbox[: os.write(self._file, self._outbox)]
        if self._outbox:
            self._is_sending = True
            self._has_mail.set()

    def check_room(self) -> None:
        if self._is_closed or len(self._waiting) >= CALLS_MAX or len(self._outbox) > 2**26:
            raise unavailable(f"{self._peer} is down or overloaded")

    async def call(self, asked: Asked) -> Any:
        """Raises the answer's error, or 3 if it was not sent, or 5 if its fate is unknown."""
        self.check_room()
        number = next(self._numbers)
        self._waiting[number] = trio.Event()
        self.send(Call(number, asked))
        try:
            with trio.move_on_after(CALL_SECONDS_MAX):
                await self._waiting[number].wait()
        finally:
            del self._waiting[number]
            reply = self._replies.pop(number, None)
        if reply is None:
            raise timeout(f"{self._peer} did not answer")
        if reply.error is not None:
            raise RpcError(*reply.error)
        return reply.result

    async def run(self, answer: Answerer, notice: Callable[[Notice], None]) -> None:
        """Carry messages until the other end closes."""

        async def reply_to(call: Call) -> None:
            try:
                self.send(Reply(call.number, await answer(call.asked)))
            except Exception as error:
                self.send(Reply(call.number, None, packed(as_rpc_error(error))))

        def take(data: bytes | bytearray) -> None:
            inbox.extend(data)
            while len(inbox) >= (end := 4 + int.from_bytes(inbox[:4])):
                message = _decode(inbox[4:end])
                del inbox[:end]
                if isinstance(message, Call):
                    nursery.start_soon(reply_to, message)
                elif not isinstance(message, Reply):
                    notice(message)
                elif message.number in self._waiting:
                    self._replies[message.number] = message
                    self._waiting[message.number].set()

        inbox = bytearray()
        try:
            async with trio.open_nursery() as nursery:
                nursery.start_soon(self._send_all)
                await (self._read(take) if self.rota is None else self._read_in(self.rota, take))
                nursery.cancel_scope.cancel()
        finally:
            self._is_closed = True
            for waiting in self._waiting.values():
                waiting.set()

    async def _read(self, take: Callable[[bytes | bytearray], None]) -> None:
        with suppress(trio.BrokenResourceError):
            while data := await self._stream.receive_some(RECEIVE_BYTES):
                take(data)

    async def _read_in(self, rota: Rota, take: Callable[[bytes], None]) -> None:
        def read() -> None:
            try:
                data = os.read(self._file, RECEIVE_BYTES)
            except BlockingIOError:
                return
            except OSError:
                data = b""
            if data:
                take(data)
            else:
                has_ended.set()

        has_ended = trio.Event()
        rota.watch(self._file, read)
        try:
            await has_ended.wait()
        finally:
            rota.unwatch(self._file)

    async def _send_all(self) -> None:
        while True:
            await self._has_mail.wait()
            data, self._outbox, self._has_mail = self._outbox, bytearray(), trio.Event()
            try:
                await self._stream.send_all(data)
            except trio.BrokenResourceError:
                return
            self._is_sending = bool(self._outbox)
