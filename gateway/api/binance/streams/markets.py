"""The streams that a name can ask for, and which events move each."""

import re
from functools import partial

from tapebook.engine import events as e
from tapebook.engine.market import Order
from tapebook.engine.state import State
from tapebook.engine.terms import HIDDEN
from tapebook.gateway.api.binance.candles import INTERVALS
from tapebook.gateway.api.binance.streams import user
from tapebook.gateway.api.binance.streams.live import DiffsTopic, Stream, TopTopic, TradesTopic
from tapebook.gateway.api.binance.streams.summaries import KlineTopic, TickerTopic
from tapebook.gateway.api.errors import invalid, quoted
from tapebook.gateway.api.signed.symbols import listed_markets
from tapebook.gateway.api.websocket.feeds.hub import Hub
from tapebook.gateway.api.websocket.feeds.topics import Feed

_ALL_TICKERS = re.compile(r"!miniTicker@arr(@[13]000ms)?")
_TRADES, _DIFFS, _TOP, _KLINES, _TICKERS, _MINI_TICKERS = (
    f"binance {each}" for each in ("trades", "diffs", "top", "klines", "tickers", "mini tickers")
)
# The pace in a name changes nothing: each stream is at least as quick as Binance's quickest.
_PACE = "(@100ms|@1000ms)?"
_KINDS = {
    _TRADES: re.compile("trade|aggTrade"),
    _DIFFS: re.compile(f"depth{_PACE}"),
    _TOP: re.compile(f"depth(5|10|20){_PACE}|bookTicker"),
    _KLINES: re.compile(rf"kline_({'|'.join(INTERVALS)})(@\+08:00)?"),
    _TICKERS: re.compile("ticker"),
    _MINI_TICKERS: re.compile("miniTicker"),
}


def find_streams(state: State, names: list[str], is_combined: bool) -> list[tuple[str, Stream]]:
    """Each one's kind and key, or error 1."""
    markets = [each.name for each in listed_markets(state)]
    by_symbol = {each.lower(): each for each in reversed(markets)} | {
        each: each for each in markets
    }
    found = []
    for name in names:
        symbol, _, detail = name.partition("@")
        kind = next((kind for kind, form in _KINDS.items() if form.fullmatch(detail)), None)
        if _ALL_TICKERS.fullmatch(name):
            found.append((_MINI_TICKERS, Stream("", name, "miniTicker", is_combined)))
        elif kind is None or symbol not in by_symbol:
            raise invalid(f"{quoted(name)} is not a stream of this exchange")
        else:
            found.append((kind, Stream(by_symbol[symbol], name, detail, is_combined)))
    return found


class MarketFeeds:
    def __init__(self, hub: Hub) -> None:
        follower, historian = hub.follower, hub.historian
        self._feeds = {
            _TRADES: Feed(partial(TradesTopic, follower)),
            _DIFFS: Feed(partial(DiffsTopic, follower)),
            _TOP: Feed(partial(TopTopic, follower)),
            _KLINES: Feed(partial(KlineTopic, historian)),
            _TICKERS: Feed(partial(TickerTopic, historian)),
            _MINI_TICKERS: Feed(partial(TickerTopic, historian)),
        }
        hub.public |= self._feeds

    def hear(self, events: list[e.Event]) -> None:
        if not any(feed.by_subject for feed in self._feeds.values()):
            return
        for event in events:
            if isinstance(event, e.OrderChanged):
                if event.kind != e.FINISHED or not event.is_new:
                    self._hear_level(event.order, event.order.price)
            elif isinstance(event, e.Deal):
                self._hear_deal(event)
            elif isinstance(event, e.OrderAmended):
                self._hear_level(event.order, event.old_price)

    def _hear_level(self, order: Order, price: int) -> None:
        if not order.option & HIDDEN:
            name = order.trader.market.name
            for topic in self._feeds[_DIFFS].by_subject.get(name, {}).values():
                assert isinstance(topic, DiffsTopic)
                topic.prices[order.side].add(price)
            for kind in (_DIFFS, _TOP, _TICKERS):
                self._feeds[kind].touch(name)

    def _hear_deal(self, deal: e.Deal) -> None:
        name = deal.market.name
        for topic in self._feeds[_TRADES].by_subject.get(name, {}).values():
            assert isinstance(topic, TradesTopic)
            topic.add(deal)
        for kind in (_TRADES, _KLINES, _TICKERS, _MINI_TICKERS):
            self._feeds[kind].touch(name)
        self._feeds[_MINI_TICKERS].touch("")


def add_streams(hub: Hub) -> None:
    users = hub.private[user.KIND] = user.UserFeed(hub.follower.state)
    hub.hearers += [users.hear, MarketFeeds(hub).hear]
