"""The settings of the web port."""

import re
import ssl
from dataclasses import dataclass

from tapebook.gateway.config.address import Address
from tapebook.gateway.config.fields import setting
from tapebook.gateway.net.clients import Proxies


@dataclass(frozen=True)
class WebSettings:
    address: Address = setting(Address("127.0.0.1", 8000), doc="Where the web port listens.")
    certificate: str = setting(
        "", doc="The path of a PEM certificate chain. With it the port speaks TLS and HTTP/2."
    )
    private_key: str = setting(
        "", doc="The path of the certificate's PEM key, unless it is in the same file."
    )
    connections_max: int = setting(10_000, doc="More connections are closed at once.", low=1)
    connections_per_address_max: int = setting(
        1_024, doc="The same for one address, unless it is a trusted proxy.", low=1
    )
    idle_seconds: float = setting(
        60, doc="A connection or WebSocket that sends no request for this long is closed.", low=0.1
    )
    trusted_proxies: tuple[str, ...] = setting(
        (), doc="Addresses or networks whose `X-Forwarded-For` is believed."
    )
    address_rate: float = setting(200, doc="Signed API calls a second from one address.", low=0.01)
    key_rate: float = setting(100, doc="Signed API calls a second with one key.", low=0.01)
    timestamp_seconds: int = setting(60, doc="How far off a signature's time may be.", low=1)
    websocket_url: str = setting(
        "",
        doc="Where browsers reach the WebSocket API, such as `wss://example.com/ws`, if a proxy "
        "stands before it.",
    )

    def __post_init__(self) -> None:
        Proxies(self.trusted_proxies)
        # It goes into the console's Content-Security-Policy, where `;` and `,` separate.
        if not re.fullmatch(r"(wss?://((?![;,])[!-~])+)?", self.websocket_url):
            raise ValueError("websocket_url must be a ws:// or wss:// URL with no space, ; or ,")
        if self.private_key and not self.certificate:
            raise ValueError("private_key needs a certificate")
        self.tls_context()

    def tls_context(self) -> ssl.SSLContext | None:
        """Raises ValueError if the files are unfit."""
        if not self.certificate:
            return None
        files = {"certificate": self.certificate, "private_key": self.private_key}
        for name, path in files.items():
            try:
                open(path or self.certificate, "rb").close()
            except OSError as error:
                raise ValueError(f"cannot read {name} {path!r}: {error.strerror}") from None
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        context.minimum_version = ssl.TLSVersion.TLSv1_2
        context.set_ciphers("ECDHE+AESGCM:ECDHE+CHACHA20")  # what HTTP/2 allows under TLS 1.2
        context.set_alpn_protocols(["h2", "http/1.1"])
        try:
            # An empty password, or OpenSSL would stop and ask the terminal for one.
            context.load_cert_chain(self.certificate, self.private_key or None, password="")
        except ssl.SSLError:
            raise ValueError(
                f"certificate {self.certificate!r} and its private_key must be PEM files that "
                "belong together, with no password"
            ) from None
        return context
