"""HTTP/1.1 around httptools: bytes in, requests out.

A trading program sends the same few heads again and again, and parsing one takes a tenth of an
order's time. So the heads of plain requests are remembered, byte for byte.
"""
# Compiled by mypyc.

from collections.abc import Callable
from typing import Any, Final

import httptools

from tapebook.gateway.net.connection import Connection
from tapebook.gateway.net.http import Head, HttpError, Request, Site, head_too_large
from tapebook.gateway.net.limits import HEAD_BYTES_MAX

KNOWN_HEADS: Final = 8_192
KNOWN_HEAD_BYTES: Final = 1_024
_HEAD_END: Final = b"\r\n\r\n"


class RequestReader:
    """Gives `deliver` each request, which may be refused already. After a last one, no more."""

    def __init__(
        self, site: Site, connection: Connection, deliver: Callable[[Request], None]
    ) -> None:
        self.is_midway = False
        self.expects_continue = False
        self._site = site
        self._connection = connection
        self._deliver: Callable[[Request], None] | None = deliver
        self._request = Request(site, connection)
        self._is_past_head = False
        self._unparsed_bytes = 0
        self._head_bytes = 0
        self._count = 0
        self._target = b""
        self._body = bytearray()
        self._parser: Any = None
        self._parser = httptools.HttpRequestParser(self)

    def is_closed(self) -> bool:
        return self._deliver is None

    def feed(self, data: bytes) -> None:
        end = -1 if self.is_midway or self._deliver is None else data.find(_HEAD_END)
        if not 0 < end < KNOWN_HEAD_BYTES:
            self._parse(data)
            return
        known, request = self._site.known_heads, self._request
        head, body = data[:end], data[end + len(_HEAD_END) :]
        found = known.get(head)
        if found is not None and found.body_bytes == len(body):
            request.body = body
            request.admit_known(found)
            self._hand_over(request.keep_alive and not (request.status and body))
            return
        before = self._count
        self._parse(data)
        if self._count == before + 1 and not self.is_midway and _is_plain(request, body):
            if len(known) >= KNOWN_HEADS:
                known.clear()
            known[head] = Head(request)

    def _parse(self, data: bytes) -> None:
        while data and not self.is_closed():
            # httptools buffers a header until it ends, so count what it has not handed over.
            self._unparsed_bytes += len(data)
            try:
                self._parser.feed_data(data)
                data = b""
            except httptools.HttpParserUpgrade as upgrade:
                data = self._upgrade(data[upgrade.args[0] :])
            except httptools.HttpParserCallbackError as error:
                self.refuse(error)
            except httptools.HttpParserError as error:
                self.refuse(HttpError(400, f"the request is not valid HTTP: {error}"))
            if self._unparsed_bytes > HEAD_BYTES_MAX:
                self.refuse(head_too_large())

    def refuse(self, error: Exception) -> None:
        if not self.is_closed():
            self._request.refuse(error)
            self._hand_over(False)

    def end_of_input(self) -> None:
        if self.is_midway:
            self.refuse(HttpError(400, "the connection ended in the middle of a request"))
        self.close()

    def held_bytes(self) -> int:
        return len(self._body)

    def close(self) -> None:
        self.is_midway = self.expects_continue = False
        self._body = bytearray()
        self._parser = self._deliver = None  # they refer back to us

    def on_message_begin(self) -> None:
        self.is_midway = not self.is_closed()

    def on_url(self, part: bytes) -> None:
        if self._count_head(len(part)):
            self._target += part

    def on_header(self, name: bytes, value: bytes) -> None:
        if self._count_head(len(name) + len(value) + 4):
            self._request.add_header(name, value)

    def on_headers_complete(self) -> None:
        if self._is_past_head or self.is_closed():
            return
        self._is_past_head = True
        request, parser = self._request, self._parser
        request.keep_alive = parser.should_keep_alive()
        if b"connection" in request.headers or b"expect" in request.headers:
            request.is_old_http = parser.get_http_version() == "1.0"
            self.expects_continue = request.expects_continue()
        request.admit(parser.get_method(), self._target)
        if request.status and (self._framing() or not request.keep_alive):
            self._hand_over(False)

    def on_body(self, part: bytes) -> None:
        self._unparsed_bytes = 0
        self.expects_continue = False
        if not self.is_closed():
            self._body.extend(part)  # a list of tiny chunks would take 20 times the memory
            self._request.check_size(len(self._body))
            if self._request.status:
                self._hand_over(False)

    def on_message_complete(self) -> None:
        if not self.is_closed() and not self._parser.should_upgrade():
            self._request.body = bytes(self._body)
            self._hand_over(self._request.keep_alive)

    def _hand_over(self, keep_alive: bool) -> None:
        request, deliver = self._request, self._deliver
        assert deliver is not None
        request.keep_alive = keep_alive
        self._count += 1
        self._request = Request(self._site, self._connection)
        if self._target:
            self._body.clear()
            self._target = b""
        self._unparsed_bytes = self._head_bytes = 0
        self.is_midway = self.expects_continue = self._is_past_head = False
        if not keep_alive:
            self.close()
        deliver(request)

    def _upgrade(self, rest: bytes) -> bytes:
        """Return what is still to be parsed."""
        if self._request.is_upgrade:
            self._request.body = rest
            self._hand_over(False)
        if self.is_closed():
            return b""
        # Java's client offers HTTP/2 with every POST, and httptools then skips the body. A new
        # parser is given a head without the offer, and reads the body after all.
        self._parser = httptools.HttpRequestParser(self)
        self._head_bytes = 0
        return b"POST / HTTP/1.1\r\n" + self._framing() + b"\r\n" + rest

    def _framing(self) -> bytes:
        """The header that announces a body, if there is one."""
        for name in (b"transfer-encoding", b"content-length"):
            if (value := self._request.header(name)).strip(b" 0"):
                return name + b": " + value + b"\r\n"
        return b""

    def _count_head(self, size: int) -> bool:
        """Return whether this is part of the head, and not of the trailers."""
        self._unparsed_bytes = 0
        self._head_bytes += size
        if self._head_bytes > HEAD_BYTES_MAX:
            self.refuse(head_too_large())
        return not self._is_past_head and not self.is_closed()


def _is_plain(request: Request, body: bytes) -> bool:
    """Whether it was exactly a head and this body, and asked nothing of the connection."""
    headers = request.headers
    if b"transfer-encoding" in headers or b"upgrade" in headers or b"expect" in headers:
        return False
    return request.keep_alive and not request.is_old_http and request.body == body
