"""HTTP/1.1 on one connection: requests are served in order, and answered in order."""
# Compiled by mypyc.

from http import HTTPStatus
from typing import Final

from tapebook.gateway.net.connection import Connection
from tapebook.gateway.net.http import Headers, Request, Site, date, too_slow
from tapebook.gateway.net.limits import PIPELINED_BYTES_MAX, PIPELINED_MAX, STALLED_SECONDS_MAX
from tapebook.gateway.net.reader import RequestReader

_HTTP2_START: Final = b"PRI "
_STATUS_LINES: Final = {
    each.value: f"HTTP/1.1 {each.value} {each.phrase}\r\n".encode() for each in HTTPStatus
}


class _Starts:
    """This second's responses up to their length, by their headers, if they are ordinary ones."""

    def __init__(self) -> None:
        self.date = b""
        self.by_headers: dict[Headers, bytes] = {}


_STARTS: Final = _Starts()


def response(request: Request) -> bytes:
    body, now = request.reply, date()
    if request.status != 200 or not request.keep_alive or request.is_old_http:
        start = _start(request, now)
    else:
        if now is not _STARTS.date:
            _STARTS.date, _STARTS.by_headers = now, {}
        start = _STARTS.by_headers.get(request.reply_headers) or b""
        if not start:
            start = _STARTS.by_headers[request.reply_headers] = _start(request, now)
    length = str(len(body)).encode()
    return b"".join([start, length, b"\r\n\r\n", b"" if request.method == b"HEAD" else body])


def _start(request: Request, now: bytes) -> bytes:
    parts = [_STATUS_LINES[request.status]]
    for name, value in request.reply_headers:
        parts += [name, b": ", value, b"\r\n"]
    if not request.keep_alive:
        parts.append(b"Connection: close\r\n")
    elif request.is_old_http:
        parts.append(b"Connection: keep-alive\r\n")
    return b"".join([*parts, b"Date: ", now, b"\r\nContent-Length: "])


class Http1:
    def __init__(self, site: Site, connection: Connection) -> None:
        self._site = site
        self._connection = connection
        self._unanswered: list[Request] = []
        self._start: bytes | None = None if site.speak_http2 is None else b""
        self._open_bytes = 0  # received since the connection was last at rest
        self._quiet_seconds = 0
        self._is_next_due = False
        self._has_ended = False
        self._reader = RequestReader(site, connection, self._take)

    def receive(self, data: bytes) -> None:
        if data and self._start is not None and self._site.speak_http2 is not None:
            self._start = data = self._start + data
            if data.startswith(_HTTP2_START):
                self._site.speak_http2(self._site, self._connection, data)
            if _HTTP2_START.startswith(data[:4]):
                return
            self._start = None
        if not self._reader.is_midway:
            self._quiet_seconds = 0
        self._open_bytes += len(data)
        if data:
            self._reader.feed(data)
        else:
            self._reader.end_of_input()
        self._review()

    def on_room(self) -> None:
        self._review()

    def on_second(self) -> None:
        connection, site = self._connection, self._site
        if (
            connection.stalled_seconds > STALLED_SECONDS_MAX
            or 0 < site.upgrade_seconds < connection.age_seconds
        ):
            connection.close()
        elif not self.is_busy():
            self._quiet_seconds += 1
            if not self._reader.is_midway:
                if self._quiet_seconds > site.idle_seconds:
                    connection.finish()
            elif self._quiet_seconds > STALLED_SECONDS_MAX:
                self._reader.refuse(too_slow())

    def on_end(self) -> None:
        self._has_ended = True
        self._reader.close()
        while self._unanswered:
            self._unanswered.pop().on_answer = None

    def held_bytes(self) -> int:
        replies = sum(len(request.reply) for request in self._unanswered)
        return self._reader.held_bytes() + self._open_bytes + replies

    def is_busy(self) -> bool:
        return bool(self._unanswered) or self._connection.is_blocked

    def _take(self, request: Request) -> None:
        self._unanswered.append(request)
        if request.status:
            self._review()
            return
        request.on_answer = self._review
        if self._site.pipelines:
            request.serve()

    def _serve_next(self) -> None:
        self._is_next_due = False
        if self._unanswered and not self._connection.is_blocked:
            request = self._unanswered[0]
            if not request.is_started and not request.status:
                request.serve()
        self._review()

    def _review(self) -> None:
        """Send what is answered, and wait for what can happen next."""
        connection, reader, unanswered = self._connection, self._reader, self._unanswered
        while unanswered and not connection.is_blocked:
            request = unanswered[0]
            if not request.status:
                if not request.is_started and not self._is_next_due:
                    self._is_next_due = True
                    connection.later(self._serve_next)
                break
            self._quiet_seconds = 0
            connection.write(response(unanswered.pop(0)))
        if reader.expects_continue and not unanswered:
            reader.expects_continue = False
            connection.write(_STATUS_LINES[100] + b"\r\n")
        if self._has_ended:
            return
        if self.is_busy():
            has_room = len(unanswered) < PIPELINED_MAX and self._open_bytes < PIPELINED_BYTES_MAX
            connection.want_input(has_room and not connection.is_blocked and not reader.is_closed())
        elif reader.is_closed():
            connection.finish()
        else:
            self._open_bytes = 0
            connection.want_input(True)
