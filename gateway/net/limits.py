"""The sizes and times that hold on every port, and the one way to limit a rate."""
# Compiled by mypyc.

from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Final

HEAD_BYTES_MAX: Final = 2**14
BODY_BYTES_MAX: Final = 2**20
PUBLIC_BODY_BYTES_MAX: Final = 2**16
PIPELINED_MAX: Final = 1_000
PIPELINED_BYTES_MAX: Final = 2**20
STREAMS_MAX: Final = 100
HELD_BYTES_MAX: Final = 256 * 2**20
HANDSHAKE_SECONDS_MAX: Final = 10
STALLED_SECONDS_MAX: Final = 30
LINGER_SECONDS: Final = 5
CLIENTS_MAX: Final = 100_000
# A client that has been quiet may use this many seconds' worth of a rate at once.
BURST_SECONDS: Final = 2


class _Bucket:
    def __init__(self, tokens: float, time: float) -> None:
        self.tokens = tokens
        self.time = time


class RateLimiter:
    """A token bucket for each client. Beyond `clients_max`, the longest silent is forgotten."""

    def __init__(self, per_second: float, burst: float, clients_max: int = CLIENTS_MAX) -> None:
        self._per_second = per_second
        self._burst = burst
        self._clients_max = clients_max
        self._buckets: OrderedDict[Hashable, _Bucket] = OrderedDict()
        self._touch: Callable[[Hashable], None] = self._buckets.move_to_end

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
        bucket = self._buckets.get(client)
        if bucket is None:
            bucket = self._buckets[client] = _Bucket(self._burst, now)
            if len(self._buckets) > self._clients_max:
                self._buckets.popitem(last=False)
        else:
            self._touch(client)
        tokens = min(self._burst, bucket.tokens + (now - bucket.time) * self._per_second) - cost
        bucket.tokens, bucket.time = tokens, now
        return 0.0 if tokens >= 0 else -tokens / self._per_second
