"""Balances, orders and markets"""

from typing import Any

from tapebook.engine.accounts.ledger import Asset
from tapebook.engine.commands import PutOrder, UpdateBalance
from tapebook.engine.market import Market
from tapebook.engine.money import POWERS, format_decimal
from tapebook.engine.state import State
from tapebook.engine.terms import BOTH_SIDES
from tapebook.gateway.api import params as p
from tapebook.gateway.api.backend import MAIN, assets, markets, orders
from tapebook.gateway.api.backend.parameters import (
    AMOUNT,
    ASSET,
    ASSETS,
    BUSINESS,
    BUSINESS_NUMBER,
    DETAIL,
    INTERVAL,
    LIMIT,
    MAKER_FEE,
    MARKET,
    MARKET_AMOUNT,
    MARKETS,
    OFFSET,
    ORDER_ID,
    PRICE,
    SIDE,
    SOURCE,
    TAKER_FEE,
    USER,
)
from tapebook.gateway.api.backend.shapes import (
    Json,
    acknowledged,
    balances_json,
    classic_order_json,
    depth_json,
    market_json,
)
from tapebook.gateway.api.classic import CLASSIC
from tapebook.gateway.api.methods import Source

_CHANGE = p.Param("change", p.Decimal(p.prec_show, "`prec_show`", p.SIGNED))


@CLASSIC.query("asset.list")
def asset_list(source: Source) -> list[Json]:
    """`[{"name": "BTC", "prec": 8}]`, where `prec` is `prec_show`."""
    held = assets.assets_of(source.state, 0, [])
    return [{"name": asset.name, "prec": asset.spec.prec_show} for asset in held]


def _asset_summary_weight(state: State, named: list[Asset]) -> int:
    return sum(4 * len(asset.balances) for asset in assets.assets_of(state, 0, named))


@CLASSIC.query("asset.summary", ASSETS, weight=_asset_summary_weight)
def asset_summary(source: Source, named: list[Asset]) -> list[Json]:
    """For each asset: `name`, `total_balance`, and a `_count` and `_balance` of `available` and
    of `freeze`."""
    rows: list[Json] = []
    for asset in assets.assets_of(source.state, 0, named):
        sums = assets.summary(source, asset, 0)
        row: Json = {"name": asset.name, "total_balance": sums["total"]}
        for name, part in (("available", "available"), ("freeze", "frozen")):
            row |= {f"{name}_count": sums[f"{part}_users"], f"{name}_balance": sums[part]}
        rows.append(row)
    return rows


@CLASSIC.query("balance.query", USER, ASSETS)
def balance_query(source: Source, user: int, named: list[Asset]) -> Json:
    """`{"BTC": {"available": "1", "freeze": "0"}}`."""
    return balances_json(source.state, user, 0, assets.assets_of(source.state, 0, named), "freeze")


@CLASSIC.write(
    "balance.update",
    *(USER, ASSET, BUSINESS, BUSINESS_NUMBER, _CHANGE, DETAIL),
    show=acknowledged,
    errors=assets.FUNDING_ERRORS,
)
def balance_update(
    user: int, asset: Asset, business: str, number: int, change: int, detail: bytes
) -> UpdateBalance:
    """Deposits or withdraws, once. Gives `{"status": "success"}`."""
    change *= POWERS[asset.prec - asset.spec.prec_show]
    return assets.update(user, 0, asset, business, number, change, detail)


@CLASSIC.write(
    "order.put_limit",
    *(USER, MARKET, SIDE, AMOUNT, PRICE, TAKER_FEE, MAKER_FEE, SOURCE),
    show=classic_order_json,
    errors=orders.LIMIT_ERRORS,
)
def put_limit(user: int, *rest: Any) -> PutOrder:
    """Places a limit order. Gives the order."""
    return orders.put_order(user, 0, *rest)


@CLASSIC.write(
    "order.put_market",
    *(USER, MARKET, SIDE, MARKET_AMOUNT, TAKER_FEE, SOURCE),
    show=classic_order_json,
    errors=orders.MARKET_ERRORS,
)
def put_market(user: int, *rest: Any) -> PutOrder:
    """Places a market order. Gives the finished order."""
    return orders.put_market(user, 0, *rest)


CLASSIC.write(
    "order.cancel", USER, MARKET, ORDER_ID, show=classic_order_json, errors=orders.CANCEL_ERRORS
)(orders.cancel)


@CLASSIC.query("order.book", MARKET, SIDE, OFFSET, LIMIT, weight=orders.book_weight)
def book(source: Source, market: Market, side: int, offset: int, limit: int) -> Json:
    """A page of one side's orders, in order of priority."""
    return orders.book(source, market, side, offset, limit, classic_order_json)


@CLASSIC.query("order.depth", MARKET, LIMIT, INTERVAL, weight=orders.depth_weight)
def depth(source: Source, market: Market, limit: int, interval: int) -> Json:
    """`asks` and `bids` as `[price, amount]`, best first."""
    return depth_json(market, limit, interval)


@CLASSIC.query("order.pending", USER, MARKET, OFFSET, LIMIT, weight=orders.pending_weight)
def pending(source: Source, user: int, market: Market, offset: int, limit: int) -> Json:
    """A page of the user's open orders, highest id first."""
    return orders.pending(source, user, 0, market, BOTH_SIDES, offset, limit, classic_order_json)


@CLASSIC.query("order.pending_detail", MARKET, ORDER_ID)
def pending_detail(source: Source, market: Market, order_id: int) -> Json | None:
    """An open order, or null."""
    return orders.pending_detail(source, market, order_id, classic_order_json)


@CLASSIC.query("market.list")
def market_list(source: Source) -> list[Json]:
    """Every market: `name`, `stock`, `money`, the three precisions and `min_amount`."""
    return [market_json(market) for market in source.state.markets.values()]


def _market_summary_weight(state: State, named: list[Market]) -> int:
    return sum(markets.summary_weight(state, each) for each in named or state.markets.values())


@CLASSIC.query("market.summary", MARKETS, weight=_market_summary_weight)
def market_summary(source: Source, named: list[Market]) -> list[Json]:
    """For each market: `name`, `ask_count`, `ask_amount`, `bid_count` and `bid_amount`."""
    rows: list[Json] = []
    for market in named or source.state.markets.values():
        row: Json = {"name": market.name}
        for name, side in (("ask", market.asks), ("bid", market.bids)):
            left = format_decimal(sum(level.lots for level in side.levels()), market.stock_prec)
            row |= {f"{name}_count": side.count, f"{name}_amount": left}
        rows.append(row)
    return rows


CLASSIC.alias("market.last", MAIN.methods["market.last"])
