"""Who may ask, and how often."""
# Compiled by mypyc.

import math
from collections.abc import Hashable
from time import monotonic
from typing import Final

from tapebook.engine.accounts.keys import ApiKey
from tapebook.gateway.api.errors import RateLimitError
from tapebook.gateway.api.keys.keeper import KeyKeeper
from tapebook.gateway.api.methods import Method
from tapebook.gateway.api.session import Host
from tapebook.gateway.config.web import WebSettings
from tapebook.gateway.net.limits import BURST_SECONDS, RateLimiter

ROWS_A_CALL: Final = 100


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
        self.count(client, min(float((rows - 1) // ROWS_A_CALL), self._burst - 1))


class Gate:
    def __init__(self, host: Host, keeper: KeyKeeper, settings: WebSettings) -> None:
        self.host = host
        self.by_address = Limit("this address", settings.address_rate)
        self.keeper = keeper
        self.settings = settings
        self.timestamp_seconds: int = settings.timestamp_seconds
        # How many replies have had each HTTP status. A rate needs the zeros too.
        self.statuses = dict.fromkeys((200, 400, 401, 403, 429, 500, 503, 504), 0)
        self._by_key = Limit("this key", settings.key_rate)
        self._by_method: dict[str, Limit] = {}

    def count(self, method: Method, key: ApiKey | None, address: str) -> None:
        """A key is counted only once it is proven, so that no one can use up another's rate."""
        if key is not None:
            self._by_key.count(key.spec.access_key)
        if method.rate:
            if method.name not in self._by_method:
                self._by_method[method.name] = Limit(method.name, method.rate)
            self._by_method[method.name].count(address)

    def count_reply(self, status: int) -> None:
        self.statuses[status] = self.statuses.get(status, 0) + 1
