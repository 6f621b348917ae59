"""Every method of the WebSocket API. The tables in its manual are made from these."""

from functools import partial
from typing import Any

from tapebook.engine.accounts.keys import READ
from tapebook.engine.accounts.ledger import Asset
from tapebook.engine.market import Market
from tapebook.engine.state import State
from tapebook.engine.terms import BOTH_SIDES, MICROSECONDS
from tapebook.gateway.api.backend import history as past
from tapebook.gateway.api.backend import klines, orders
from tapebook.gateway.api.backend.assets import held_in
from tapebook.gateway.api.backend.klines import KLINE_INTERVAL, SERIES, Series
from tapebook.gateway.api.backend.parameters import (
    ASSETS,
    BEFORE_ID,
    INTERVAL,
    MARKET,
    MARKET_OR_ALL,
    OFFSET,
    SIDE_OR_BOTH,
    SOURCE,
)
from tapebook.gateway.api.backend.shapes import Json, last_price
from tapebook.gateway.api.classic import live as classic
from tapebook.gateway.api.methods import Face, Source, wall_time
from tapebook.gateway.api.websocket import parameters as p
from tapebook.gateway.api.websocket.feeds.depth import Window
from tapebook.gateway.api.websocket.feeds.history import today_json
from tapebook.gateway.api.websocket.peer import Peer

WEBSOCKET = Face("websocket")
query, history, task = WEBSOCKET.query, WEBSOCKET.history, WEBSOCKET.task

_SPAN_AND_PAGE = (past.START, past.END, past.PAGE[0], p.LIMIT)
Names = list[str] | None


@query("server.ping", needs_state=False)
def ping(source: Source) -> str:
    """`"pong"`."""
    return "pong"


@query("server.time", needs_state=False)
def server_time(source: Source) -> int:
    """Whole seconds since 1970."""
    return wall_time() // MICROSECONDS


@task("server.auth", p.TOKEN, SOURCE)
async def auth(peer: Peer, token: str, source: str) -> object:
    """Signs in with an API key's token, or with one that `auth_url` admits."""
    return peer.sign_in(await peer.authenticator.by_token(token, peer.allowance.address))


@task("server.sign", p.ACCESS_ID, p.SIGNATURE, p.TONCE)
async def sign(peer: Peer, access_id: str, signature: str, tonce: str) -> object:
    """Signs in with a signature that `sign_url` admits."""
    check = peer.authenticator.by_signature
    return peer.sign_in(await check(access_id, signature, tonce, peer.allowance.address))


@history("kline.query", SERIES, past.START, past.END, KLINE_INTERVAL)
def kline(source: Source, series: Series, start: int, end: int, interval: int) -> object:
    """Up to 10,000 rows of `[time, open, close, high, low, volume, deal, market]`."""
    return klines.kline(source, series, start, end, interval)


@query("price.query", MARKET)
def price(source: Source, market: Market) -> str:
    """The last price, or `"0"` before the first trade."""
    return last_price(market)


@history("state.query", SERIES, p.PERIOD)
def state(source: Source, series: Series, period: int) -> Json:
    """`period`, `last`, `open`, `close`, `high`, `low`, `volume` and `deal` up to now; `phase`."""
    return klines.status(source, series, period)


@task("today.query", MARKET)
async def today(peer: Peer, market: Market) -> Json:
    """The same without `period`, for the calendar day in the exchange's `timezone`."""
    ask = partial(peer.hub.follower.call, address=peer.allowance.address)
    return await today_json(ask, market.name, peer.hub.settings)


@history("deals.query", MARKET, p.LIMIT, p.LAST_ID)
def deals(source: Source, market: Market, limit: int, last_id: int) -> object:
    """Deals above `last_id`, newest first: `id`, `time`, `price`, `amount`, `type`."""
    return past.market_deals(source, market, limit, last_id)


@history("deals.since", MARKET, p.LIMIT, p.LAST_ID)
def deals_since(source: Source, market: Market, limit: int, last_id: int) -> object:
    """The oldest deals above `last_id`, oldest first. It skips none."""
    return past.deals_since(source, market, limit, last_id)


@query("depth.query", MARKET, p.LIMIT, INTERVAL, weight=orders.depth_weight)
def depth(source: Source, market: Market, limit: int, interval: int) -> Json:
    """`asks` and `bids` as `[price, amount]`, best first, with `last` and `time`."""
    return orders.depth(source, market, limit, interval)


def _open_weight(state: State, user: int, named: object, offset: int, limit: int) -> int:
    pages = 1 if isinstance(named, Market) else len(state.markets)
    return pages * orders.pending_weight(state, user, offset, limit)


@query("order.query", p.MARKET_OR_LIST, OFFSET, p.LIMIT, permission=READ, weight=_open_weight)
def open_orders(
    source: Source, user: int, named: Market | list[Market], offset: int, limit: int
) -> Json:
    """A page of open orders: `offset`, `limit`, `total`, `records`. For a list, one by market."""

    def page(market: Market) -> Json:
        return orders.pending(source, user, 0, market, BOTH_SIDES, offset, limit)

    if isinstance(named, Market):
        return page(named)
    markets = dict.fromkeys(named or source.state.markets.values())
    return {market.name: page(market) for market in markets}


@history("order.history", MARKET_OR_ALL, *_SPAN_AND_PAGE, SIDE_OR_BOTH, BEFORE_ID, permission=READ)
def finished_orders(source: Source, user: int, market: Market | None, *rest: int) -> Json:
    """A page of finished orders that traded, as the backend's `order.finished` with `total`."""
    *span_and_page, side, before_id = rest
    params: Any = (user, 0, market, side, *span_and_page)
    owner, period, _ = past.selection(*params)
    total = source.views.orders.count(owner, period, past.OFFSET_MAX)
    return past.finished(source, *params, before_id) | {"total": total}


@query("asset.query", ASSETS, permission=READ)
def balances(source: Source, user: int, named: list[Asset]) -> Json:
    """`{"BTC": {"available": "1", "freeze": "0"}}`. `freeze` includes what is locked."""
    return classic.balance_query(source, user, named)


@history(
    "asset.history", past.ASSET_OR_ALL, p.BUSINESSES, *_SPAN_AND_PAGE, BEFORE_ID, permission=READ
)
def balance_history(source: Source, user: int, *filters: Any) -> Json:
    """A page of balance changes, newest first, as the backend's `asset.history`."""
    return past.asset_history(source, user, 0, *filters)


@task("kline.subscribe", SERIES, KLINE_INTERVAL)
async def subscribe_kline(peer: Peer, series: Series, interval: int) -> object:
    """`kline.update [row, ...]`: the current row, then each row that changes or begins."""
    return peer.subscribe("kline", [(series.name, interval)])


@task("price.subscribe", p.MARKET_NAMES)
async def subscribe_price(peer: Peer, names: Names) -> object:
    """`price.update [market, price]`."""
    return peer.subscribe("price", names)


@task("state.subscribe", p.SERIES_NAMES)
async def subscribe_state(peer: Peer, names: Names) -> object:
    """`state.update [market, state]`, for the last 24 hours."""
    return peer.subscribe("state", names)


@task("today.subscribe", p.MARKET_NAMES)
async def subscribe_today(peer: Peer, names: Names) -> object:
    """`today.update [market, today]`."""
    return peer.subscribe("today", names)


@task("deals.subscribe", p.MARKET_NAMES)
async def subscribe_deals(peer: Peer, names: Names) -> object:
    """`deals.update [market, deals]`: the last 100, then every deal. Newest first in a push."""
    return peer.subscribe("deals", names)


@task("depth.subscribe", MARKET, p.WINDOW_LIMIT, p.WINDOW_INTERVAL)
async def subscribe_depth(peer: Peer, market: Market, limit: int, interval: int) -> object:
    """`depth.update [clean, depth, market]`: the whole window, then its changes."""
    return peer.subscribe("depth", [Window(market.name, limit, interval)])


@task("depths.subscribe", p.WINDOWS)
async def subscribe_depths(peer: Peer, windows: list[Window]) -> object:
    """`depth.update` for several markets. It and `depth.subscribe` replace each other."""
    return peer.subscribe("depth", windows)


@task("index.subscribe", p.INDEX_NAMES)
async def subscribe_index(peer: Peer, names: Names) -> object:
    """`index.update [name, price]`, once the index has a price."""
    return peer.subscribe("index", names)


@task("order.subscribe", p.MARKET_NAMES, permission=READ)
async def subscribe_orders(peer: Peer, user: int, names: Names) -> object:
    """`order.update [event, order]` and `order.update_stop [event, stop]`."""
    return peer.subscribe("order", names, user)


@task("asset.subscribe", p.ASSET_NAMES, permission=READ)
async def subscribe_assets(peer: Peer, user: int, names: Names) -> object:
    """`asset.update [balances]`: those that changed, as in `asset.query`."""
    for name in names or ():
        held_in(0, peer.hub.follower.state.ledger.assets[name])
    return peer.subscribe("asset", names, user)


@task("notice.subscribe", permission=READ)
async def subscribe_notices(peer: Peer, user: int) -> object:
    """`notice.update [message]`, for each `push.user_message` to this user."""
    return peer.subscribe("notice", [], user)


async def _unsubscribe(kind: str, peer: Peer, *user: int) -> object:
    return peer.unsubscribe("depth" if kind == "depths" else kind)


for _method in list(WEBSOCKET.methods.values()):
    if (_kind := _method.name.removesuffix(".subscribe")) != _method.name:
        _declare = task(f"{_kind}.unsubscribe", permission=_method.permission, needs_state=False)
        _declare(partial(_unsubscribe, _kind))
