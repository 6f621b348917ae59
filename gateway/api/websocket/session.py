"""What one connection is: who has signed in on it, and what it has subscribed to."""

from collections.abc import Callable, Hashable, Sequence
from typing import Any

from tapebook.gateway.api.backend.shapes import ACKNOWLEDGED
from tapebook.gateway.api.errors import invalid
from tapebook.gateway.api.methods import Source
from tapebook.gateway.api.websocket.feeds.hub import Hub
from tapebook.gateway.api.websocket.identity import Authenticator, Identity
from tapebook.gateway.config.websocket import WebSocketSettings
from tapebook.gateway.net.allowance import TURN_SHARE, Allowance, Turns
from tapebook.gateway.net.outbox import Outbox
from tapebook.gateway.node.followers.follower import Follower

HISTORY_LANES = 2


class Services:
    """What all sessions of a process share."""

    def __init__(
        self,
        follower: Follower,
        hub: Hub,
        authenticator: Authenticator,
        settings: WebSocketSettings,
    ) -> None:
        self.follower = follower
        self.hub = hub
        self.authenticator = authenticator
        self.settings = settings
        self.history_turns = Turns("the history", HISTORY_LANES, TURN_SHARE)


class Session:
    def __init__(self, services: Services, outbox: Outbox, allowance: Allowance) -> None:
        self.services = services
        self.outbox = outbox
        self.allowance = allowance
        self.identity: Identity | None = None
        # Changes of subscription wait here, so that no push comes before its acknowledgement.
        self.after_reply: list[Callable[[], None]] = []
        self._counts: dict[str, int] = {}

    @property
    def user(self) -> int:
        assert self.identity is not None
        return self.identity.user

    def source(self) -> Source:
        return self.services.follower.source()

    def sign_in(self, identity: Identity) -> object:
        hub = self.services.hub
        if self.identity is not None and self.identity.user != identity.user:
            for kind in hub.private:
                self.unsubscribe(kind)
        self.identity = identity
        hub.watch_key(self.outbox, identity.access_key)
        return ACKNOWLEDGED

    def subscribe(self, kind: str, keys: Sequence[Hashable]) -> object:
        """Replace the subscription of this kind. No keys means all."""
        counts = {**self._counts, kind: max(len(keys), 1)}
        limit = self.services.settings.subscriptions_max
        if sum(counts.values()) > limit:
            raise invalid(f"a connection's subscriptions hold up to {limit} names in all")
        self._counts = counts
        hub = self.services.hub
        user = self.user if kind in hub.private else None
        self.after_reply.append(lambda: hub.subscribe(self.outbox, kind, keys, user))
        return ACKNOWLEDGED

    def unsubscribe(self, kind: str) -> object:
        self._counts.pop(kind, None)
        self.after_reply.append(lambda: self.services.hub.unsubscribe(self.outbox, kind))
        return ACKNOWLEDGED

    async def history(self, method: str, *params: object, dialect: str = "main") -> Any:
        """A backend query's result, in this address's turn."""
        async with self.services.history_turns.of(self.allowance.address):
            return await self.services.follower.call(method, *params, dialect=dialect)

    def end(self) -> None:
        self.after_reply.clear()
        self.services.hub.forget(self.outbox)
