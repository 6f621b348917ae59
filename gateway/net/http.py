"""A request and its route, whichever version of HTTP has carried it."""
# Compiled by mypyc.

import logging
from collections.abc import Callable
from email.utils import formatdate
from time import time
from typing import Final, Protocol
from urllib.parse import unquote_to_bytes

from tapebook.gateway.net.clients import Proxies
from tapebook.gateway.net.connection import Connection
from tapebook.gateway.net.limits import HEAD_BYTES_MAX, STALLED_SECONDS_MAX

Headers = tuple[tuple[bytes, bytes], ...]

logger: Final = logging.getLogger(__name__)


class HttpError(Exception):
    def __init__(self, status: int, cause: str, headers: Headers = ()) -> None:
        super().__init__(cause)
        self.status = status
        self.headers = headers


class Route(Protocol):
    def admit(self, request: "Request") -> int:
        """Look at the head, and return how many bytes its body may have. Raises HttpError."""

    def serve(self, request: "Request") -> None:
        """The body has come. Respond, now or later, or raise HttpError."""

    def refuse(self, request: "Request", error: HttpError) -> None:
        """Respond with the error, in this route's own words."""


class Head:
    """What a request's head was parsed to. Requests that have the same bytes there share it."""

    def __init__(self, request: "Request") -> None:
        self.method = request.method
        self.path = request.path
        self.query = request.query
        self.headers = request.headers
        self.route = request.route
        self.body_bytes = len(request.body)


class Site:
    """What a port serves. A path that is not in `routes` goes by its start, or else to `other`."""

    def __init__(self, routes: dict[bytes, Route], other: Route, idle_seconds: float) -> None:
        self.routes = routes
        self.prefixes: dict[bytes, Route] = {}
        self.other = other
        self.idle_seconds = idle_seconds
        self.proxies = Proxies(())
        # Whether a connection's next request is served before the last one is answered.
        self.pipelines = False
        # If set, a connection that is no WebSocket by then is closed.
        self.upgrade_seconds = 0.0
        self.speak_http2: Callable[[Site, Connection, bytes], object] | None = None
        self.known_heads: dict[bytes, Head] = {}

    def route_for(self, path: bytes) -> Route:
        route = self.routes.get(path)
        if route is not None:
            return route
        for prefix, route in self.prefixes.items():
            if path.startswith(prefix):
                return route
        return self.other


class Request:
    """`headers` has names in lower case. `status` is 0 until it is answered.

    Once it is admitted, `headers` may be shared, and must not be changed.
    """

    def __init__(self, site: Site, connection: Connection) -> None:
        self.site = site
        self.connection = connection
        self.route = site.other
        self.address = connection.address
        self.method = self.path = self.query = self.body = self.reply = b""
        self.headers: dict[bytes, bytes] = {}
        self.keep_alive = True
        self.is_old_http = False
        self.is_started = False
        self.is_upgrade = False  # then `body` is what came behind the head
        self.body_bytes_max = 0
        self.status = 0
        self.reply_headers: Headers = ()
        self.on_answer: Callable[[], None] | None = None

    def add_header(self, name: bytes, value: bytes) -> None:
        name = name.lower()
        self.headers[name] = self.headers[name] + b"," + value if name in self.headers else value

    def header(self, name: bytes) -> bytes:
        return self.headers.get(name, b"")

    def admit(self, method: bytes, target: bytes) -> None:
        """The head is whole. It may be refused here, before any of its body is stored."""
        path, _, self.query = target.partition(b"?")
        if not path.startswith(b"/") and b"://" in path:
            path = b"/" + path.partition(b"://")[2].partition(b"/")[2]
        self.method, self.path = method, unquote_to_bytes(path) if b"%" in path else path
        self.route = self.site.route_for(self.path)
        self._let_in(self.header(b"content-length").strip().lstrip(b"0") or b"0")

    def admit_known(self, head: Head) -> None:
        self.method, self.path, self.query = head.method, head.path, head.query
        self.headers, self.route = head.headers, head.route
        self._let_in(head.body_bytes)

    def _let_in(self, length: bytes | int) -> None:
        if self.connection.proxy:
            hops = self.header(b"x-forwarded-for").decode("latin-1")
            self.address = self.site.proxies.client(self.connection.proxy, hops)
            self.connection.address = self.address
        try:
            self.body_bytes_max = self.route.admit(self)
            self.check_size(length if isinstance(length, int) else int(length))
        except Exception as error:
            self.refuse(error)

    def check_size(self, body_bytes: int) -> None:
        if body_bytes > (most := self.body_bytes_max):
            size = f"{most >> 20} MiB" if most >> 20 else f"{most >> 10} KiB"
            self.refuse(HttpError(413, f"the body is over {most} bytes ({size})"))

    def expects_continue(self) -> bool:
        return self.header(b"expect").strip().lower() == b"100-continue" and not self.is_old_http

    def serve(self) -> None:
        self.is_started = True
        try:
            self.route.serve(self)
        except Exception as error:
            self.refuse(error)

    def refuse(self, error: Exception) -> None:
        if not isinstance(error, HttpError):
            logger.error("a request failed", exc_info=error)
            error = HttpError(500, "the server's log has the cause")
        if not self.status:
            self.reply_headers += error.headers
            self.route.refuse(self, error)

    def respond(self, status: int, headers: Headers, body: bytes) -> None:
        self.status, self.reply = status, body
        self.reply_headers += headers
        on_answer, self.on_answer = self.on_answer, None
        if on_answer is not None:
            on_answer()


def head_too_large() -> HttpError:
    return HttpError(431, f"the request's headers are over {HEAD_BYTES_MAX} bytes")


def too_slow() -> HttpError:
    return HttpError(408, f"the request took over {STALLED_SECONDS_MAX} s to arrive")


class _Calendar:
    def __init__(self) -> None:
        self.second = 0
        self.date = b""


_CALENDAR: Final = _Calendar()


def date() -> bytes:
    """It is the same object all through a second."""
    now: float = time()
    if not _CALENDAR.second <= now < _CALENDAR.second + 1:
        _CALENDAR.second, _CALENDAR.date = int(now), formatdate(now, usegmt=True).encode()
    return _CALENDAR.date
