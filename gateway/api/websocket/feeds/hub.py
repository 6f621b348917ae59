"""Hears the engine's events, and tells the feeds that they concern.

Order events and notices go out at once. The rest only mark what has changed, and are published
together in rounds. Rounds come as often as the front can afford, which depends on its subscribers.
"""

from collections.abc import Callable, Hashable, Sequence
from functools import partial

import trio
from msgspec import Raw

from tapebook.engine import events as e
from tapebook.engine.commands import Command
from tapebook.engine.money import format_decimal
from tapebook.engine.outcomes import Outcome
from tapebook.engine.settings import INDEX_SUFFIX
from tapebook.engine.terms import INDEX_PREC, MICROSECONDS
from tapebook.gateway.api.backend.shapes import last_price, order_json, stop_json
from tapebook.gateway.api.backend.stops import firing_json
from tapebook.gateway.api.histogram import Histogram
from tapebook.gateway.api.websocket.feeds.deals import DealsTopic
from tapebook.gateway.api.websocket.feeds.depth import Books, DepthTopic
from tapebook.gateway.api.websocket.feeds.history import Historian, KlineTopic, StatusTopic
from tapebook.gateway.api.websocket.feeds.private import AssetFeed, PrivateFeed
from tapebook.gateway.api.websocket.feeds.topics import Feed, Following, Member, PriceTopic
from tapebook.gateway.config.websocket import WebSocketSettings
from tapebook.gateway.net.frames import POLICY, TRY_LATER

# Two rounds of market data begin this far apart. Until a deal, fan-out gets half of the time.
MERGE_SECONDS_MIN = 0.01
MERGE_SECONDS_MAX = 0.05
# Making a round's pushes holds up orders, so it gets no more than this part of the time.
PUBLISH_SHARE = 0.15
_REVOKED = "the API key is revoked"


class Hub:
    def __init__(
        self, follower: Following, settings: WebSocketSettings, nursery: trio.Nursery
    ) -> None:
        self.follower = follower
        self.settings = settings
        self._state = state = follower.state
        self.historian = historian = Historian(follower, nursery)
        markets = state.markets
        self.public = {
            "kline": Feed(lambda key: KlineTopic(historian, *key)),
            "price": Feed(self._price_topic, markets),
            "state": Feed(lambda name: StatusTopic(historian, settings, name, False), markets),
            "today": Feed(lambda name: StatusTopic(historian, settings, name, True), markets),
            "deals": Feed(lambda name: DealsTopic(historian, markets[name]), markets),
            "depth": Feed(partial(DepthTopic, follower, Books(state))),
            "index": Feed(self._index_topic, state.indexes),
        }
        self._assets = AssetFeed(state, settings.asset_update == "array")
        self.private = {"order": PrivateFeed(), "asset": self._assets, "notice": PrivateFeed()}
        # Each gets every command's events. Another face adds its own here, and its feeds above.
        self.hearers: list[Callable[[list[e.Event]], None]] = [self._assets.hear]
        self._kinds: dict[Member, set[str]] = {}
        self._access_keys: dict[Member, str] = {}
        self._name_count = len(markets) + len(state.indexes)
        # What the present round has changed.
        self._booked: set[str] = set()
        self._traded: set[str] = set()
        self._has_news = trio.Event()
        self._rest = trio.CancelScope()
        self._next_round_from = 0.0
        self.push_seconds = Histogram()
        self._news_since = 0  # the stamp of the oldest command that is not published yet
        follower.after_round.append(self._after_round)
        self._listen_if_needed()
        nursery.start_soon(self._publish)

    def subscribe(
        self, member: Member, kind: str, keys: Sequence[Hashable], user: int | None
    ) -> None:
        if user is None:
            self.public[kind].subscribe(member, keys)
        else:
            self.private[kind].subscribe(member, keys, user)
        self._kinds.setdefault(member, set()).add(kind)
        self._listen_if_needed()

    def unsubscribe(self, member: Member, kind: str) -> None:
        if kind in self._kinds.get(member, ()):
            (self.public.get(kind) or self.private[kind]).unsubscribe(member)
            self._kinds[member].remove(kind)
            if not self._kinds[member]:
                del self._kinds[member]
            self._listen_if_needed()

    def watch_key(self, member: Member, access_key: str | None) -> None:
        """Close the member when this key is revoked."""
        self._access_keys.pop(member, None)
        if access_key is not None and access_key in self._state.keys.by_access_key:
            self._access_keys[member] = access_key
        elif access_key is not None:  # since its call was let in
            member.close(POLICY, _REVOKED)
        self._listen_if_needed()

    def forget(self, member: Member) -> None:
        for kind in list(self._kinds.get(member, ())):
            self.unsubscribe(member, kind)
        self.watch_key(member, None)

    def close_subscribers(self, reason: str) -> None:
        for member in self._kinds:
            member.close(TRY_LATER, reason)

    def _listen_if_needed(self) -> None:
        is_needed = bool(self._kinds or self._access_keys)
        follower = self.follower
        if is_needed and follower.listener is None:
            follower.hurry()
        follower.listener = self._hear if is_needed else None
        follower.is_eager = is_needed

    def _hear(self, command: Command, outcome: Outcome, events: list[e.Event]) -> None:
        self._news_since = self._news_since or self._state.time
        for hear in self.hearers:
            hear(events)
        for event in events:
            if isinstance(event, e.OrderChanged):
                self._hear_order(event)
            elif isinstance(event, e.Deal):
                self._traded.add(event.market.name)
                for topic in self.public["deals"].by_subject.get(event.market.name, {}).values():
                    assert isinstance(topic, DealsTopic)
                    topic.add(event)
            elif not isinstance(event, e.BalanceChanged):
                self._hear_rare(event)

    def _hear_order(self, event: e.OrderChanged) -> None:
        order, orders = event.order, self.private["order"]
        trader = order.trader
        self._booked.add(trader.market.name)
        if trader.account == 0 and trader.user in orders.by_user:
            name = trader.market.name
            orders.send(trader.user, name, "order.update", lambda: [event.kind, order_json(order)])

    def _hear_stop(self, event: e.StopChanged) -> None:
        stop, request = event.stop, event.stop.request

        def params() -> object:
            fate = firing_json(event) if event.kind == e.FIRED else {}
            return [event.kind, stop_json(stop) | fate]

        if request.account == 0:
            self.private["order"].send(request.user, request.market, "order.update_stop", params)

    def _hear_rare(self, event: e.Event) -> None:
        if isinstance(event, e.StopChanged):
            self._hear_stop(event)
        elif isinstance(event, e.PhaseChanged):
            self.public["state"].touch(event.market.name)
        elif isinstance(event, e.IndexPriced):
            self.public["index"].touch(event.name)
            for feed in ("kline", "state"):
                self.public[feed].touch(event.name + INDEX_SUFFIX)
        elif isinstance(event, e.MessageSent):
            message = Raw(event.message)
            self.private["notice"].send(event.user, "", "notice.update", lambda: [message])
        elif isinstance(event, e.KeyRevoked):
            for member, access_key in self._access_keys.items():
                if access_key == event.key.spec.access_key:
                    member.close(POLICY, _REVOKED)

    def _after_round(self) -> None:
        for name in self._booked | self._traded:
            self.public["depth"].touch(name)
        for name in self._traded:
            for kind in ("deals", "price", "kline", "state", "today"):
                self.public[kind].touch(name)
        if self._traded:
            self._rest.deadline = self._next_round_from
        self._booked.clear()
        self._traded.clear()
        name_count = len(self._state.markets) + len(self._state.indexes)
        if name_count != self._name_count:
            self._name_count = name_count
            for feed in self.public.values():
                feed.admit_new_names()
        if self._kinds:
            self._has_news.set()
        else:
            self._news_since = 0

    async def _publish(self) -> None:
        while True:
            await self._has_news.wait()
            self._has_news = trio.Event()
            started, is_sent = trio.current_time(), trio.Event()
            self._assets.publish()
            for feed in self.public.values():
                feed.publish()
            if self._news_since:
                self.push_seconds.add(
                    (self.follower.source().now - self._news_since) / MICROSECONDS
                )
                self._news_since = 0
            self.follower.after_pushes(is_sent.set)
            least = (trio.current_time() - started) / PUBLISH_SHARE
            self._next_round_from = started + min(max(least, MERGE_SECONDS_MIN), MERGE_SECONDS_MAX)
            # A deal cuts the rest short. Those whom this round has not reached get both at once.
            with trio.move_on_at(started + MERGE_SECONDS_MAX) as self._rest:
                await is_sent.wait()
                took = trio.current_time() - started
                await trio.sleep_until(started + max(2 * took, MERGE_SECONDS_MIN))

    def _price_topic(self, name: str) -> PriceTopic:
        return PriceTopic("price.update", name, partial(last_price, self._state.markets[name]))

    def _index_topic(self, name: str) -> PriceTopic:
        index = self._state.indexes[name]
        return PriceTopic(
            "index.update",
            name,
            lambda: format_decimal(index.price, INDEX_PREC) if index.price else None,
        )
