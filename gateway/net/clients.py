"""For the public ports: who a client is, and how often it may ask."""

import ipaddress
from collections import OrderedDict
from collections.abc import Hashable, Iterable

CLIENTS_MAX = 100_000
# One IPv6 customer has a whole network of this size.
_IPV6_PREFIX = 64


class Proxies:
    """The proxies whose `X-Forwarded-For` is believed, as addresses or networks."""

    def __init__(self, trusted: Iterable[str]) -> None:
        """Raises ValueError, so that a section of settings can check itself with it."""
        try:
            self._networks = [ipaddress.ip_network(each, strict=False) for each in trusted]
        except ValueError as error:
            raise ValueError(f"trusted_proxies: {error}") from None

    def client(self, peer: str, forwarded_for: str = "") -> str:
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


class RateLimiter:
    """A token bucket for each client. Beyond `clients_max`, the longest silent is forgotten."""

    def __init__(self, per_second: float, burst: float, clients_max: int = CLIENTS_MAX) -> None:
        self._per_second = per_second
        self._burst = burst
        self._clients_max = clients_max
        self._buckets: OrderedDict[Hashable, tuple[float, float]] = OrderedDict()

    def take(self, client: Hashable, now: float, cost: float = 1) -> float:
        """Spend `cost` and return 0, or spend nothing and return the seconds until it could be.

        `now` is a monotonic clock's, in seconds. No cost counts as more than the burst.
        """
        cost = min(cost, self._burst)
        wait = self.owe(client, now, cost)
        if wait:
            self.owe(client, now, -cost)
        return wait

    def owe(self, client: Hashable, now: float, cost: float = 1) -> float:
        """Spend `cost` in any case, and return the seconds until the client is out of debt."""
        tokens, then = self._buckets.pop(client, (self._burst, now))
        tokens = min(self._burst, tokens + (now - then) * self._per_second) - cost
        self._buckets[client] = (tokens, now)
        if len(self._buckets) > self._clients_max:
            self._buckets.popitem(last=False)
        return max(-tokens, 0) / self._per_second
