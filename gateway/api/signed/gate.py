"""Who may ask, and how often."""

import math
from collections.abc import Hashable

import trio

from tapebook.engine.keys import ApiKey
from tapebook.engine.terms import MICROSECONDS
from tapebook.gateway.api.errors import RpcError, unavailable
from tapebook.gateway.api.keys.keeper import KeyKeeper
from tapebook.gateway.api.signed.errors import FORBIDDEN, UNAUTHORIZED, RateLimitError, failure
from tapebook.gateway.api.signed.methods import PUBLIC, SignedMethod
from tapebook.gateway.api.signed.parameters import PAGE_ROWS_MAX
from tapebook.gateway.api.signed.signature import Signature
from tapebook.gateway.config.web import WebSettings
from tapebook.gateway.net.clients import RateLimiter
from tapebook.gateway.node.followers.follower import Follower

# A client that has been quiet may send this many seconds' worth of requests at once.
BURST_SECONDS = 2


class Limit:
    def __init__(self, whose: str, per_second: float) -> None:
        self._whose = whose
        self._burst = max(per_second * BURST_SECONDS, 1)
        self._limiter = RateLimiter(per_second, self._burst)

    def count(self, client: Hashable, calls: float = 1) -> None:
        if seconds := self._limiter.take(client, trio.current_time(), calls):
            raise RateLimitError(self._whose, math.ceil(seconds))

    def count_rows(self, client: Hashable, rows: int) -> None:
        """What a call that is counted already adds by its size. It always fits in a full burst."""
        self.count(client, min((rows - 1) // PAGE_ROWS_MAX, self._burst - 1))


class Gate:
    def __init__(self, follower: Follower, keeper: KeyKeeper, settings: WebSettings) -> None:
        self.by_address = Limit("this address", settings.address_rate)
        self._by_key = Limit("this key", settings.key_rate)
        self._by_method: dict[str, Limit] = {}
        self._follower = follower
        self._keeper = keeper
        self._timestamp_seconds = settings.timestamp_seconds

    async def authenticate(self, signature: Signature | None) -> ApiKey | None:
        if signature is None:
            return None
        off = abs(self._follower.source().now / MICROSECONDS - signature.time)
        if off > self._timestamp_seconds:
            cause = f"Timestamp: it is {math.ceil(off)} s off the server's clock"
            raise failure(UNAUTHORIZED, f"{cause}, and may be {self._timestamp_seconds} s off")
        await self._catch_up()
        key = self._in_force(signature.access_key)
        signature.check(self._keeper.secret_key(key))
        return key

    async def admit(self, method: SignedMethod, key: ApiKey | None, address: str) -> None:
        """Afterwards the follower's state holds all that was acknowledged before."""
        await self._catch_up()
        if key is not None:
            # Counted only once it is proven, so that no one can use up another's allowance.
            self._by_key.count(self._in_force(key.spec.access_key).spec.access_key)
        if method.rate:
            if method.name not in self._by_method:
                self._by_method[method.name] = Limit(method.name, method.rate)
            self._by_method[method.name].count(address)
        if method.permission == PUBLIC:
            return
        if key is None:
            raise failure(UNAUTHORIZED, f"{method.name} needs a signature in the query")
        if method.permission not in key.spec.permissions:
            raise failure(FORBIDDEN, f"this key lacks the permission {method.permission!r}")

    def _in_force(self, access_key: str) -> ApiKey:
        key = self._follower.state.keys.by_access_key.get(access_key)
        if key is None:
            raise failure(UNAUTHORIZED, "AccessKey: there is no such key, or it is revoked")
        return key

    async def _catch_up(self) -> None:
        try:
            await self._follower.sync()
        except RpcError as error:
            # Not a timeout, which would leave a trader unsure whether the order was placed.
            raise unavailable(error.data) from None
