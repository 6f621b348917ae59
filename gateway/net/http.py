"""HTTP/1.1 around httptools: bytes in, requests out. It knows nothing of sockets."""
# Compiled by mypyc.

import logging
from collections.abc import Callable
from http import HTTPStatus
from typing import Any, Final

import httptools

from tapebook.gateway.api.errors import RpcError, internal, invalid
from tapebook.gateway.api.methods import Dialect
from tapebook.gateway.api.session import Request
from tapebook.gateway.net.access import denial

BODY_BYTES_MAX: Final = 2**20
HEAD_BYTES_MAX: Final = 2**14
CONTINUE: Final = b"HTTP/1.1 100 Continue\r\n\r\n"

_OK: Final = b"HTTP/1.1 200 OK\r\nContent-Type: application/json\r\n"
_ADVICE: Final = {401: "WWW-Authenticate: Bearer\r\n", 405: "Allow: POST\r\n"}

logger: Final = logging.getLogger(__name__)


def response(request: Request, is_old_http: bool) -> bytes:
    body = request.answer()
    head = _OK
    if request.status != 200:
        status = HTTPStatus(request.status)
        head = f"HTTP/1.1 {status.value} {status.phrase}\r\n{_ADVICE.get(status, '')}".encode()
        head += b"Content-Type: application/json\r\n"
    if not request.keep_alive:
        head += b"Connection: close\r\n"
    elif is_old_http:
        head += b"Connection: keep-alive\r\n"
    return head + b"Content-Length: %d\r\n\r\n" % len(body) + body


def last_refusal(status: int, error: RpcError) -> Request:
    """An answer after which the connection closes."""
    request = Request(None)
    request.refuse(status, error)
    request.keep_alive = False
    return request


class RequestReader:
    """Gives `deliver` each request, or its refusal. After one that ends the connection, no more."""

    def __init__(
        self, routes: dict[bytes, Dialect], token: str, deliver: Callable[[Request], None]
    ) -> None:
        self.is_closed = False
        self.is_midway = False
        self.is_old_http = False
        self.expects_continue = False
        self._routes = routes
        self._token = token
        self._deliver = deliver
        self._admitted: tuple[bytes, bytes] | None = None
        self._is_resuming = False
        self._unparsed_bytes = 0
        self._head_bytes = 0
        self._url = b""
        self._host = b""
        self._authorization = b""
        self._key: bytes | None = None
        self._has_origin = False
        self._has_expect = False
        self._framing = b""
        self._request = Request(None)
        self._body = bytearray()
        self._parser: Any = None
        self._parser = httptools.HttpRequestParser(self)

    def feed(self, data: bytes) -> None:
        while data and not self.is_closed:
            # httptools buffers a header until it ends, so count what it has not handed over.
            self._unparsed_bytes += len(data)
            try:
                self._parser.feed_data(data)
                data = b""
            except httptools.HttpParserUpgrade as upgrade:
                data = self._decline_upgrade() + data[upgrade.args[0] :]
            except httptools.HttpParserCallbackError as error:
                logger.error("a request failed", exc_info=error)
                self._end(500, internal())
            except httptools.HttpParserError as error:
                self.refuse(400, f"the request is not valid HTTP: {error}")
            if self._unparsed_bytes > HEAD_BYTES_MAX:
                self._refuse_head()

    def refuse(self, status: int, cause: str) -> None:
        self._end(status, invalid(cause))

    def end_of_input(self) -> None:
        if self.is_midway:
            self.refuse(400, "the connection ended in the middle of a request")
        self.close()

    def held_bytes(self) -> int:
        return len(self._body)

    def close(self) -> None:
        self.is_closed = True
        self.is_midway = self.expects_continue = False
        self._body = bytearray()
        self._parser = None  # it refers back to us

    def on_message_begin(self) -> None:
        if self._is_resuming or self.is_closed:
            return
        self.is_midway = True
        self._head_bytes = 0
        self._url = self._host = self._authorization = self._framing = b""
        self._key = None
        self._has_origin = self._has_expect = False

    def on_url(self, part: bytes) -> None:
        if not self._is_resuming and self._count_head(len(part)):
            self._url += part

    def on_header(self, name: bytes, value: bytes) -> None:
        if self._is_resuming or not self._count_head(len(name) + len(value) + 4):
            return
        name = name.lower()
        if name == b"content-length":
            self._framing = b"Content-Length: " + value + b"\r\n"
            if len(value) > 6 and int(value.strip().lstrip(b"0") or b"0") > BODY_BYTES_MAX:
                self._refuse_body()
        elif name == b"host":
            self._host = value
        elif name == b"authorization":
            self._authorization = value
        elif name == b"idempotency-key":
            self._key = value
        elif name == b"origin":
            self._has_origin = True
        elif name == b"transfer-encoding":
            self._framing = b"Transfer-Encoding: " + value + b"\r\n"
        elif name == b"expect":
            self._has_expect = value.strip().lower() == b"100-continue"

    def on_headers_complete(self) -> None:
        if self._is_resuming or self.is_closed:
            self._is_resuming = False
            return
        if self._has_origin or self._admitted != (self._host, self._authorization):
            status, cause = denial(self._token, self._host, self._authorization, self._has_origin)
            if status:
                self.refuse(status, cause)
                return
            self._admitted = (self._host, self._authorization)
            self.is_old_http = self._parser.get_http_version() == "1.0"
        dialect = self._routes.get(self._url) or self._routes.get(_path(self._url))
        if dialect is None:
            self.refuse(404, "the backend API is at / and /classic")
        elif self._parser.get_method() != b"POST":
            self.refuse(405, "send JSON-RPC with POST")
        else:
            self._request = Request(dialect)
            self._request.keep_alive = self._parser.should_keep_alive()
            self.expects_continue = self._has_expect and not self.is_old_http

    def on_body(self, part: bytes) -> None:
        self._unparsed_bytes = 0
        self.expects_continue = False
        if len(self._body) + len(part) > BODY_BYTES_MAX:
            self._refuse_body()
        elif not self.is_closed:
            self._body.extend(part)  # a list of tiny chunks would take 20 times the memory

    def on_message_complete(self) -> None:
        if self.is_closed or self._parser.should_upgrade():
            return
        request, body = self._request, bytes(self._body)
        self._body.clear()
        self._unparsed_bytes = 0
        self.is_midway = self.expects_continue = False
        request.read(body, None if self._key is None else self._key.strip().decode("latin-1"))
        if not request.keep_alive:
            self.close()
        self._deliver(request)

    def _end(self, status: int, error: RpcError) -> None:
        if not self.is_closed:
            self.close()
            self._deliver(last_refusal(status, error))

    def _decline_upgrade(self) -> bytes:
        """Java's client offers HTTP/2 with every POST, and httptools then skips the body.

        A new parser is given a head without the offer, and reads the body after all.
        """
        self._parser = httptools.HttpRequestParser(self)
        self._is_resuming = True
        return b"POST / HTTP/1.1\r\n" + self._framing + b"\r\n"

    def _count_head(self, size: int) -> bool:
        self._unparsed_bytes = 0
        self._head_bytes += size
        if self._head_bytes > HEAD_BYTES_MAX:
            self._refuse_head()
        return not self.is_closed

    def _refuse_head(self) -> None:
        self.refuse(431, f"the request's headers are over {HEAD_BYTES_MAX} bytes")

    def _refuse_body(self) -> None:
        self.refuse(413, f"the body is over {BODY_BYTES_MAX} bytes (1 MiB)")


def _path(url: bytes) -> bytes:
    if url.startswith(b"http://"):
        url = url[7:].partition(b"/")[2]
    return b"/" + url.partition(b"?")[0].strip(b"/")
