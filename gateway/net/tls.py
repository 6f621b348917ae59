"""TLS as a filter on a connection's bytes, so that the socket is drained like any other."""
# Compiled by mypyc.

import ssl
from contextlib import suppress
from typing import Final

_RECORD_BYTES: Final = 2**14


class Tls:
    def __init__(self, context: ssl.SSLContext) -> None:
        self.is_open = False
        self.has_peer_ended = False
        self._incoming = ssl.MemoryBIO()
        self._outgoing = ssl.MemoryBIO()
        self._ssl = context.wrap_bio(self._incoming, self._outgoing, server_side=True)

    def decrypt(self, data: bytes) -> bytes:
        """Raises OSError. What it has to say in return comes with the next `encrypt`."""
        self._incoming.write(data)
        text = b""
        try:
            if not self.is_open:
                self._ssl.do_handshake()
                self.is_open = True
            while self._incoming.pending and not self.has_peer_ended:
                part = self._ssl.read(_RECORD_BYTES)
                self.has_peer_ended = not part
                text += part
        except ssl.SSLWantReadError:
            pass
        return text

    def encrypt(self, text: bytes) -> bytes:
        if text:
            self._ssl.write(text)
        return self._outgoing.read()

    def goodbye(self) -> bytes:
        with suppress(OSError):  # it would wait for the peer's
            self._ssl.unwrap()
        return self._outgoing.read()
