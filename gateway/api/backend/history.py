"""History"""

from typing import Any, cast

from tapebook.engine.accounts.ledger import Asset
from tapebook.engine.market import Market
from tapebook.engine.terms import ANY_ACCOUNT, ID_MAX, MICROSECONDS
from tapebook.gateway.api import params as p
from tapebook.gateway.api.backend import MAIN
from tapebook.gateway.api.backend.history_shapes import (
    change_json,
    fill_json,
    finished_json,
    fired_json,
    past_deal_json,
    records_json,
)
from tapebook.gateway.api.backend.parameters import (
    ACCOUNT,
    ACCOUNT_OR_ALL,
    ASSET,
    BEFORE_ID,
    BUSINESS,
    COUNT,
    LIMIT,
    MARKET,
    MARKET_OR_ALL,
    ORDER_ID,
    SIDE_OR_BOTH,
    USER,
)
from tapebook.gateway.api.backend.shapes import Json
from tapebook.gateway.api.errors import invalid
from tapebook.gateway.api.methods import Source
from tapebook.replay.views.deals import PastFill
from tapebook.replay.views.rows import Period, Window
from tapebook.replay.views.streams import Owner, Page

OFFSET_MAX = 100_000
DEALS_MAX = 10_000
_BUSINESS_BYTES_MAX = cast(p.Text, BUSINESS.kind).bytes_max

START = p.Param("start_time", p.Integer(0, ID_MAX, "whole seconds since 1970"), note="0 is open")
END = START.named("end_time", "excluded; 0 is open")
PAGE = (p.Param("offset", p.Integer(0, OFFSET_MAX)), LIMIT)
ASSET_OR_ALL = ASSET.optional(None, "empty means all")
BUSINESSES = p.Param("business", p.Text(1_000), "", "names with commas between; empty means all")
_OWNERS_PAGE = (USER, ACCOUNT_OR_ALL, MARKET_OR_ALL, SIDE_OR_BOTH, START, END, *PAGE, BEFORE_ID)
_DEALS = (
    MARKET,
    p.Param("limit", p.Integer(0, DEALS_MAX)),
    p.Param("last_id", COUNT, note="only ids above it"),
)


def check_order(start: int, end: int) -> None:
    if end and start > end:
        raise invalid("start_time: is after end_time")


def _period(start: int, end: int) -> Period:
    check_order(start, end)
    return Period(start * MICROSECONDS, end * MICROSECONDS)


def selection(
    user: int, account: int, market: Market | None, side: int, start: int, end: int, *page: int
) -> tuple[Owner, Period, Page]:
    owner = Owner(user, account, "" if market is None else market.name, side)
    return owner, _period(start, end), Page(*page)


def whole_deals(fills: list[PastFill], limit: int) -> list[PastFill]:
    """A page out of up to one more than `limit` fills, which does not part a self-trade's two."""
    if len(fills) <= limit:
        return fills
    return [each for each in fills if each.deal.id != fills[-1].deal.id] or fills


def changes_page(
    source: Source,
    user: int,
    account: int,
    asset: Asset | None,
    businesses: list[str],
    start: int,
    end: int,
    offset: int,
    limit: int,
    before_id: int | None = None,
) -> Json:
    state, views, page = source.state, source.views, Page(offset, limit)
    name = "" if asset is None else asset.name
    changes = views.balances.history(
        state,
        views.deals,
        user,
        account,
        name,
        businesses,
        _period(start, end),
        page,
        before_id or ID_MAX,
    )
    owner = {"user": user, "account": account}
    return records_json(page, [change_json(state, each) | owner for each in changes])


@MAIN.history(
    "asset.history", USER, ACCOUNT, ASSET_OR_ALL, BUSINESSES, START, END, *PAGE, BEFORE_ID
)
def asset_history(
    source: Source, user: int, account: int, asset: Asset | None, business: str, *rest: int
) -> Json:
    """`offset`, `limit` and `records`, newest first: `id`, `time`, `user`, `account`, `asset`,
    `business`, `change`, `balance` (all three parts, afterwards) and `detail`.

    A `detail` is the update's own, with its business id as `id`. For the business `trade` it has
    `m` (market), `i` (order id), `p` (price), `a` (amount) and, on a fee's row, `f` (rate).
    """
    parts = business.split(",")
    names = [business, *parts, *map(str.strip, parts)] if business else []
    # A name that is too long stays so when it is cut, and then fits in a key.
    names = [name[: _BUSINESS_BYTES_MAX + 1] for name in names if name]
    return changes_page(source, user, account, asset, names, *rest)


@MAIN.history("order.finished", *_OWNERS_PAGE)
def finished(source: Source, *params: Any) -> Json:
    """`offset`, `limit` and `records`: orders that traded and have ended, each with its `ftime`.

    The highest id is first, and the times filter by `ctime`.
    """
    owner, period, page = selection(*params[:-1])
    orders = source.views.orders.finished(source.state, owner, period, page, params[-1] or ID_MAX)
    return records_json(page, [finished_json(each) for each in orders])


@MAIN.history("order.finished_stop", *_OWNERS_PAGE)
def finished_stop(source: Source, *params: Any) -> Json:
    """`offset`, `limit`, `total` (up to 100,000) and `records`: stops that fired, highest id first.

    Each has `ftime`, `status` (1 placed, 2 refused) and `order_id` (the order that it became, or
    0). The times filter by `ctime`.
    """
    owner, period, page = selection(*params[:-1])
    stops = source.views.stops
    fired = stops.fired(source.state, owner, period, page, params[-1] or ID_MAX)
    records = [fired_json(each) for each in fired]
    return records_json(page, records) | {"total": stops.count(owner, period, OFFSET_MAX)}


@MAIN.history("order.finished_detail", USER, ORDER_ID)
def finished_detail(source: Source, user: int, order_id: int) -> Json | None:
    """The user's order as in `order.finished`, or null."""
    past = source.views.orders.find(source.state, order_id)
    return None if past is None or past.order.trader.user != user else finished_json(past)


@MAIN.history("order.deals", USER, ACCOUNT_OR_ALL, ORDER_ID, *PAGE, BEFORE_ID)
def order_deals(
    source: Source,
    user: int | None,
    account: int,
    order_id: int,
    offset: int,
    limit: int,
    before_id: int | None = None,
) -> Json:
    """A page of one order's fills, as in `market.user_deals`. The order may still be open."""
    views, page = source.views, Page(offset, limit)
    records = [
        fill_json(source.state, fill)
        for fill in map(
            views.deals.fill, views.orders.fill_numbers(order_id, page, before_id or ID_MAX)
        )
        if user in (None, fill.own.user) and account in (ANY_ACCOUNT, fill.own.account)
    ]
    return records_json(page, records)


@MAIN.history("market.user_deals", *_OWNERS_PAGE)
def user_deals(source: Source, *params: Any) -> Json:
    """`offset`, `limit` and `records`, newest first: `id`, `time`, `market`, `user`, `account`,
    `order_id`, `side`, `role` (1 maker, 2 taker), `price`, `amount`, `deal`, `fee`, `fee_asset`,
    and the other side's `deal_user` and `deal_order_id`.

    The two rows of a self-trade have one `id`. With `before_id` a page never ends between them, so
    it can be a row short, or with a `limit` of 1 a row long.
    """
    (owner, period, page), before_id = selection(*params[:-1]), params[-1]
    if before_id is None or not page.limit:
        fills = source.views.deals.of_owner(owner, period, page, before_id or ID_MAX)
    else:
        wider = Page(page.offset, page.limit + 1)
        fills = source.views.deals.of_owner(owner, period, wider, before_id or ID_MAX)
        fills = whole_deals(fills, page.limit)
    return records_json(page, [fill_json(source.state, each) for each in fills])


@MAIN.history("market.deals", *_DEALS)
def market_deals(source: Source, market: Market, limit: int, last_id: int) -> list[Json]:
    """The newest deals, newest first: `id`, `time`, `type` (the taker's side, `"sell"` or
    `"buy"`), `price` and `amount`."""
    deals = source.views.deals.of_market(market.name, limit, last_id)
    return [past_deal_json(market, each) for each in deals]


@MAIN.history("market.deals_since", *_DEALS)
def deals_since(source: Source, market: Market, limit: int, last_id: int) -> list[Json]:
    """As `market.deals`, but the oldest deals above `last_id`, oldest first. It skips none."""
    deals = source.views.deals.along_market(market.name, Window(limit, True, last_id + 1))
    return [past_deal_json(market, each) for each in deals]


@MAIN.history("market.deals_ext", *_DEALS)
def market_deals_ext(source: Source, market: Market, limit: int, last_id: int) -> list[Json]:
    """As `market.deals`, with `ask_user_id` and `bid_user_id`, and without self-deals."""
    return [
        past_deal_json(market, each) | {"ask_user_id": each.ask.user, "bid_user_id": each.bid.user}
        for each in source.views.deals.of_market(market.name, limit, last_id, False)
    ]
