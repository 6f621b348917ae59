"""One WebSocket, with trio-websocket reading from it. No other file knows that library."""

import socket
from collections import deque
from collections.abc import Awaitable, Callable
from contextlib import suppress
from functools import partial

import trio
from trio_websocket import ConnectionClosed, WebSocketConnection, wrap_server_stream

from tapebook.gateway.config.websocket import WebSocketSettings
from tapebook.gateway.net import frames
from tapebook.gateway.net.allowance import Allowance
from tapebook.gateway.net.channel import Channel
from tapebook.gateway.net.frames import FrameMeter, close_frame, frame
from tapebook.gateway.net.http import HttpError, Request
from tapebook.gateway.net.limits import PIPELINED_BYTES_MAX

# Left to itself, the kernel would hold megabytes for each client that does not read.
KERNEL_BYTES = 64 * 2**10
_HANDSHAKE = (b"host", b"upgrade", b"connection", b"sec-websocket-")
_PROTOCOL_ERRORS = (1002, 1007)


def expect_upgrade(request: Request) -> None:
    """For a route's `admit`."""
    request.keep_alive = False
    offers = request.header(b"connection").lower(), request.header(b"upgrade").lower()
    if request.method != b"GET" or b"upgrade" not in offers[0] or b"websocket" not in offers[1]:
        raise HttpError(400, "this path takes a WebSocket handshake, over HTTP/1.1")
    request.is_upgrade = True


class WebSocket(Channel):
    """The library reads it as a stream. What that sends joins the replies and the pushes."""

    def __init__(
        self, request: Request, limits: WebSocketSettings, allowance: Allowance | None = None
    ) -> None:
        self.each_second: Callable[[], None] | None = None
        self._limits = limits
        self._allowance = allowance
        self._meter = FrameMeter(limits.message_bytes_max)
        self._library: WebSocketConnection | None = None
        self._plain: deque[bytes] = deque()  # messages that the library need not see
        self._from_library = 0
        self._unanswered: deque[int] = deque()  # the size of each
        self._unanswered_bytes = 0
        headers = [each for each in request.headers.items() if each[0].startswith(_HANDSHAKE)]
        self._head = b"GET / HTTP/1.1\r\n%b\r\n" % b"".join(b"%b: %b\r\n" % h for h in headers)
        super().__init__(request.connection, request.body)
        self._set_kernel_bytes(KERNEL_BYTES)

    def open(self, converse: Callable[["WebSocket"], Awaitable[None]]) -> None:
        self.start(partial(self._shake_hands, converse))

    async def next_message(self, unanswered_max: int) -> bytes | None:
        """None once it is closed. Each message must get one `reply`."""
        assert self._library is not None
        while (
            self.connection.is_blocked
            or len(self._unanswered) >= unanswered_max
            or self._unanswered_bytes >= PIPELINED_BYTES_MAX
            or not (self._plain or self._is_in_library())
        ):
            await self.wait_for_news()
        message: str | bytes
        if self._plain:
            message = self._plain.popleft()
        else:
            try:
                message = await self._library.get_message()
            except ConnectionClosed:
                self._name_protocol_error()
                return None
            self._from_library += 1
        if not self._plain:
            self.notify()
        self._unanswered.append(len(message))
        self._unanswered_bytes += len(message)
        return message.encode() if isinstance(message, str) else bytes(message)

    def reply(self, payload: bytes) -> None:
        self._unanswered_bytes -= self._unanswered.popleft()
        self.send(frame(payload), is_urgent=True)
        self.notify()

    def send(self, data: bytes, is_urgent: bool = False) -> None:
        """Queue a whole frame. It never waits."""
        connection, most = self.connection, self._limits.unsent_bytes_max
        if connection.queued_bytes > most:
            self._give_up(f"over {most} bytes are unsent")
        elif connection.talk is self:
            connection.queue(data, is_urgent)

    def close(self, code: int, reason: str) -> None:
        self._end_with(close_frame(code, reason))

    def on_second(self) -> None:
        if self.connection.stalled_seconds > self._limits.stall_seconds:
            self._give_up(f"nothing was read for {self._limits.stall_seconds:g} seconds")
        elif self.each_second is not None:
            self.each_second()

    def held_bytes(self) -> int:
        return len(self.inbox) + self._unanswered_bytes + sum(map(len, self._plain))

    def is_busy(self) -> bool:
        return bool(self._unanswered)

    async def send_all(self, data: bytes | bytearray | memoryview) -> None:
        if data[0] == frames.CLOSE:
            self._end_with(bytes(data))
        else:
            self.send(bytes(data))
            self.connection.flush()
        if self._allowance is not None and self._library is not None:
            await self._allowance.request()
        await self.wait_send_all_might_not_block()

    async def aclose(self) -> None:
        self._name_protocol_error()
        await super().aclose()

    async def receive_some(self, max_bytes: int | None = None) -> bytes:
        if head := self._head:
            self._head = b""
            return head
        await self.wait_while(lambda: self._library is None)
        if self.inbox:
            await self.take_turn()
        while not (data := await self._next_frames()):
            if self._meter.is_too_big or self.has_peer_ended:
                await self.wait_while(self.is_busy)
                if self._meter.is_too_big:
                    limit = self._limits.message_bytes_max
                    self.close(frames.TOO_BIG, f"a message holds up to {limit} bytes")
                await self.aclose()
            await self._hear_or_ping()
        if self._allowance is not None:
            await self._allowance.read(len(data))
        self.notify()
        return data

    async def _next_frames(self) -> bytes:
        """Those for the library, once each plain message before them has been taken."""
        await self.wait_while(lambda: self._is_in_library() and self._meter.is_between_messages())
        while self.inbox and (messages := self._meter.take_plain(self.inbox)):
            if self._allowance is not None:
                await self._allowance.read(sum(map(len, messages)) + 6 * len(messages))
            self._plain.extend(messages)
            self.notify()
            await self.wait_while(lambda: self._plain)
            if self.inbox:
                await self.take_turn()
        return self._meter.take(self.inbox)

    def _is_in_library(self) -> bool:
        return self._meter.messages_taken > self._from_library

    async def _shake_hands(self, converse: Callable[["WebSocket"], Awaitable[None]]) -> None:
        if self._allowance is not None:
            await self._allowance.request()
        async with trio.open_nursery() as nursery:
            request = await wrap_server_stream(nursery, self, 0, self._limits.message_bytes_max)
            # The original server's examples ask for it, and a browser insists on the echo.
            chat = "chat" if "chat" in request.proposed_subprotocols else None
            self._library = await request.accept(subprotocol=chat)
            self.notify()
            try:
                await converse(self)
            finally:
                self.close(frames.GOING_AWAY, "the server is closing the connection")

    async def _hear_or_ping(self) -> None:
        seconds = self._limits.ping_seconds
        for is_pinged in (False, True):
            with trio.move_on_after(seconds):
                await self.wait_for_input()
                return
            if is_pinged:
                self.close(frames.GOING_AWAY, f"a ping got no answer in {seconds:g} seconds")
            self.send(frame(b"", frames.PING))

    def _name_protocol_error(self) -> None:
        """The library would only hang up."""
        closed = None if self._library is None else self._library.closed
        if closed is not None and closed.code in _PROTOCOL_ERRORS:
            self.close(closed.code, closed.reason or "")

    def _give_up(self, cause: str) -> None:
        if self.connection.talk is self:
            self.connection.drop_queue()
            self.close(frames.POLICY, f"too slow: {cause}")

    def _end_with(self, last: bytes) -> None:
        if self.connection.talk is self:
            # Room for the last words, so that a client which reads again later finds them.
            self._set_kernel_bytes(3 * KERNEL_BYTES)
            self.connection.queue(last)
            self.connection.finish()

    def _set_kernel_bytes(self, size: int) -> None:
        with suppress(OSError):
            self.connection.socket.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, size)
