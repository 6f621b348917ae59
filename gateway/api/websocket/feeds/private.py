"""A user's own pushes. Members are kept by user, so an event can reach no one else's."""

from collections import defaultdict
from collections.abc import Callable, Container, Hashable, Sequence

from tapebook.engine import events as e
from tapebook.engine.accounts.ledger import Asset
from tapebook.engine.state import State
from tapebook.gateway.api.backend.shapes import balances_json
from tapebook.gateway.api.websocket.feeds.topics import Member, push


def touched_balances(events: list[e.Event], users: Container[int]) -> dict[int, dict[str, Asset]]:
    """By user and by name, the assets of account 0 whose balance these events may have changed."""
    touched: dict[int, dict[str, Asset]] = {}

    def touch(user: int, account: int, asset: Asset) -> None:
        if account == 0 and user in users:
            touched.setdefault(user, {})[asset.name] = asset

    for event in events:
        if isinstance(event, e.BalanceChanged | e.BalanceLocked):
            touch(event.user, event.account, event.asset)
        elif isinstance(event, e.OrderChanged):
            trader = event.order.trader
            touch(trader.user, trader.account, event.order.paying().asset)
        elif isinstance(event, e.StopChanged) and event.stop.frozen:
            touch(event.stop.request.user, event.stop.request.account, event.stop.paid_asset())
        elif isinstance(event, e.PositionChanged):
            for user in (event.position.user, event.position.house_user):
                touch(user, 0, event.position.contract.asset)
    return touched


class PrivateFeed:
    def __init__(self) -> None:
        # The names that each member wants. None at all means every name.
        self.by_user: dict[int, dict[Member, frozenset[Hashable]]] = {}
        self._users: dict[Member, int] = {}

    def subscribe(self, member: Member, names: Sequence[Hashable], user: int) -> None:
        self.unsubscribe(member)
        self._users[member] = user
        self.by_user.setdefault(user, {})[member] = frozenset(names)

    def unsubscribe(self, member: Member) -> None:
        user = self._users.pop(member, None)
        if user is not None:
            del self.by_user[user][member]
            if not self.by_user[user]:
                del self.by_user[user]

    def send(self, user: int, name: str, method: str, params: Callable[[], object]) -> None:
        frame = b""
        for member, names in self.by_user.get(user, {}).items():
            if not names or name in names:
                frame = frame or push(method, params())
                member.send(frame, is_urgent=True)


class AssetFeed(PrivateFeed):
    def __init__(self, state: State, as_array: bool) -> None:
        super().__init__()
        self._state = state
        self._as_array = as_array
        self._touched: defaultdict[int, dict[str, Asset]] = defaultdict(dict)

    def hear(self, events: list[e.Event]) -> None:
        if self.by_user:
            for user, assets in touched_balances(events, self.by_user).items():
                self._touched[user] |= assets

    def publish(self) -> None:
        for user, touched in self._touched.items():
            frames: dict[frozenset[Hashable], bytes] = {}
            for member, names in self.by_user.get(user, {}).items():
                assets = [each for name, each in touched.items() if not names or name in names]
                if assets and names not in frames:
                    json = balances_json(self._state, user, 0, assets, "freeze")
                    frames[names] = push("asset.update", [json] if self._as_array else json)
                if assets:
                    member.send(frames[names])
        self._touched.clear()
