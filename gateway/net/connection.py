"""One socket of the backend port. It never blocks: what can't be sent now is kept for later."""
# Compiled by mypyc.

import socket
from collections.abc import Callable
from selectors import EVENT_READ, EVENT_WRITE, BaseSelector
from typing import Final

from tapebook.gateway.api.methods import Dialect
from tapebook.gateway.api.session import Host, Request, Session
from tapebook.gateway.net.http import CONTINUE, RequestReader, response

RECEIVE_BYTES: Final = 2**16
PIPELINED_MAX: Final = 1_000
PIPELINED_BYTES_MAX: Final = 2**20
STALLED_SECONDS_MAX: Final = 30
IDLE_SECONDS_MAX: Final = 3_600
LINGER_SECONDS: Final = 2


class Connection:
    def __init__(
        self,
        peer: socket.socket,
        selector: BaseSelector,
        host: Host,
        routes: dict[bytes, Dialect],
        token: str,
        on_close: Callable[["Connection"], None],
    ) -> None:
        self._socket = peer
        self._selector = selector
        self._on_close = on_close
        self._unsent = bytearray()
        self._interest = 0
        self._open_bytes = 0  # received since the connection was last at rest
        self._stalled_seconds = 0
        self._has_peer_ended = False
        self._is_lingering = False
        self._is_closed = False
        self._session = Session(host, self._respond)
        self._reader = RequestReader(routes, token, self._session.receive)
        self._review()

    def on_ready(self, events: int) -> None:
        if events & EVENT_WRITE and self._unsent:
            self._flush()
        if events & EVENT_READ and not self._is_closed:
            self._receive()
        self._review()

    def on_second(self) -> None:
        """Close a connection that makes no progress."""
        if self._session.unanswered and not self._unsent:
            return  # it is waiting for us
        self._stalled_seconds += 1
        if self._is_lingering:
            if self._stalled_seconds > LINGER_SECONDS:
                self.close()
        elif self._unsent:
            if self._stalled_seconds > STALLED_SECONDS_MAX:
                self.close()
        elif self._reader.is_midway:
            if self._stalled_seconds > STALLED_SECONDS_MAX:
                self._reader.refuse(408, f"the request took over {STALLED_SECONDS_MAX} s to arrive")
        elif self._stalled_seconds > IDLE_SECONDS_MAX:
            self.close()

    def held_bytes(self) -> int:
        received = self._reader.held_bytes() + self._open_bytes
        return received + self._session.held_bytes() + len(self._unsent)

    def is_busy(self) -> bool:
        return bool(self._session.unanswered or self._unsent)

    def close(self) -> None:
        if not self._is_closed:
            self._watch(0)
            self._is_closed = True
            self._socket.close()
            self._unsent = bytearray()
            self._reader.close()
            self._session.abandon()
            self._on_close(self)

    def _receive(self) -> None:
        try:
            data = self._socket.recv(RECEIVE_BYTES)
        except BlockingIOError:
            return
        except OSError:
            self.close()
            return
        if not data:
            self._has_peer_ended = True
            self._reader.end_of_input()
            return
        if not self._reader.is_midway and not self._reader.is_closed and not self._unsent:
            self._stalled_seconds = 0
        self._open_bytes += len(data)
        self._reader.feed(data)

    def _respond(self, request: Request) -> None:
        self._stalled_seconds = 0
        self._send(response(request, self._reader.is_old_http))
        self._review()

    def _send(self, data: bytes) -> None:
        sent = 0 if self._unsent else self._write(data)
        if sent < len(data) and not self._is_closed:
            self._unsent += data[sent:]
            self._session.pause()

    def _flush(self) -> None:
        sent = self._write(self._unsent)
        if sent:
            self._stalled_seconds = 0
            del self._unsent[:sent]
        if not self._unsent and not self._is_closed:
            self._session.resume()

    def _write(self, data: bytes | bytearray) -> int:
        try:
            return self._socket.send(data)
        except BlockingIOError:
            return 0
        except OSError:
            self.close()
            return 0

    def _review(self) -> None:
        """Wait for what can happen next."""
        waiting = len(self._session.unanswered)
        if self._reader.expects_continue and not waiting:
            self._reader.expects_continue = False
            self._send(CONTINUE)
        if self._is_closed:
            return
        if self._unsent:
            self._watch(EVENT_WRITE)
        elif waiting:
            has_room = waiting < PIPELINED_MAX and self._open_bytes < PIPELINED_BYTES_MAX
            self._watch(EVENT_READ if has_room and not self._has_peer_ended else 0)
        elif self._has_peer_ended:
            self.close()
        else:
            self._open_bytes = 0
            self._watch(EVENT_READ)
            if self._reader.is_closed and not self._is_lingering:
                self._linger()

    def _linger(self) -> None:
        # Closing with unread input would reset the connection, and could lose the last reply.
        self._is_lingering = True
        try:
            self._socket.shutdown(socket.SHUT_WR)
        except OSError:
            self.close()

    def _watch(self, interest: int) -> None:
        if interest == self._interest:
            return
        if self._interest == 0:
            self._selector.register(self._socket, interest, self)
        elif interest == 0:
            self._selector.unregister(self._socket)
        else:
            self._selector.modify(self._socket, interest, self)
        self._interest = interest
