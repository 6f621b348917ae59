"""One socket, on any port. It never blocks: what can't be sent now is kept for later."""
# Compiled by mypyc.

import socket
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from selectors import EVENT_READ, EVENT_WRITE
from typing import Final, Protocol

from tapebook.gateway.net.limits import HANDSHAKE_SECONDS_MAX, LINGER_SECONDS
from tapebook.gateway.net.rota import Job, Rota
from tapebook.gateway.net.tls import Tls

RECEIVE_BYTES: Final = 2**16
# What one read brings is parsed in one go, so on a public port it is little.
PUBLIC_RECEIVE_BYTES: Final = 2**13
_CHUNK_BYTES: Final = 2**15


class Talk(Protocol):
    """The protocol that a connection speaks."""

    def receive(self, data: bytes) -> None:
        """No data means that the peer sends no more."""

    def on_room(self) -> None: ...

    def on_second(self) -> None: ...

    def on_end(self) -> None: ...

    def held_bytes(self) -> int: ...

    def is_busy(self) -> bool: ...


class Work(Protocol):
    """The calls of a connection that pipelines them. It is paused while replies go unread."""

    def pause(self) -> None: ...

    def resume(self) -> None: ...

    def abandon(self) -> None: ...

    def held_bytes(self) -> int: ...


class Connection:
    """`address` is the client's, as limits count it. Once it ends, it has no `talk`."""

    def __init__(self, peer: socket.socket, rota: Rota) -> None:
        self.socket = peer
        self.rota = rota
        self.address = ""
        self.proxy = ""  # the peer, if it is a trusted proxy
        self.tls: Tls | None = None
        self.talk: Talk | None = None
        self.work: Work | None = None
        self.on_close: list[Callable[[Connection], None]] = []
        self.receive_bytes = RECEIVE_BYTES
        self.age_seconds = 0
        self.stalled_seconds = 0
        self.queued_bytes = 0
        self.is_blocked = False
        self.is_closed = False
        self._selector = rota.selector
        self._queue: deque[bytes] = deque()
        self._unsent = bytearray()  # as it goes on the wire
        self._interest = 0
        self._events = 0
        self._wants_input = True
        self._has_peer_ended = False

    def hand_to(self, talk: Talk | None) -> None:
        before, self.talk = self.talk, talk
        if before is not None:
            before.on_end()
        if self.work is not None:
            self.work.abandon()
            self.work = None
        self.want_input(True)

    def later(self, job: Job) -> None:
        self.rota.add(self.address, job)

    def want_input(self, is_wanted: bool) -> None:
        self._wants_input = is_wanted
        self._watch()

    def write(self, data: bytes) -> None:
        """A reply. It goes out with this slice's others, and takes along what is queued."""
        self._queue.append(data)
        self.queued_bytes += len(data)
        if self.queued_bytes > _CHUNK_BYTES:
            self.flush()
        else:
            self.rota.add_send(self.flush)

    def queue(self, data: bytes, is_urgent: bool = False) -> None:
        """A push. It is not copied, so many can share it, and many go out in one call."""
        if is_urgent:
            self.rota.add_send(self.flush)
        elif not self._queue and not self.is_blocked:
            self.rota.add_push(self.flush)
        self._queue.append(data)
        self.queued_bytes += len(data)

    def drop_queue(self) -> None:
        self._queue.clear()
        self.queued_bytes = 0

    def flush(self) -> None:
        while self._queue and not self.is_blocked:
            parts, left = [], self.queued_bytes - _CHUNK_BYTES
            while self._queue and self.queued_bytes > left:
                parts.append(self._queue.popleft())
                self.queued_bytes -= len(parts[-1])
            data = b"".join(parts)
            self._transmit(data if self.tls is None else self.tls.encrypt(data))

    def finish(self) -> None:
        """Send what is left, and linger: a close with input unread could lose the last words."""
        if self.talk is not None:
            self.stalled_seconds = 0
            self.hand_to(None)
            self._on_writable()

    def close(self) -> None:
        if not self.is_closed:
            self.is_closed = True
            self.hand_to(None)
            self.socket.close()
            self.drop_queue()
            self._unsent = bytearray()
            while self.on_close:
                self.on_close.pop()(self)

    def held_bytes(self) -> int:
        held = len(self._unsent) + (0 if self.talk is None else self.talk.held_bytes())
        return held + (0 if self.work is None else self.work.held_bytes())

    def is_busy(self) -> bool:
        is_sending = bool(self._queue) and not self.is_blocked
        return is_sending or (self.talk is not None and self.talk.is_busy())

    def on_ready(self, events: int) -> None:
        if not self._events:
            self.later(self._attend)
        self._events = events

    def on_second(self) -> None:
        self.age_seconds += 1
        if self.is_blocked or self.talk is None:
            self.stalled_seconds += 1
        if self.talk is None:
            if self.stalled_seconds > LINGER_SECONDS:
                self.close()
        elif self.tls is None or self.tls.is_open:
            self.talk.on_second()
        elif self.age_seconds > HANDSHAKE_SECONDS_MAX:
            self.close()

    def _attend(self) -> None:
        events, self._events = self._events, 0
        if events & self._interest & EVENT_WRITE:
            self._on_writable()
        if events & self._interest & EVENT_READ:
            self._on_readable()

    def _on_readable(self) -> None:
        tls = self.tls
        try:
            data = self.socket.recv(self.receive_bytes)
            self._has_peer_ended = not data
            if tls is not None and data and self.talk is not None:
                data = tls.decrypt(data)
                self._has_peer_ended = tls.has_peer_ended
                self._transmit(tls.encrypt(b""))
        except BlockingIOError:
            return
        except OSError:
            self._transmit(b"" if tls is None else tls.encrypt(b""))  # its alert names the cause
            self.close()
            return
        if data and self.talk is not None:
            self.talk.receive(data)
        if self._has_peer_ended:
            self._watch()
            if self.talk is not None:
                self.talk.receive(b"")
            elif not self.is_blocked:
                self.close()

    def _on_writable(self) -> None:
        sent = self._send(self._unsent)
        del self._unsent[:sent]
        if sent and self.talk is not None:
            self.stalled_seconds = 0
        self.is_blocked = bool(self._unsent)
        self.flush()
        self._watch()
        if self.is_blocked or self.is_closed:
            return
        if self.talk is not None:
            self.talk.on_room()
            if self.work is not None and not self.is_blocked:
                self.work.resume()
            return
        with suppress(OSError):
            self._send(b"" if self.tls is None else self.tls.goodbye())
            self.socket.shutdown(socket.SHUT_WR)
        if self._has_peer_ended:
            self.close()

    def _transmit(self, data: bytes) -> None:
        sent = 0 if self.is_blocked else self._send(data)
        if sent < len(data) and not self.is_closed:
            self._unsent += data[sent:]
            self.is_blocked = True
            self._watch()
            if self.work is not None:
                self.work.pause()

    def _send(self, data: bytes | bytearray) -> int:
        try:
            return self.socket.send(data) if data else 0
        except BlockingIOError:
            return 0
        except OSError:
            self.close()
            return 0

    def _watch(self) -> None:
        interest = EVENT_READ if self._wants_input and not self._has_peer_ended else 0
        interest = 0 if self.is_closed else interest | (EVENT_WRITE if self.is_blocked else 0)
        if interest == self._interest:
            return
        if self._interest == 0:
            self._selector.register(self.socket, interest, self)
        elif interest == 0:
            self._selector.unregister(self.socket)
        else:
            self._selector.modify(self.socket, interest, self)
        self._interest = interest
