"""One client's socket, with trio-websocket reading from it. No other file knows that library."""

import socket
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import trio
from trio_websocket import ConnectionClosed, WebSocketConnection, wrap_server_stream

from tapebook.gateway.config.websocket import WebSocketSettings
from tapebook.gateway.net import outbox as out
from tapebook.gateway.net.allowance import Allowance
from tapebook.gateway.net.outbox import Outbox, frame

LINGER_SECONDS = 5
_READ_BYTES = 4_096
_MASK_BYTES = 4
# What may come besides a message's own bytes: the handshake, frame headers, a read ahead.
_OVERHEAD_BYTES = 32 * 2**10
_PROTOCOL_ERRORS = (1002, 1007)


class Denial(NamedTuple):
    status: str
    reason: str

    def response(self) -> bytes:
        head = f"HTTP/1.1 {self.status}\r\nConnection: close\r\nContent-Type: text/plain\r\n"
        return f"{head}Content-Length: {len(self.reason)}\r\n\r\n{self.reason}".encode()


class Wire(trio.abc.Stream):
    """The stream that the library gets. What it sends joins the pushes in the outbox."""

    def __init__(
        self, sock: socket.socket, outbox: Outbox, allowance: Allowance, settings: WebSocketSettings
    ) -> None:
        self.outbox = outbox
        self.allowance = allowance
        self._socket = sock
        self._settings = settings
        self._is_upgraded = False
        # Bytes read since the last whole message. The library would collect empty fragments
        # without end, since it counts only what is in them.
        self._pending_bytes = 0

    async def open(
        self, nursery: trio.Nursery, admit: Callable[[str], Denial | None]
    ) -> WebSocketConnection:
        """Shake hands. `admit` gets the `X-Forwarded-For` header, and may refuse the client."""
        limit = self._settings.message_bytes_max
        request = await wrap_server_stream(nursery, self, 0, limit, _READ_BYTES)
        hops = [value for name, value in request.headers if name == b"x-forwarded-for"]
        if denial := admit(b",".join(hops).decode("latin-1")):
            self.outbox.end_with(denial.response())
        await trio.lowlevel.checkpoint_if_cancelled()
        self._is_upgraded = True
        return await request.accept()

    async def receive_message(self, connection: WebSocketConnection) -> bytes | None:
        """The next message, or None once the connection is closed."""
        try:
            message = await connection.get_message()
        except ConnectionClosed as closed:
            if closed.reason is not None and closed.reason.code in _PROTOCOL_ERRORS:
                self.outbox.close(closed.reason.code, closed.reason.reason or "")
            return None
        self._pending_bytes = 0
        body = message.encode() if isinstance(message, str) else message
        if len(body) > self._settings.message_bytes_max:  # the library counts characters
            self._close_as_too_big()
            return None
        return body

    async def linger(self) -> None:
        """Closing with input unread would reset the connection, and lose the reason for it."""
        with trio.move_on_after(LINGER_SECONDS), suppress(OSError):
            await self.outbox.finish()
            while True:
                await trio.lowlevel.wait_readable(self._socket)
                if not (data := self._socket.recv(16 * _READ_BYTES)):
                    break
                await self.allowance.read(len(data))

    async def send_all(self, data: bytes | bytearray | memoryview) -> None:
        if data[0] == out.CLOSE:
            self.outbox.end_with(bytes(data))
        else:
            self._send_control(bytes(data))
        await self.allowance.request()

    async def receive_some(self, max_bytes: int | None = None) -> bytes:
        seconds, is_pinged = self._settings.ping_seconds, False
        while True:
            with trio.move_on_after(seconds) as silence:
                await trio.lowlevel.wait_readable(self._socket)
            if not silence.cancelled_caught:
                break
            if is_pinged:
                self.outbox.close(out.GOING_AWAY, f"a ping got no answer in {seconds:g} seconds")
            elif self._is_upgraded:
                self._send_control(frame(b"", out.PING))
                is_pinged = True
        try:
            data = self._socket.recv(_READ_BYTES)
        except OSError:
            data = b""
        self._pending_bytes += len(data)
        if not data:
            self.outbox.scope.cancel()
        elif self._pending_bytes > self._settings.message_bytes_max + _OVERHEAD_BYTES:
            self._close_as_too_big()
        await self.allowance.read(len(data))
        return data

    async def wait_send_all_might_not_block(self) -> None:
        await self.outbox.wait_for_room()

    async def aclose(self) -> None:
        if not self._is_upgraded:
            self.outbox.scope.cancel()
        await trio.lowlevel.checkpoint()

    def _send_control(self, data: bytes) -> None:
        # A ping and its pong are no part of a message.
        self._pending_bytes -= len(data) + _MASK_BYTES
        self.outbox.send(data)

    def _close_as_too_big(self) -> None:
        limit = self._settings.message_bytes_max
        self.outbox.close(out.TOO_BIG, f"a message holds up to {limit} bytes")
