"""The settings of the websocket port."""

from dataclasses import dataclass

from tapebook.gateway.config.address import Address
from tapebook.gateway.config.fields import setting


@dataclass(frozen=True)
class WebSocketSettings:
    address: Address = setting(Address("127.0.0.1", 8090), doc="Where the websocket port listens.")
    workers: int = setting(1, doc="How many processes share the port.", low=1, high=64)
