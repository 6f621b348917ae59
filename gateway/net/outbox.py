"""Frames on their way to a client. Queueing one never waits, and never copies it.

trio-websocket would frame a push again for each subscriber and wait for each one's socket. Here a
frame is built once and shared, and one task hands each client all of its frames in one call.
"""

import socket
from collections import deque
from collections.abc import Callable
from contextlib import suppress

import trio

from tapebook.gateway.config.websocket import WebSocketSettings

TEXT, CLOSE, PING = 0x81, 0x88, 0x89
# Close codes.
NORMAL, GOING_AWAY, POLICY, TOO_BIG, TRY_LATER = 1000, 1001, 1008, 1009, 1013

# Left to itself, the kernel would hold megabytes for each client that does not read.
KERNEL_BYTES = 64 * 2**10
_CHUNK_BYTES = 32 * 2**10
_FLUSHES_A_TURN = 64


def frame(payload: bytes, kind: int = TEXT) -> bytes:
    size = len(payload)
    if size < 126:
        return bytes((kind, size)) + payload
    length = b"\x7e" + size.to_bytes(2) if size < 2**16 else b"\x7f" + size.to_bytes(8)
    return bytes((kind,)) + length + payload


def close_frame(code: int, reason: str) -> bytes:
    return frame(code.to_bytes(2) + reason.encode("ascii", "replace")[:123], CLOSE)


class Courier:
    """Flushes the outboxes that have new frames."""

    def __init__(self, nursery: trio.Nursery) -> None:
        self.start_soon = nursery.start_soon
        self._due: deque[Outbox] = deque()
        self._has_work = trio.Event()

    def expect(self, outbox: "Outbox") -> None:
        self._due.append(outbox)
        self._has_work.set()

    async def run(self) -> None:
        while True:
            await self._has_work.wait()
            for _ in range(min(len(self._due), _FLUSHES_A_TURN)):
                self._due.popleft().flush()
            if not self._due:
                self._has_work = trio.Event()


class Outbox:
    """Once it is closed it takes no more frames, and `scope` is cancelled."""

    def __init__(self, sock: socket.socket, courier: Courier, settings: WebSocketSettings) -> None:
        self.scope = trio.CancelScope()
        self.is_closed = False
        self._socket = sock
        self._courier = courier
        self._settings = settings
        self._frames: deque[bytes] = deque()
        self._frame_bytes = 0
        self._chunk = memoryview(b"")  # what is left of the frames that have begun to go out
        self._is_due = False
        # There while the socket is full, and set when all has gone out.
        self._emptied: trio.Event | None = None

    def send(self, data: bytes) -> None:
        if self.is_closed:
            return
        if self._frame_bytes > self._settings.unsent_bytes_max:
            self._give_up(f"over {self._settings.unsent_bytes_max} bytes are unsent")
            return
        self._frames.append(data)
        self._frame_bytes += len(data)
        if not self._is_due:
            self._is_due = True
            self._courier.expect(self)

    def close(self, code: int, reason: str) -> None:
        self.end_with(close_frame(code, reason))

    def end_with(self, last: bytes) -> None:
        if self.is_closed:
            return
        self.is_closed = True
        self.scope.cancel()
        self._frames.append(last)
        self._frame_bytes += len(last)
        with suppress(OSError):
            # Room for the last words, so that a client which reads again later finds them.
            self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 3 * KERNEL_BYTES)
        self._write()

    def flush(self) -> None:
        if self._emptied is not None:
            return
        if self._write():
            self._is_due = False
        else:
            self._emptied = trio.Event()
            self._courier.start_soon(self._flush_slowly, self._emptied.set)

    async def wait_for_room(self) -> None:
        """Wait while the client is behind with its reading."""
        if self._emptied is not None:
            await self._emptied.wait()

    async def finish(self) -> None:
        """Send what is left, and then the end of the stream. Raises OSError."""
        self.flush()
        await self.wait_for_room()
        self._socket.shutdown(socket.SHUT_WR)

    async def _flush_slowly(self, on_empty: Callable[[], None]) -> None:
        seconds = self._settings.stall_seconds
        with suppress(trio.ClosedResourceError):
            while not self._write():
                with trio.move_on_after(seconds) as stall:
                    await trio.lowlevel.wait_writable(self._socket)
                if stall.cancelled_caught:
                    self._give_up(f"nothing was read for {seconds:g} seconds")
        self._emptied, self._is_due = None, False
        on_empty()

    def _give_up(self, cause: str) -> None:
        if not self.is_closed:
            self._drop_frames()
            self.close(POLICY, f"too slow: {cause}")

    def _drop_frames(self) -> None:
        self._frames.clear()
        self._frame_bytes = 0

    def _write(self) -> bool:
        """Write what the socket takes, and return whether that was all."""
        while self._chunk or self._frames:
            if not self._chunk:
                parts, size = [], 0
                while self._frames and size < _CHUNK_BYTES:
                    parts.append(self._frames.popleft())
                    size += len(parts[-1])
                self._frame_bytes -= size
                self._chunk = memoryview(b"".join(parts))
            try:
                self._chunk = self._chunk[self._socket.send(self._chunk) :]
            except BlockingIOError:
                return False
            except OSError:
                self._drop_frames()
                self.is_closed = True
                self.scope.cancel()
                break
        self._chunk = memoryview(b"")  # an empty slice would keep the whole alive
        return True
