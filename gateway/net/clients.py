"""Who a client is: the address that its limits count against."""

import ipaddress
from collections.abc import Iterable
from functools import lru_cache

# One IPv6 customer has a whole network of this size.
_IPV6_PREFIX = 64


class Proxies:
    """The proxies whose `X-Forwarded-For` is believed, as addresses or networks."""

    def __init__(self, trusted: Iterable[str]) -> None:
        self._networks = [ipaddress.ip_network(each, strict=False) for each in trusted]
        # Behind a proxy it is asked for every request.
        self.client = lru_cache(1_024)(self._client)

    def _client(self, peer: str, forwarded_for: str = "") -> str:
        """The address that limits count against: the nearest hop that is not a trusted proxy.

        `forwarded_for` is all of the request's `X-Forwarded-For` headers, joined by commas.
        Hops further left are the client's own words, and are never read.
        """
        address = _address(peer)
        if address is None:
            return peer
        hops = forwarded_for.split(",")
        while hops and self._trusts(address):
            hop = _address(hops.pop())
            if hop is None:
                break
            address = hop
        if address.version == 6:
            return str(ipaddress.IPv6Network((int(address), _IPV6_PREFIX), strict=False))
        return str(address)

    def includes(self, peer: str) -> bool:
        address = _address(peer)
        return address is not None and self._trusts(address)

    def _trusts(self, address: ipaddress.IPv4Address | ipaddress.IPv6Address) -> bool:
        return any(address in network for network in self._networks)


def _address(text: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    text = text.strip()
    if text.startswith("["):
        text = text[1:].partition("]")[0]
    elif text.count(":") == 1:
        text = text.partition(":")[0]  # some proxies add the port
    try:
        address = ipaddress.ip_address(text)
    except ValueError:
        return None
    return getattr(address, "ipv4_mapped", None) or address
