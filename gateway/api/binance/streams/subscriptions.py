"""What one connection listens to. Each subscription is a member of the hub by itself."""

from collections.abc import Callable, Hashable
from functools import partial

from tapebook.gateway.api.errors import invalid
from tapebook.gateway.api.websocket.feeds.hub import Hub
from tapebook.gateway.api.websocket.feeds.topics import Member


class Subscription:
    """`last_words` is a frame that it sends as it ends."""

    def __init__(
        self, socket: Member, kind: str, key: Hashable, user: int | None = None,
        access_key: str | None = None, last_words: Callable[[], bytes] | None = None,
    ) -> None:  # fmt: skip
        self.send = socket.send
        self.kind = kind
        self.key = key
        self.user = user
        self.access_key = access_key
        self._socket = socket
        self._last_words = last_words

    def take_leave(self) -> None:
        if self._last_words is not None:
            self.send(self._last_words())

    def close(self, code: int, reason: str) -> None:
        self.take_leave()
        self._socket.close(code, reason)


class Subscriptions:
    def __init__(self, hub: Hub, socket: Member) -> None:
        self.hub = hub
        self.socket = socket
        self.by_name: dict[Hashable, Subscription] = {}
        self.count = 0  # of all that it has ever had
        # Changes wait here, so that no push comes before its acknowledgement.
        self._changes: list[Callable[[], None]] = []
        self._joined: set[Subscription] = set()
        self._has_ended = False

    def add(self, named: dict[Hashable, Subscription]) -> None:
        new = {name: each for name, each in named.items() if name not in self.by_name}
        if len(self.by_name) + len(new) > (most := self.hub.settings.subscriptions_max):
            raise invalid(f"a connection has up to {most} subscriptions")
        self.by_name |= new
        self.count += len(new)
        self._changes += [partial(self._join, each) for each in new.values()]

    def remove(self, name: Hashable) -> None:
        if (found := self.by_name.pop(name, None)) is not None:
            self._changes += [partial(self._leave, found), found.take_leave]

    def after_reply(self) -> None:
        changes, self._changes = self._changes, []
        for change in () if self._has_ended else changes:
            change()

    def end(self) -> None:
        self._has_ended = True
        for each in list(self._joined):
            self._leave(each)

    def _join(self, member: Subscription) -> None:
        self._joined.add(member)
        self.hub.subscribe(member, member.kind, [member.key], member.user)
        self.hub.watch_key(member, member.access_key)

    def _leave(self, member: Subscription) -> None:
        self._joined.discard(member)
        self.hub.forget(member)
