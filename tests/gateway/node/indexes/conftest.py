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
            else:
                self.send_response({"failing": 500, "moved": 302}.get(manner, 200))
                self.send_header("Location", "/say/1")
                self.end_headers()
                self.wfile.write(unquote(text).encode())
            while manner == "endless":
                self.wfile.write(b" " * 65536)
            while manner == "dripping" and not self.server.closing.wait(0.01):
                self.wfile.write(b" ")

    def log_message(self, *_):
        pass


@pytest.fixture
def source_url(monkeypatch):
    for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)
    with ThreadingHTTPServer(("127.0.0.1", 0), Source) as server:
        server.closing = threading.Event()
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.closing.set()
        server.shutdown()
