"""The settings of the web port."""

from dataclasses import dataclass

from tapebook.gateway.config.address import Address
from tapebook.gateway.config.fields import setting


@dataclass(frozen=True)
class WebSettings:
    address: Address = setting(Address("127.0.0.1", 8000), doc="Where the web port listens.")
