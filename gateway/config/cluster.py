"""The settings of cluster mode."""

import re
from dataclasses import dataclass

from tapebook.gateway.config.address import is_url
from tapebook.gateway.config.fields import setting


@dataclass(frozen=True)
class ClusterSettings:
    servers: tuple[str, ...] = setting(
        (), doc="The NATS servers' URLs. With none, the node runs alone.", secret=True
    )
    name: str = setting("tapebook", doc="Names the cluster's stream, lease and subjects in NATS.")
    lease_seconds: float = setting(
        2, doc="A leader that is silent for this long is replaced.", low=0.5, high=60
    )
    stream_megabytes: int = setting(
        4096, doc="The stream's size, set when it is made. The oldest batches give way.", low=2
    )
    trust_own_clock: bool = setting(
        False, doc="Lead even if this node's clock is over 60 s ahead of the NATS servers'."
    )
    user: str = setting("", doc="The NATS user, who goes with `password`.")
    password: str = setting("", doc="That user's password.", secret=True)
    token: str = setting("", doc="A NATS token, in place of a user.", secret=True)
    credentials: str = setting("", doc="The path of a NATS `.creds` file, in place of a user.")
    tls_ca: str = setting("", doc="The path of the CA that signed the servers' certificates.")
    tls_certificate: str = setting("", doc="The path of this node's certificate, if NATS asks.")
    tls_key: str = setting("", doc="The path of that certificate's private key.")
    monitors: tuple[str, ...] = setting(
        (), doc="The servers' monitoring URLs, to check at a start that they sync every write."
    )

    def __post_init__(self) -> None:
        if not re.fullmatch(r"[A-Za-z0-9_-]{1,64}", self.name):
            raise ValueError("name must be 1 to 64 letters, digits, dashes or underscores")
        if bool(self.user) != bool(self.password):
            raise ValueError("user and password go together")
        if self.tls_key and not self.tls_certificate:
            raise ValueError("tls_key needs tls_certificate")
        _check_urls("server", self.servers, ("nats", "tls"), 4222)
        _check_urls("monitor", self.monitors, ("http", "https"), 8222)


def parse_servers(text: str) -> tuple[str, ...]:
    """URLs with commas between them."""
    servers = tuple(each.strip() for each in text.strip().rstrip(",").split(","))
    return ClusterSettings(servers).servers


def _check_urls(what: str, urls: tuple[str, ...], schemes: tuple[str, ...], port: int) -> None:
    for number, url in enumerate(urls, 1):
        if not is_url(url, schemes):
            # By its number, because a URL may hold a password.
            raise ValueError(f"{what} {number} is not a URL such as {schemes[0]}://host:{port}")
