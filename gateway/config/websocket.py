"""The settings of the websocket port."""

from dataclasses import dataclass
from typing import Literal

from tapebook.gateway.config.address import Address, check_networks, is_url
from tapebook.gateway.config.fields import setting
from tapebook.gateway.config.tls import TlsSettings


@dataclass(frozen=True)
class WebSocketSettings(TlsSettings):
    address: Address = setting(Address("127.0.0.1", 8090), doc="Where the websocket port listens.")
    workers: int = setting(
        1, doc="How many processes share the port. Each counts its own limits.", low=1, high=64
    )
    dialect: Literal["main", "classic"] = setting(
        "main", doc="With `classic`, pages, unknown names and `kline.query` follow the original."
    )
    state_update: Literal["array", "object"] = setting(
        "array", doc="Whether `state.update` has `[market, {...}]` or `[{market: {...}}]`."
    )
    asset_update: Literal["array", "object"] = setting(
        "array", doc="Whether the `params` of `asset.update` are `[{...}]` or `{...}`."
    )
    today_volume: Literal["day", "24h"] = setting(
        "day", doc="The span of `volume` and `deal` in `today.query` and `today.update`."
    )
    auth_url: str = setting(
        "", doc="Where `server.auth` checks a token that is no API key's.", secret=True
    )
    sign_url: str = setting("", doc="Where `server.sign` checks a signature.", secret=True)
    trusted_proxies: tuple[str, ...] = setting(
        (), doc="The addresses or networks whose `X-Forwarded-For` names the client."
    )
    connections_max: int = setting(10_000, doc="Connections in all.", low=1)
    connections_per_address_max: int = setting(1_024, doc="Connections of one address.", low=1)
    requests_per_second: float = setting(
        200, doc="Calls of one connection, in bursts of twice as many. More wait.", low=0.1
    )
    requests_per_address_per_second: float = setting(
        1_000, doc="The same for all connections of one address, and their handshakes.", low=0.1
    )
    subscriptions_max: int = setting(
        500, doc="Names in all of a connection's subscriptions. An empty list is one.", low=1
    )
    message_bytes_max: int = setting(65_536, doc="The size of a client's message.", low=256)
    unsent_bytes_max: int = setting(
        16 * 2**20, doc="A client with more than this waiting for it is closed.", low=65_536
    )
    stall_seconds: float = setting(
        15, doc="A client that takes none of what waits for it for this long is closed.", low=0.1
    )
    handshake_seconds: float = setting(10, doc="The time to finish the handshake in.", low=0.1)
    ping_seconds: float = setting(
        30, doc="A client silent this long is pinged, and after as long again closed.", low=0.1
    )

    def __post_init__(self) -> None:
        check_networks("trusted_proxies", self.trusted_proxies)
        self.tls_context()
        for name, url in (("auth_url", self.auth_url), ("sign_url", self.sign_url)):
            if url and not is_url(url):
                raise ValueError(f"{name} must be a URL such as https://HOST/PATH")
