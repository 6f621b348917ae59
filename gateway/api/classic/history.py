"""History and market data"""

from typing import Any

from tapebook.engine.accounts.ledger import Asset
from tapebook.engine.market import Market
from tapebook.engine.terms import BOTH_SIDES
from tapebook.gateway.api.backend import MAIN, history, klines
from tapebook.gateway.api.backend.history import ASSET_OR_ALL, END, PAGE, START
from tapebook.gateway.api.backend.history_shapes import finished_json
from tapebook.gateway.api.backend.parameters import BUSINESS, MARKET, ORDER_ID, SIDE_OR_BOTH, USER
from tapebook.gateway.api.backend.shapes import Json
from tapebook.gateway.api.classic import CLASSIC
from tapebook.gateway.api.methods import Source

_BUSINESS = BUSINESS.optional("", "one name; empty means all")
_CHANGE = ("time", "asset", "business", "change", "balance", "detail")
_FILL = ("time", "user", "id", "role", "price", "amount", "deal", "fee", "deal_order_id")
_ORDER = (
    *("id", "ctime", "ftime", "user", "market", "source", "type", "side", "price", "amount"),
    *("taker_fee", "maker_fee", "deal_stock", "deal_money", "deal_fee"),
)


def _only(names: tuple[str, ...], record: Json) -> Json:
    return {name: record[name] for name in names}


def _page_with_only(names: tuple[str, ...], page: dict[str, Any]) -> Json:
    return page | {"records": [_only(names, record) for record in page["records"]]}


@CLASSIC.history("balance.history", USER, ASSET_OR_ALL, _BUSINESS, START, END, *PAGE)
def balance_history(
    source: Source, user: int, asset: Asset | None, business: str, *rest: int
) -> Json:
    """A page, newest first: `time`, `asset`, `business`, `change`, `balance` and `detail`."""
    page = history.changes_page(source, user, 0, asset, [business] if business else [], *rest)
    return _page_with_only(_CHANGE, page)


@CLASSIC.history("order.finished", USER, MARKET, START, END, *PAGE, SIDE_OR_BOTH)
def finished(source: Source, user: int, market: Market, *rest: int) -> Json:
    """A page of orders that traded and have ended, highest id first, filtered by `ctime`."""
    *times_and_page, side = rest
    return _page_with_only(
        _ORDER, history.finished(source, user, 0, market, side, *times_and_page, None)
    )


@CLASSIC.history("order.finished_detail", ORDER_ID)
def finished_detail(source: Source, order_id: int) -> Json | None:
    """An order that traded and has ended, or null."""
    past = source.views.orders.find(source.state, order_id)
    return None if past is None or past.order.trader.account else _only(_ORDER, finished_json(past))


@CLASSIC.history("order.deals", ORDER_ID, *PAGE)
def order_deals(source: Source, order_id: int, offset: int, limit: int) -> Json:
    """A page of an order's fills, newest first: `time`, `user`, `id`, `role`, `price`, `amount`,
    `deal`, `fee` and `deal_order_id`."""
    return _page_with_only(_FILL, history.order_deals(source, None, 0, order_id, offset, limit))


@CLASSIC.history("market.user_deals", USER, MARKET, *PAGE)
def user_deals(source: Source, user: int, market: Market, offset: int, limit: int) -> Json:
    """A page of a user's fills as in `order.deals`, with `side` and `market`."""
    page = history.user_deals(source, user, 0, market, BOTH_SIDES, 0, 0, offset, limit, None)
    return _page_with_only((*_FILL, "side", "market"), page)


CLASSIC.history("market.status_today", klines.SERIES)(klines.status_today)

for _name in ("market.deals", "market.kline", "market.status"):
    CLASSIC.alias(_name, MAIN.methods[_name])
