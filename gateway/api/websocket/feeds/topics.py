"""Market data: topics that their subscribers share, and the feed that keeps those of one kind."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Hashable, Sequence
from typing import Any, Protocol

from tapebook.gateway.api.session import Host
from tapebook.gateway.api.wire import encode
from tapebook.gateway.net.frames import frame
from tapebook.replay.replica import Listener


class Member(Protocol):
    def send(self, data: bytes, is_urgent: bool = False) -> None:
        """Queue a whole frame, without waiting. An urgent one goes ahead of others' pushes."""

    def close(self, code: int, reason: str) -> None: ...


class Following(Host, Protocol):
    """The front's engine, as far as the feeds need it."""

    listener: Listener | None
    after_round: list[Callable[[], None]]
    is_eager: bool
    after_pushes: Callable[[Callable[[], object]], None]

    def hurry(self) -> None: ...

    async def call(
        self, method: str, *params: object, dialect: str = "main", address: str = ""
    ) -> Any: ...


def push(method: str, params: object) -> bytes:
    return frame(encode({"method": method, "params": params, "id": None}))


class Topic(ABC):
    """Each member has a mark of what it has seen. Members with one mark share one push."""

    def __init__(self) -> None:
        self.members: dict[Member, Any] = {}

    @abstractmethod
    def join(self, member: Member) -> None:
        """Send the current value, now or as soon as it is known."""

    @abstractmethod
    def publish(self) -> None:
        """Its subject has changed."""

    def touch(self) -> None:  # noqa: B027
        """Its subject has just changed, and `publish` will follow."""

    def close(self) -> None:  # noqa: B027
        """The last member has left."""

    def advance(self, mark: object, render: Callable[[Any], Sequence[bytes]]) -> None:
        """Bring every member to `mark`. `render` gives the frames for one that has another."""
        frames: dict[int, Sequence[bytes]] = {}
        for member, seen in list(self.members.items()):
            if seen is not mark:
                if id(seen) not in frames:
                    frames[id(seen)] = render(seen)
                for each in frames[id(seen)]:
                    member.send(each)
                self.members[member] = mark


class LiveTopic(Topic):
    """A value that the follower's own engine has. None stands for no value yet."""

    def __init__(self) -> None:
        super().__init__()
        self._value: Any = None
        self._is_stale = True
        self._greeting: Sequence[bytes] | None = None

    @abstractmethod
    def read(self) -> Any: ...

    @abstractmethod
    def render(self, seen: Any, value: Any) -> bytes: ...

    def touch(self) -> None:
        self._is_stale = True

    def join(self, member: Member) -> None:
        # A newcomer gets this moment's value, but does not hurry the others' next push.
        self.members[member] = self._current()
        if self._greeting is None:
            self._greeting = self._changes(None)
        for each in self._greeting:
            member.send(each)

    def publish(self) -> None:
        self.advance(self._current(), self._changes)

    def _current(self) -> Any:
        if self._is_stale:
            self._is_stale, self._greeting = False, None
            if (value := self.read()) != self._value:
                self._value = value
        return self._value

    def _changes(self, seen: Any) -> Sequence[bytes]:
        return [] if seen == self._value else [self.render(seen, self._value)]


class PriceTopic(LiveTopic):
    def __init__(self, method: str, name: str, price: Callable[[], str | None]) -> None:
        super().__init__()
        self._method = method
        self._name = name
        self._price = price

    def read(self) -> str | None:
        return self._price()

    def render(self, seen: str | None, value: str) -> bytes:
        return push(self._method, [self._name, value])


class Feed:
    """A topic's key is the name of its subject, or a tuple that starts with that name."""

    def __init__(self, make: Callable[[Any], Topic], every_name: Collection[str] = ()) -> None:
        self.by_subject: dict[str, dict[Hashable, Topic]] = {}
        self._make = make
        self._every_name = every_name
        self._keys: dict[Member, Sequence[Hashable]] = {}
        self._wanting_all: set[Member] = set()
        self._touched: set[str] = set()

    def subscribe(self, member: Member, keys: Sequence[Hashable]) -> None:
        wanted = keys or list(self._every_name)
        # The new before the old are left, so that a topic in both lives on.
        for key in wanted:
            self._join(member, key)
        self._leave(member, set(self._keys.get(member, ())).difference(wanted))
        self._keys[member] = wanted
        (self._wanting_all.discard if keys else self._wanting_all.add)(member)

    def unsubscribe(self, member: Member) -> None:
        self._leave(member, self._keys.pop(member, ()))
        self._wanting_all.discard(member)

    def admit_new_names(self) -> None:
        """Extend the subscriptions to all, after the config has grown."""
        for member in self._wanting_all:
            for name in set(self._every_name).difference(self._keys[member]):
                self._join(member, name)
            self._keys[member] = list(self._every_name)

    def touch(self, subject: str) -> None:
        if subject in self.by_subject:
            self._touched.add(subject)
            for topic in self.by_subject[subject].values():
                topic.touch()

    def publish(self) -> None:
        touched, self._touched = self._touched, set()
        for subject in touched:
            for topic in self.by_subject.get(subject, {}).values():
                topic.publish()

    def _join(self, member: Member, key: Hashable) -> None:
        topics = self.by_subject.setdefault(_subject(key), {})
        if key not in topics:
            topics[key] = self._make(key)
        topics[key].join(member)

    def _leave(self, member: Member, keys: Collection[Hashable]) -> None:
        for key in keys:
            topics = self.by_subject[_subject(key)]
            del topics[key].members[member]
            if not topics[key].members:
                topics.pop(key).close()
                if not topics:
                    del self.by_subject[_subject(key)]


def _subject(key: Any) -> str:
    subject: str = key[0] if isinstance(key, tuple) else key
    return subject
