"""Books and trades"""

from typing import Any

from tapebook.engine.market import Market
from tapebook.engine.state import State
from tapebook.engine.terms import ASK
from tapebook.gateway.api.backend.shapes import Json, milliseconds
from tapebook.gateway.api.binance import BINANCE
from tapebook.gateway.api.binance.general import WHICH, chosen
from tapebook.gateway.api.binance.parameters import (
    END,
    FROM_ID,
    LIMIT,
    START,
    SYMBOL,
    SYMBOL_STATUS,
    window_of,
)
from tapebook.gateway.api.binance.shapes import aggregate_json, best_json, decimal, depth_json
from tapebook.gateway.api.methods import Source
from tapebook.gateway.api.params import Param
from tapebook.gateway.api.signed.parameters import whole

DEPTH_ROWS_MAX = 5_000
# Showing a level takes about as long as visiting this many objects.
_LEVEL_WEIGHT = 5


def _depth_weight(state: State, market: Market, limit: int, phase: int | None) -> int:
    return _LEVEL_WEIGHT * sum(min(each.level_count, limit) for each in (market.asks, market.bids))


@BINANCE.query(
    "depth", SYMBOL, Param("limit", whole(1, DEPTH_ROWS_MAX), 100), SYMBOL_STATUS,
    routes=("GET /api/v3/depth",), weight=_depth_weight,
)  # fmt: skip
def order_book(source: Source, market: Market, limit: int, phase: int | None) -> Json:
    """The book. `lastUpdateId` is the journal's sequence."""
    chosen(source.state, market, None, phase)
    return depth_json(market, limit, source.state.sequence)


@BINANCE.history(
    "trades.historical", SYMBOL, LIMIT, FROM_ID, routes=("GET /api/v3/historicalTrades",)
)
def historical_trades(
    source: Source, market: Market, limit: int, from_id: int | None
) -> list[Json]:
    """The deals from an id on, or the last. It needs no key."""
    return [
        {
            "id": each.id,
            "price": decimal(each.price, market.money_prec),
            "qty": decimal(each.amount, market.stock_prec),
            "quoteQty": decimal(each.price * each.amount, market.deal_prec),
            "time": milliseconds(each.time),
            "isBuyerMaker": each.side == ASK,
            "isBestMatch": True,
        }
        for each in source.views.deals.along_market(
            market.name, window_of(from_id, None, None, limit)
        )
    ]


@BINANCE.history("trades.recent", SYMBOL, LIMIT, routes=("GET /api/v3/trades",))
def recent_trades(source: Source, market: Market, limit: int) -> list[Json]:
    """The last deals."""
    return historical_trades(source, market, limit, None)


@BINANCE.history(
    "trades.aggregate", SYMBOL, FROM_ID, START, END, LIMIT, routes=("GET /api/v3/aggTrades",)
)
def aggregate_trades(
    source: Source,
    market: Market,
    from_id: int | None,
    start: int | None,
    end: int | None,
    limit: int,
) -> list[Json]:
    """One deal a row. Its ids rise, but leave out those of other markets."""
    deals = source.views.deals.along_market(market.name, window_of(from_id, start, end, limit))
    return [
        aggregate_json(market, each.id, each.time, each.side, each.price, each.amount)
        for each in deals
    ]


def one_or_all(rows: list[Json], which: tuple[Any, ...]) -> Json | list[Json]:
    return rows if which[0] is None else rows[0]


@BINANCE.query("ticker.price", *WHICH, routes=("GET /api/v3/ticker/price",))
def last_prices(source: Source, *which: Any) -> Json | list[Json]:
    """The last price, which is 0 before the first deal."""
    markets = chosen(source.state, *which)
    return one_or_all(
        [{"symbol": each.name, "price": decimal(each.last, each.money_prec)} for each in markets],
        which,
    )


@BINANCE.query("ticker.book", *WHICH, routes=("GET /api/v3/ticker/bookTicker",))
def best_prices(source: Source, *which: Any) -> Json | list[Json]:
    """The best bid and ask. An empty side has zeros."""
    return one_or_all(
        [{"symbol": each.name, **best_json(each)} for each in chosen(source.state, *which)], which
    )
