"""Every method of the WebSocket API. The tables in its manual are made from these.

Each handler gets the session. A `query` answers at once, and a `task` waits for another process.
"""

from functools import partial
from typing import Any

from tapebook.engine.ledger import Asset
from tapebook.engine.market import Market
from tapebook.engine.state import Index
from tapebook.engine.terms import BOTH_SIDES, MICROSECONDS
from tapebook.gateway.api.backend import orders
from tapebook.gateway.api.backend.assets import assets_of
from tapebook.gateway.api.backend.history import ASSET_OR_ALL, END, PAGE, START
from tapebook.gateway.api.backend.klines import KLINE_INTERVAL, SERIES, Series
from tapebook.gateway.api.backend.parameters import (
    ASSETS,
    INTERVAL,
    MARKET,
    MARKET_OR_ALL,
    MARKETS,
    OFFSET,
    SIDE_OR_BOTH,
    SOURCE,
)
from tapebook.gateway.api.backend.shapes import Json, last_price
from tapebook.gateway.api.classic import live as classic
from tapebook.gateway.api.methods import Dialect, Method
from tapebook.gateway.api.websocket import parameters as p
from tapebook.gateway.api.websocket.feeds.depth import Window
from tapebook.gateway.api.websocket.feeds.history import today_json
from tapebook.gateway.api.websocket.session import Session

WEBSOCKET = Dialect("websocket")
query, task = WEBSOCKET.query, WEBSOCKET.task
HISTORY_OFFSET = PAGE[0]
PUBLIC_KINDS = {"server", "kline", "price", "state", "today", "deals", "depth", "depths", "index"}


def is_private(method: Method) -> bool:
    return method.name.partition(".")[0] not in PUBLIC_KINDS


def reads_state(method: Method) -> bool:
    return not method.name.endswith((".ping", ".time", ".unsubscribe"))


def _names(named: list[Market] | list[Asset] | list[Series]) -> list[str]:
    return list(dict.fromkeys(each.name for each in named))


@query("server.ping")
def ping(session: Session) -> str:
    """`"pong"`."""
    return "pong"


@query("server.time")
def server_time(session: Session) -> int:
    """Whole seconds since 1970."""
    return session.source().now // MICROSECONDS


@task("server.auth", p.TOKEN, SOURCE)
async def auth(session: Session, token: str, source: str) -> object:
    """Signs in with an API key's token, or with one that `auth_url` admits."""
    address = session.allowance.address
    return session.sign_in(await session.services.authenticator.by_token(token, address))


@task("server.sign", p.ACCESS_ID, p.SIGNATURE, p.TONCE)
async def sign(session: Session, access_id: str, signature: str, tonce: str) -> object:
    """Signs in with a signature that `sign_url` admits."""
    check = session.services.authenticator.by_signature
    return session.sign_in(await check(access_id, signature, tonce, session.allowance.address))


@task("kline.query", SERIES, START, END, KLINE_INTERVAL)
async def klines(session: Session, series: Series, start: int, end: int, interval: int) -> Any:
    """Up to 10,000 rows of `[time, open, close, high, low, volume, deal, market]`."""
    return await session.history("market.kline", series.name, start, end, interval)


@query("price.query", MARKET)
def price(session: Session, market: Market) -> str:
    """The last price, or `"0"` before the first trade."""
    return last_price(market)


@task("state.query", SERIES, p.PERIOD)
async def state(session: Session, series: Series, period: int) -> Any:
    """`period`, `last`, `open`, `close`, `high`, `low`, `volume` and `deal`, up to now."""
    return await session.history("market.status", series.name, period)


@task("today.query", MARKET)
async def today(session: Session, market: Market) -> Json:
    """The same without `period`, for the calendar day in the exchange's `timezone`."""
    return await today_json(session.history, market.name, session.services.settings)


@task("deals.query", MARKET, p.LIMIT, p.LAST_ID)
async def deals(session: Session, market: Market, limit: int, last_id: int) -> Any:
    """Deals above `last_id`, newest first: `id`, `time`, `price`, `amount`, `type`."""
    return await session.history("market.deals", market.name, limit, last_id)


@query("depth.query", MARKET, p.LIMIT, INTERVAL)
def depth(session: Session, market: Market, limit: int, interval: int) -> Json:
    """`asks` and `bids` as `[price, amount]`, best first, with `last` and `time`."""
    return orders.depth(session.source(), market, limit, interval)


@query("order.query", p.MARKET_OR_LIST, OFFSET, p.LIMIT)
def open_orders(session: Session, named: Market | list[Market], offset: int, limit: int) -> Json:
    """A page of open orders: `offset`, `limit`, `total`, `records`. For a list, one by market."""
    source = session.source()

    def page(market: Market) -> Json:
        return orders.pending(source, session.user, 0, market, BOTH_SIDES, offset, limit)

    if isinstance(named, Market):
        return page(named)
    markets = dict.fromkeys(named or source.state.markets.values())
    return {market.name: page(market) for market in markets}


@task("order.history", MARKET_OR_ALL, START, END, HISTORY_OFFSET, p.LIMIT, SIDE_OR_BOTH)
async def finished_orders(
    session: Session,
    market: Market | None,
    start: int,
    end: int,
    offset: int,
    limit: int,
    side: int,
) -> Any:
    """A page of finished orders that traded, as the backend's `order.finished` with `total`."""
    owner = (session.user, 0, market and market.name, side)
    return await session.history(
        "order.history", *owner, start, end, offset, limit, dialect="internal"
    )


@query("asset.query", ASSETS)
def balances(session: Session, named: list[Asset]) -> Json:
    """`{"BTC": {"available": "1", "freeze": "0"}}`. `freeze` includes what is locked."""
    return classic.balance_query(session.source(), session.user, named)


@task(
    "asset.history",
    *(ASSET_OR_ALL, p.BUSINESSES),
    *(START, END, HISTORY_OFFSET, p.LIMIT),
)
async def balance_history(session: Session, asset: Asset | None, *filters: object) -> Any:
    """A page of balance changes, newest first, as the backend's `asset.history`."""
    return await session.history("asset.history", session.user, 0, asset and asset.name, *filters)


@query("kline.subscribe", SERIES, KLINE_INTERVAL)
def subscribe_kline(session: Session, series: Series, interval: int) -> object:
    """`kline.update [row, ...]`: the current row, then each row that changes or begins."""
    return session.subscribe("kline", [(series.name, interval)])


@query("price.subscribe", MARKETS)
def subscribe_price(session: Session, markets: list[Market]) -> object:
    """`price.update [market, price]`."""
    return session.subscribe("price", _names(markets))


@query("state.subscribe", p.SERIES_LIST)
def subscribe_state(session: Session, named: list[Series]) -> object:
    """`state.update [market, state]`, for the last 24 hours."""
    return session.subscribe("state", _names(named))


@query("today.subscribe", MARKETS)
def subscribe_today(session: Session, markets: list[Market]) -> object:
    """`today.update [market, today]`."""
    return session.subscribe("today", _names(markets))


@query("deals.subscribe", MARKETS)
def subscribe_deals(session: Session, markets: list[Market]) -> object:
    """`deals.update [market, deals]`: the last 100, then every deal. Newest first in a push."""
    return session.subscribe("deals", _names(markets))


@query("depth.subscribe", MARKET, p.WINDOW_LIMIT, p.WINDOW_INTERVAL)
def subscribe_depth(session: Session, market: Market, limit: int, interval: int) -> object:
    """`depth.update [clean, depth, market]`: the whole window, then its changes."""
    return session.subscribe("depth", [Window(market.name, limit, interval)])


@query("depths.subscribe", p.WINDOWS)
def subscribe_depths(session: Session, windows: list[Window]) -> object:
    """`depth.update` for several markets. It and `depth.subscribe` replace each other."""
    return session.subscribe("depth", windows)


@query("index.subscribe", p.INDEXES)
def subscribe_index(session: Session, indexes: list[Index]) -> object:
    """`index.update [name, price]`, once the index has a price."""
    return session.subscribe("index", list(dict.fromkeys(each.spec.name for each in indexes)))


@query("order.subscribe", MARKETS)
def subscribe_orders(session: Session, markets: list[Market]) -> object:
    """`order.update [event, order]` and `order.update_stop [event, stop]`."""
    return session.subscribe("order", _names(markets))


@query("asset.subscribe", ASSETS)
def subscribe_assets(session: Session, named: list[Asset]) -> object:
    """`asset.update [balances]`: those that changed, as in `asset.query`."""
    assets = assets_of(session.source().state, 0, named)
    return session.subscribe("asset", _names(assets) if named else [])


@query("notice.subscribe")
def subscribe_notices(session: Session) -> object:
    """`notice.update [message]`, for each `push.user_message` to this user."""
    return session.subscribe("notice", [])


for _kind in [name.partition(".")[0] for name in WEBSOCKET.methods if name.endswith(".subscribe")]:
    query(f"{_kind}.unsubscribe")(
        partial(Session.unsubscribe, kind="depth" if _kind == "depths" else _kind)
    )
