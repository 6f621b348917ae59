"""The private socket between the leader and a follower: msgpack messages behind their lengths."""

import itertools
from collections.abc import Awaitable, Callable

import msgspec
import trio

from tapebook.gateway.api.errors import timeout, unavailable

CALL_SECONDS_MAX = 5
CALLS_MAX = 4_096


class _Message(msgspec.Struct, tag=True, array_like=True, gc=False):
    pass


class Call(_Message):
    """`body` is a JSON-RPC request in that dialect."""

    number: int
    dialect: str
    body: bytes
    idempotency_key: str | None


class Reply(_Message):
    number: int
    status: int
    body: bytes


class Progress(_Message):
    """The follower is at this sequence. With `is_waiting`, it wants a Wake when there is more."""

    sequence: int
    is_waiting: bool


class Wake(_Message):
    pass


class Ready(_Message):
    """The follower's port answers."""


class Vouch(_Message):
    """In a cluster: the journal counts as current until this `time.monotonic()`."""

    until: float


Notice = Progress | Wake | Ready | Vouch
Answerer = Callable[[Call], Awaitable[Reply]]

_encode = msgspec.msgpack.Encoder().encode
_decode = msgspec.msgpack.Decoder(Call | Reply | Notice).decode


class Link:
    def __init__(self, stream: trio.abc.Stream, peer: str) -> None:
        self._stream = stream
        self._peer = peer
        self._numbers = itertools.count()
        self._outbox = bytearray()
        self._has_mail = trio.Event()
        self._waiting: dict[int, trio.Event] = {}
        self._replies: dict[int, Reply] = {}
        self._is_closed = False

    def send(self, message: _Message) -> None:
        data = _encode(message)
        self._outbox += len(data).to_bytes(4) + data
        self._has_mail.set()

    async def call(self, dialect: str, body: bytes, idempotency_key: str | None = None) -> Reply:
        """Raises error 3 if the call was not sent, and error 5 if its fate is unknown."""
        if self._is_closed or len(self._waiting) >= CALLS_MAX or len(self._outbox) > 2**26:
            raise unavailable(f"{self._peer} is down or overloaded")
        number = next(self._numbers)
        self._waiting[number] = trio.Event()
        self.send(Call(number, dialect, body, idempotency_key))
        try:
            with trio.move_on_after(CALL_SECONDS_MAX):
                await self._waiting[number].wait()
        finally:
            del self._waiting[number]
            reply = self._replies.pop(number, None)
        if reply is None:
            raise timeout(f"{self._peer} did not answer")
        return reply

    async def run(self, answer: Answerer, notice: Callable[[Notice], None]) -> None:
        """Carry messages until the other end closes."""

        async def reply_to(call: Call) -> None:
            self.send(await answer(call))

        try:
            async with trio.open_nursery() as nursery:
                nursery.start_soon(self._send_all)
                inbox = bytearray()
                while data := await self._receive():
                    inbox += data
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
                nursery.cancel_scope.cancel()
        finally:
            self._is_closed = True
            for waiting in self._waiting.values():
                waiting.set()

    async def _receive(self) -> bytes | bytearray:
        try:
            return await self._stream.receive_some(2**18)
        except trio.BrokenResourceError:
            return b""

    async def _send_all(self) -> None:
        while True:
            await self._has_mail.wait()
            data, self._outbox, self._has_mail = self._outbox, bytearray(), trio.Event()
            try:
                await self._stream.send_all(data)
            except trio.BrokenResourceError:
                return
