"""Which orders and stops of account 0 a client id names."""

from collections import OrderedDict, deque
from typing import Final

from tapebook.engine.market import Order, Stop
from tapebook.engine.terms import MICROSECONDS

CLIENT_ID_SECONDS: Final = 86_400

Name = tuple[int, str]  # a user, and a client id


class ClientIds:
    def __init__(self) -> None:
        # Public orders whose repeat gives them again, even when they have ended. Oldest first.
        self.recent: OrderedDict[Name, Order | Stop] = OrderedDict()
        self._recent_by_user: dict[int, deque[Name]] = {}
        # Nearly every name has one open order, and a dict for each would double an order's memory.
        self._open: dict[Name, Order | Stop] = {}
        self._others: dict[Name, dict[int, Order | Stop]] = {}

    def add(self, name: Name, entry: Order | Stop) -> None:
        if name in self._open:
            self._others.setdefault(name, {})[entry.id] = entry
        else:
            self._open[name] = entry

    def remove(self, name: Name, entry: Order | Stop) -> None:
        others = self._others.get(name)
        if others is None:
            del self._open[name]
            return
        if others.pop(entry.id, None) is None:
            self._open[name] = others.popitem()[1]
        if not others:
            del self._others[name]

    def count_open(self) -> int:
        return len(self._open) + sum(len(others) for others in self._others.values())

    def all_open(self, name: Name) -> list[Order | Stop]:
        """Lowest id first."""
        if name not in self._open:
            return []
        return sorted([self._open[name], *self._others.get(name, {}).values()], key=id_of)

    def newest(self, name: Name) -> Order | Stop | None:
        """An open one, or else one that is still remembered."""
        return self.all_open(name)[-1] if name in self._open else self.recent.get(name)

    def first(self, name: Name, time: int) -> Order | Stop | None:
        """The public order that this names for a day."""
        found = self.recent.get(name)
        return None if found is None or _has_expired(found, time) else found

    def remember(self, name: Name, entry: Order | Stop, most: int) -> None:
        """With `most` above 0, its user's oldest are forgotten beyond that many."""
        recent = self.recent
        while recent and _has_expired(recent[next(iter(recent))], entry.ctime):
            self._forget_oldest(next(iter(recent))[0])
        self.restore(name, entry)
        while most and len(self._recent_by_user[name[0]]) > most:
            self._forget_oldest(name[0])

    def restore(self, name: Name, entry: Order | Stop) -> None:
        self.recent[name] = entry
        if name[0] not in self._recent_by_user:
            self._recent_by_user[name[0]] = deque()
        self._recent_by_user[name[0]].append(name)

    def _forget_oldest(self, user: int) -> None:
        own = self._recent_by_user[user]
        del self.recent[own.popleft()]
        if not own:
            del self._recent_by_user[user]


def id_of(entry: Order | Stop) -> int:
    return entry.id


def _has_expired(entry: Order | Stop, time: int) -> bool:
    return time - entry.ctime >= CLIENT_ID_SECONDS * MICROSECONDS
