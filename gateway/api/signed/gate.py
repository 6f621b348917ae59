"""Who may ask, and how often."""
# Compiled by mypyc.

import math
from collections.abc import Hashable
from time import monotonic

from tapebook.engine.keys import ApiKey
from tapebook.engine.terms import MICROSECONDS
from tapebook.gateway.api.keys.keeper import KeyKeeper
from tapebook.gateway.api.methods import Method
from tapebook.gateway.api.session import Host
from tapebook.gateway.api.signed.errors import FAILURES, UNAUTHORIZED, RateLimitError, failure
from tapebook.gateway.api.signed.parameters import PAGE_ROWS_MAX
from tapebook.gateway.api.signed.signature import Signature
from tapebook.gateway.config.web import WebSettings
from tapebook.gateway.net.limits import BURST_SECONDS, RateLimiter


class Limit:
    def __init__(self, whose: str, per_second: float) -> None:
        self._whose = whose
        self._burst = max(per_second * BURST_SECONDS, 1.0)
        self._limiter = RateLimiter(per_second, self._burst)

    def count(self, client: Hashable, calls: float = 1) -> None:
        if seconds := self._limiter.take(client, monotonic(), calls):
            raise RateLimitError(self._whose, math.ceil(seconds))

    def count_rows(self, client: Hashable, rows: int) -> None:
        """What a call that is counted already adds by its size. It always fits in a full burst."""
        self.count(client, min(float((rows - 1) // PAGE_ROWS_MAX), self._burst - 1))


class Gate:
    def __init__(self, host: Host, keeper: KeyKeeper, settings: WebSettings) -> None:
        self.host = host
        self.by_address = Limit("this address", settings.address_rate)
        # How many replies have had each HTTP status. A rate needs the zeros too.
        self.statuses = {200: 0} | {status: 0 for status, _ in FAILURES.values()}
        self._by_key = Limit("this key", settings.key_rate)
        self._by_method: dict[str, Limit] = {}
        self._keeper = keeper
        self._timestamp_seconds = settings.timestamp_seconds

    def authenticate(self, signature: Signature) -> ApiKey:
        source = self.host.source()
        off = abs(source.now / MICROSECONDS - signature.time)
        if off > self._timestamp_seconds:
            cause = f"Timestamp: it is {math.ceil(off)} s off the server's clock"
            raise failure(UNAUTHORIZED, f"{cause}, and may be {self._timestamp_seconds} s off")
        key = self.in_force(signature.access_key)
        if not signature.is_proven:
            signature.check(self._keeper.secret_key(key))
        return key

    def in_force(self, access_key: str) -> ApiKey:
        key = self.host.state.keys.by_access_key.get(access_key)
        if key is None:
            raise failure(UNAUTHORIZED, "AccessKey: there is no such key, or it is revoked")
        return key

    def count(self, method: Method, key: ApiKey | None, address: str) -> None:
        """A key is counted only once it is proven, so that no one can use up another's rate."""
        if key is not None:
            self._by_key.count(key.spec.access_key)
        if method.rate:
            if method.name not in self._by_method:
                self._by_method[method.name] = Limit(method.name, method.rate)
            self._by_method[method.name].count(address)
