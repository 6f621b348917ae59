"""What one connection is: who has signed in on it, and what it has subscribed to."""

from collections.abc import Callable, Hashable, Sequence
from functools import partial

from tapebook.gateway.api.backend.shapes import ACKNOWLEDGED
from tapebook.gateway.api.errors import invalid
from tapebook.gateway.api.websocket.feeds.hub import Hub
from tapebook.gateway.api.websocket.feeds.topics import Member
from tapebook.gateway.api.websocket.identity import Authenticator, Identity
from tapebook.gateway.net.allowance import Allowance


class Peer:
    def __init__(
        self, hub: Hub, authenticator: Authenticator, member: Member, allowance: Allowance
    ) -> None:
        self.hub = hub
        self.authenticator = authenticator
        self.allowance = allowance
        self.identity: Identity | None = None
        self._member = member
        # Changes of subscription wait here, so that no push comes before its acknowledgement.
        self._changes: list[Callable[[], None]] = []
        self._counts: dict[str, int] = {}
        self._has_ended = False

    def sign_in(self, identity: Identity) -> object:
        if self.identity is not None and self.identity.user != identity.user:
            for kind in self.hub.private.keys() & self._counts:
                self.unsubscribe(kind)
        self.identity = identity
        if not self._has_ended:
            self.hub.watch_key(self._member, identity.access_key)
        return ACKNOWLEDGED

    def subscribe(
        self, kind: str, keys: Sequence[Hashable] | None, user: int | None = None
    ) -> object:
        """Replace the subscription of this kind. No keys means all, and None means none."""
        if keys is None:
            return self.unsubscribe(kind)
        counts = {**self._counts, kind: max(len(keys), 1)}
        limit = self.hub.settings.subscriptions_max
        if sum(counts.values()) > limit:
            raise invalid(f"a connection's subscriptions hold up to {limit} names in all")
        self._counts = counts
        self._changes.append(partial(self.hub.subscribe, self._member, kind, keys, user))
        return ACKNOWLEDGED

    def unsubscribe(self, kind: str) -> object:
        self._counts.pop(kind, None)
        self._changes.append(partial(self.hub.unsubscribe, self._member, kind))
        return ACKNOWLEDGED

    def after_reply(self) -> None:
        with self.allowance.working():
            while self._changes and not self._has_ended:
                self._changes.pop(0)()

    def end(self) -> None:
        self._has_ended = True
        self.hub.forget(self._member)
