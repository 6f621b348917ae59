import gzip
import os
import threading
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import unquote

import pytest


class Source(BaseHTTPRequestHandler):
    """`/say/TEXT` answers with the text. The other paths each misbehave in their own way."""

    def do_GET(self):
        _, manner, text = self.path.partition("?")[0].split("/", 2)
        with suppress(OSError):
            if manner == "silent":
                self.server.closing.wait()
            elif manner == "garbled":
                self.wfile.write(b"\x00\xff not HTTP\r\n\r\n")
            elif manner in ("packed", "bomb"):
                body = unquote(text).encode() + b" " * (2**24 if manner == "bomb" else 0)
                self.answer(200, {"Content-Encoding": "gzip"}, gzip.compress(body))
            elif manner == "busy":
                self.server.busy_calls += 1
                self.answer(429, {"Retry-After": unquote(text)})
            elif manner == "to":
                self.answer(301, {"Location": unquote(text) or self.path})
            else:
                self.send_response(500 if manner == "failing" else 200)
                self.end_headers()
                self.wfile.write(unquote(text).encode())
            while manner == "endless":
                self.wfile.write(b" " * 65536)
            while manner == "dripping" and not self.server.closing.wait(0.01):
                self.wfile.write(b" ")

    def answer(self, status, headers, body=b""):
        self.send_response(status)
        for header in headers.items():
            self.send_header(*header)
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


@pytest.fixture
def source_url(source):
    return f"http://127.0.0.1:{source.server_port}"


@pytest.fixture
def source(monkeypatch):
    for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)
    with ThreadingHTTPServer(("127.0.0.1", 0), Source) as server:
        server.closing, server.busy_calls = threading.Event(), 0
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield server
        server.closing.set()
        server.shutdown()
