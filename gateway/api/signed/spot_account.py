"""A user's balances and orders"""

import heapq
from datetime import datetime

from msgspec import Raw

from tapebook.engine.accounts.keys import READ
from tapebook.engine.accounts.users import public_rates
from tapebook.engine.market import Market, Order, Stop
from tapebook.engine.queries import open_entries_of, order_count_of
from tapebook.engine.refusals import Refusal
from tapebook.engine.state import State
from tapebook.engine.terms import ID_MAX, MICROSECONDS
from tapebook.gateway.api.backend.history import whole_deals
from tapebook.gateway.api.backend.shapes import Json, milliseconds, shown
from tapebook.gateway.api.errors import invalid, refused
from tapebook.gateway.api.methods import Source, page_weight
from tapebook.gateway.api.params import Param
from tapebook.gateway.api.public.orders import Listed, find_order, listed_live
from tapebook.gateway.api.signed import SIGNED
from tapebook.gateway.api.signed.errors import CODES
from tapebook.gateway.api.signed.orders import DIRECTIONS, order_json
from tapebook.gateway.api.signed.parameters import (
    CLIENT_ORDER_ID,
    ID,
    LIMIT,
    MARGIN_TRADE,
    MILLISECONDS,
    OFFSET_ID,
    OPEN_ROWS_MAX,
    PAGE_ROWS_MAX,
    SYMBOL,
    SYMBOL_OR_ALL,
    local_time,
    microseconds,
)
from tapebook.gateway.api.signed.symbols import listed_markets, market_ids, number
from tapebook.replay.views.rows import Period, Window
from tapebook.replay.views.streams import Owner, Page
from tapebook.replay.zones import zone_named

NEUTRAL_BALANCE: Json = {"debt": 0}

_MONTH = Param(
    "range", local_time("%Y%m", "a month, such as `202207`"), None, "none means this one"
)
_SINCE = (SYMBOL, Param("updateAt", MILLISECONDS, 0), OFFSET_ID)


@SIGNED.query("spots:accounts", permission=READ)
def accounts(source: Source, user: int) -> Json:
    """Each asset's `available`, `frozen` (with what is locked) and `usdtPrice`, by its name."""
    state, found = source.state, Json()
    for asset in state.ledger.assets.values():
        if asset.has_account(0):
            balance = state.ledger.peek(user, 0, asset)
            market = state.market_by_pair.get((asset.name, "USDT"))
            found[asset.name] = {
                "usdtPrice": 0 if market is None else number(market.last, market.money_prec),
                "available": Raw(shown(balance.available, asset)),
                "frozen": Raw(shown(balance.frozen + balance.locked, asset)),
                **NEUTRAL_BALANCE,
            }
    return found


def _market_count(state: State, user: int) -> int:
    return len(state.markets)


@SIGNED.query("spots:user", permission=READ, weight=_market_count)
def user_terms(source: Source, user: int) -> Json:
    """`userId` as a string, `suspended`, and `fees`: by symbol, the `makerFeeRate` and
    `takerFeeRate` of the user's next order."""
    state = source.state
    fees = {
        market.symbol: {
            "makerFeeRate": number(maker, market.fee_prec),
            "takerFeeRate": number(taker, market.fee_prec),
        }
        for market in listed_markets(state)
        for taker, maker in [public_rates(state, market, user)]
    }
    return {"userId": str(user), "suspended": user in state.suspended, "fees": fees}


def _open_weight(state: State, user: int, *_: object) -> int:
    total = order_count_of(state, user) + len(state.stops_by_user.get(user, ()))
    return page_weight(total, total, 0, OPEN_ROWS_MAX)


@SIGNED.query(
    "spots:open", SYMBOL_OR_ALL, OFFSET_ID, MARGIN_TRADE, permission=READ, weight=_open_weight
)
def open_orders(source: Source, user: int, market: Market | None, below: int, _: bool) -> Json:
    """`account` as in `spots:accounts`, and `order`: up to 1,000 that are open, newest first."""
    state = source.state
    found = (
        each for each in open_entries_of(state, user, 0, market) if each.id < (below or ID_MAX)
    )
    page = heapq.nlargest(OPEN_ROWS_MAX, found, lambda each: each.id)
    orders = [order_json(listed_live(each, state)) for each in page]
    return {"account": accounts(source, user), "order": orders}


def _find_all(source: Source, user: int, order_ids: list[int]) -> list[Listed]:
    return [entry for each in order_ids if (entry := find_order(source, user, each)) is not None]


@SIGNED.history(
    "spots:getOrder",
    Param("orderId", ID, None),
    CLIENT_ORDER_ID,
    SYMBOL.optional(None, "the order must be of it"),
    permission=READ,
)
def get_order(
    source: Source, user: int, order_id: int | None, client_id: str, market: Market | None
) -> Json:
    """An order, open or not. A stop that has fired gives the order that it became. A
    `clientOrderId` gives the newest open order that has it, or else one of the last 24 hours."""
    if (order_id is None) == (not client_id):
        raise invalid("give orderId or clientOrderId")
    if order_id is None:
        order = source.state.client_ids.newest((user, client_id))
        order_id = 0 if order is None else order.id
    entry = find_order(source, user, order_id)
    if entry is None or market not in (None, entry.order.trader.market):
        raise refused(Refusal.ORDER_NOT_FOUND, CODES)
    return order_json(entry)


@SIGNED.history("spots:closed", _MONTH, SYMBOL_OR_ALL, OFFSET_ID, LIMIT, permission=READ)
def closed(
    source: Source, user: int, month: datetime | None, market: Market | None, below: int, limit: int
) -> Json:
    """`results`: the ended orders that were placed in the month `range`, newest first. While
    `hasMore`, give `nextOffsetId` as the next `offsetId`."""
    state, views, below = source.state, source.views, below or ID_MAX
    zone = zone_named(state.options.timezone)
    month = month or datetime.fromtimestamp(source.now // MICROSECONDS, zone)
    count = 12 * month.year + month.month - 1
    start, end = (datetime(n // 12, n % 12 + 1, 1, tzinfo=zone) for n in (count, count + 1))
    period = Period(microseconds(start), microseconds(end))
    owner = Owner(user, 0, "" if market is None else market.name)
    traded = views.orders.finished(state, owner, period, Page(0, limit + 1), below)
    untraded = views.signed_orders.untraded_ids(owner, period, limit + 1, below)
    found = [Listed(each.order, each.ftime) for each in traded] + _find_all(source, user, untraded)
    page = heapq.nlargest(limit, found, lambda entry: entry.order.id)
    return {
        "range": f"{start:%Y%m}",
        "hasMore": len(found) > limit,
        "nextOffsetId": str(page[-1].order.id if page else 0),
        "results": [order_json(each) for each in page],
    }


def _place_in_changes(entry: Listed) -> tuple[int, int]:
    return entry.updated_at(), entry.order.id


def _place_while_open(found: Order | Stop) -> tuple[int, int]:
    return milliseconds(found.mtime if isinstance(found, Order) else found.ctime), found.id


@SIGNED.history("spotsKline:orderChanges", *_SINCE, permission=READ)
def order_changes(source: Source, user: int, market: Market, since: int, after: int) -> list[Json]:
    """Up to 100 orders whose last change was at `updateAt` or later, oldest change first."""
    state = source.state
    changed = (
        each
        for each in open_entries_of(state, user, 0, market)
        if _place_while_open(each) > (since, after)
    )
    found = [
        listed_live(each, state)
        for each in heapq.nsmallest(PAGE_ROWS_MAX, changed, _place_while_open)
    ]
    ended = source.views.signed_orders.ends(user, market.name, (since, after), PAGE_ROWS_MAX)
    found += _find_all(source, user, ended)
    same = {"sequenceId": state.sequence, "userId": user, "symbolId": market_ids(state)[market]}
    return [
        order_json(entry)
        | same
        | {
            "id": entry.order.id,
            "createAt": milliseconds(entry.order.ctime),
            "updateAt": entry.updated_at(),
        }
        for entry in heapq.nsmallest(PAGE_ROWS_MAX, found, _place_in_changes)
    ]


@SIGNED.history("spotsKline:orderMatches", *_SINCE, permission=READ)
def order_matches(source: Source, user: int, market: Market, since: int, after: int) -> list[Json]:
    """Up to 100 of the user's fills from `updateAt` on, oldest first. `id` is the deal's."""
    state, owner = source.state, Owner(user, 0, market.name)
    window = Window(PAGE_ROWS_MAX + 1, True, after + 1, Period(since * 1000))
    fills = source.views.deals.along_owner(owner, window)
    symbol_id = market_ids(state)[market]
    return [
        {
            "id": deal.id,
            "sequenceId": deal.sequence,
            "userId": user,
            "symbolId": symbol_id,
            "orderId": str(own.order_id),
            "direction": DIRECTIONS[side],
            "price": number(deal.price, market.money_prec),
            "quantity": number(deal.amount, market.stock_prec),
            "fee": number(own.fee, state.ledger.assets[own.fee_asset].prec),
            "feeCurrency": own.fee_asset,
            "createAt": milliseconds(deal.time),
        }
        for deal, side, _, own, _ in whole_deals(fills, PAGE_ROWS_MAX)
    ]
