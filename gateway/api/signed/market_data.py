"""Market data"""

from itertools import accumulate

from msgspec import Raw

from tapebook.engine.market import Market
from tapebook.engine.money import format_decimal
from tapebook.engine.queries import depth
from tapebook.engine.terms import BID
from tapebook.engine.trading.band import edges_at
from tapebook.engine.trading.book import BookSide
from tapebook.gateway.api.backend.shapes import PHASE_NAMES, Json, milliseconds
from tapebook.gateway.api.methods import Source, wall_time
from tapebook.gateway.api.params import Param
from tapebook.gateway.api.signed import SIGNED
from tapebook.gateway.api.signed.parameters import ID, LIMIT, MILLISECONDS, SYMBOL, whole
from tapebook.gateway.api.signed.symbols import listed_markets, number
from tapebook.replay.views.rows import Window

# The fields of features that this exchange lacks.
NEUTRAL_SYMBOL: Json = {
    "supportMarginTrade": False,
    "derivative": False,
    "hidden": False,
    "zone": "MAIN",
    "openTime": 0,
    "endTime": 4_102_444_800_000,
    "baseMaximumQuantity": 2**53 - 1,  # there is no maximum, but every client can read this
}
NEUTRAL_CURRENCY: Json = {
    "derivative": False,
    "hidden": False,
    "iconUrl": "",
    "depositOpenTime": 0,
    "withdrawOpenTime": 0,
}


@SIGNED.query("spotsKline:ping", Param("ts", MILLISECONDS, None, "the client's time"))
def ping(source: Source, theirs: int | None) -> Json:
    """The server's time as `ts`, and its `gap` from the client's."""
    ours = milliseconds(wall_time())
    return {"type": "PONG", "ts": ours, "gap": 0 if theirs is None else abs(ours - theirs)}


@SIGNED.query("spotsKline:meta")
def meta(source: Source) -> Json:
    """`spotsSymbols` and `currencies`, with precisions, and the names as `spotsCurrencies`.

    A symbol also has its `phase`, and its safeguards: `quoteMinimumValue`, `bandLow`, `bandHigh`,
    `openOrdersMax` and `selfTrade`.
    """
    state = source.state
    assets = [each for each in enumerate(state.ledger.assets.values(), 1) if each[1].has_account(0)]
    return {
        "spotsSymbols": [
            {
                "id": symbol_id,
                "name": market.symbol,
                "displayOrder": symbol_id,
                "baseName": market.stock.name,
                "baseScale": market.stock_prec,
                "baseMinimumIncrement": number(market.step, market.stock_prec),
                "baseMinimumQuantity": number(
                    -(-max(market.min_lots, 1) // market.step) * market.step, market.stock_prec
                ),
                "quoteName": market.money.name,
                "quoteScale": market.money_prec,
                "quoteMinimumIncrement": number(market.tick, market.money_prec),
                "orderBookAccuracy": f"0,{format_decimal(1, market.money_prec)}",
                "alwaysChargeQuote": True,
                "phase": PHASE_NAMES[market.phase],
                "quoteMinimumValue": number(market.min_deal, market.deal_prec),
                "bandLow": number(edges[0], market.money_prec) if edges else None,
                "bandHigh": number(edges[1], market.money_prec) if edges else None,
                "openOrdersMax": market.open_orders_max or None,
                "selfTrade": market.spec.self_trade,
                **NEUTRAL_SYMBOL,
            }
            for market, symbol_id in listed_markets(state).items()
            for edges in [edges_at(state, market, source.now)]
        ],
        "spotsCurrencies": [asset.name for _, asset in assets],
        "currencies": [
            {
                "id": asset_id,
                "name": asset.name,
                "displayOrder": asset_id,
                "displayScale": asset.spec.prec_show,
                **NEUTRAL_CURRENCY,
            }
            for asset_id, asset in assets
        ],
    }


def _levels(market: Market, book: BookSide, limit: int) -> list[list[Raw]]:
    rows = depth(book, limit, 0)
    totals = accumulate(amount for _, amount in rows)
    precs = (market.money_prec, market.stock_prec, market.stock_prec)
    return [
        list(map(number, (*row, total), precs)) for row, total in zip(rows, totals, strict=True)
    ]


@SIGNED.query("spotsKline:orderBook", SYMBOL, LIMIT)
def order_book(source: Source, market: Market, limit: int) -> Json:
    """The last `price`; `buyOrders` and `sellOrders` as `[price, amount, total]`, best first."""
    return {
        "price": number(market.last, market.money_prec),
        "buyOrders": _levels(market, market.bids, limit),
        "sellOrders": _levels(market, market.asks, limit),
        "sequenceId": str(source.state.sequence),
    }


@SIGNED.history(
    "spotsKline:ticks",
    SYMBOL,
    Param("limit", whole(1, 500), 200),
    Param("sequenceId", ID, 0, "the last one seen"),
)
def ticks(source: Source, market: Market, limit: int, after: int) -> list[Json]:
    """The deals after `sequenceId`, or with 0 the newest, oldest first. Each `data` is
    `[time, 1 if the taker bought, price, amount, 0]`."""
    deals = source.views.deals.along_market(market.name, Window(limit, after > 0, after + 1))
    return [
        {
            "data": [
                milliseconds(deal.time),
                int(deal.side == BID),
                number(deal.price, market.money_prec),
                number(deal.amount, market.stock_prec),
                0,
            ],
            "sequenceId": deal.id,
        }
        for deal in deals
    ]
