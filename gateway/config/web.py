"""The settings of the web port."""

import re
from dataclasses import dataclass

from tapebook.gateway.config.address import Address, check_networks
from tapebook.gateway.config.fields import check_token, setting
from tapebook.gateway.config.tls import TlsSettings


@dataclass(frozen=True)
class WebSettings(TlsSettings):
    address: Address = setting(Address("127.0.0.1", 8000), doc="Where the web port listens.")
    workers: int = setting(
        1, doc="How many processes share the port. Each counts its own limits.", low=1, high=64
    )
    connections_max: int = setting(10_000, doc="More connections are refused.", low=1)
    connections_per_address_max: int = setting(
        1_024, doc="The same for one address, unless it is a trusted proxy.", low=1
    )
    idle_seconds: float = setting(
        60,
        doc="A connection or signed WebSocket with no request for this long is closed.",
        low=0.1,
    )
    trusted_proxies: tuple[str, ...] = setting(
        (), doc="Addresses or networks whose `X-Forwarded-For` is believed."
    )
    address_rate: float = setting(
        200,
        doc="Calls a second from one address, on the signed and the Binance-compatible API.",
        low=0.01,
    )
    key_rate: float = setting(100, doc="The same with one key.", low=0.01)
    timestamp_seconds: int = setting(60, doc="How far off a signature's time may be.", low=1)
    websocket_url: str = setting(
        "",
        doc="Where the console reaches the WebSocket API, such as `wss://example.com/ws`, in place "
        "of `/websocket` on this port.",
    )
    allowed_origins: tuple[str, ...] = setting(
        (), doc="Sites whose pages may call those two APIs, such as `https://example.com`, or `*`."
    )
    metrics_token: str = setting(
        "", doc="A bearer token that opens `/metrics`, and nothing else.", secret=True
    )
    rpc: bool = setting(
        True,
        doc="Whether `rpc.token` opens the backend API at `/rpc`, and lets the console change "
        "users, balances and keys, retire a market and publish a proof.",
    )

    def __post_init__(self) -> None:
        check_networks("trusted_proxies", self.trusted_proxies)
        # It goes into the console's Content-Security-Policy, where `;` and `,` separate.
        if not re.fullmatch(r"(wss?://((?![;,])[!-~])+)?", self.websocket_url):
            raise ValueError("websocket_url must be a ws:// or wss:// URL with no space, ; or ,")
        for origin in self.allowed_origins:
            if not re.fullmatch(r"\*|[a-z][a-z0-9+.-]*://[a-z0-9.:\[\]_-]+/?", origin.lower()):
                raise ValueError(f"allowed_origins: {origin!r} is not like https://example.com")
        check_token("metrics_token", self.metrics_token)
        self.tls_context()
