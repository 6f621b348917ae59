"""The exchange and its symbols"""

import math
from typing import Any

from tapebook.engine.market import Market
from tapebook.engine.money import POWERS, PREC_MAX
from tapebook.engine.state import State
from tapebook.gateway.api.backend.shapes import Json, milliseconds
from tapebook.gateway.api.binance import BINANCE, errors
from tapebook.gateway.api.binance.parameters import (
    PERMISSIONS,
    STATUSES,
    SYMBOL,
    SYMBOL_STATUS,
    SYMBOLS,
    flag,
)
from tapebook.gateway.api.binance.placing import ORDER_TYPES
from tapebook.gateway.api.binance.shapes import SELF_TRADE_MODES, ZERO, decimal
from tapebook.gateway.api.methods import Source, wall_time
from tapebook.gateway.api.public.gate import Gate
from tapebook.gateway.api.signed.symbols import listed_markets

WHICH = (SYMBOL.optional(None), SYMBOLS, SYMBOL_STATUS)
# There is no maximum, but clients compare with one.
_UNBOUNDED = decimal(10**15, 0)
_FEATURES = {
    "icebergAllowed": False,
    "ocoAllowed": False,
    "otoAllowed": False,
    "opoAllowed": False,
    "quoteOrderQtyMarketAllowed": True,
    "allowTrailingStop": False,
    "cancelReplaceAllowed": True,
    "amendAllowed": True,
    "pegInstructionsAllowed": False,
    "isSpotTradingAllowed": True,
    "isMarginTradingAllowed": False,
}


def chosen(
    state: State, market: Market | None, markets: list[Market] | None, phase: int | None
) -> list[Market]:
    """The markets that the parameters `WHICH` name."""
    if market is not None and markets is not None:
        raise errors.failure(errors.BAD_COMBINATION, "give symbol or symbols, but not both")
    if market is not None and phase not in (None, market.phase):
        raise errors.failure(errors.OTHER_STATUS, f"its status is {STATUSES[market.phase]}")
    named = [market] if market is not None else markets or listed_markets(state)
    return [each for each in named if phase in (None, each.phase)]


@BINANCE.query("ping", routes=("GET /api/v3/ping",), needs_state=False)
def ping(source: Source) -> Json:
    """Gives `{}`."""
    return {}


@BINANCE.query("time", routes=("GET /api/v3/time",), needs_state=False)
def server_time(source: Source) -> Json:
    """The server's clock."""
    return {"serverTime": milliseconds(wall_time())}


@BINANCE.query("system.status", routes=("GET /sapi/v1/system/status",))
def system_status(source: Source) -> Json:
    """Status 0, or an error while this node can't answer."""
    return {"status": 0, "msg": "normal"}


def _filters(market: Market) -> list[Json]:
    tick, least = (
        decimal(market.tick, market.money_prec),
        -(-max(market.min_lots, 1) // market.step) * market.step,
    )
    filters: list[Json] = [
        {"filterType": "PRICE_FILTER", "minPrice": tick, "maxPrice": _UNBOUNDED, "tickSize": tick},
        {
            "filterType": "LOT_SIZE",
            "minQty": decimal(least, market.stock_prec),
            "maxQty": _UNBOUNDED,
            "stepSize": decimal(market.step, market.stock_prec),
        },
        {
            "filterType": "NOTIONAL",
            "minNotional": decimal(market.min_deal or 1, market.deal_prec),
            "applyMinToMarket": True,
            "maxNotional": _UNBOUNDED,
            "applyMaxToMarket": False,
            "avgPriceMins": 0,
        },
    ]
    if market.open_orders_max:
        filters.append({"filterType": "MAX_NUM_ORDERS", "maxNumOrders": market.open_orders_max})
    if market.band:
        band: Json = {
            "filterType": "PERCENT_PRICE_BY_SIDE",
            "bidMultiplierUp": decimal(POWERS[PREC_MAX] + market.band, PREC_MAX),
            "bidMultiplierDown": ZERO,
            "askMultiplierUp": _UNBOUNDED,
            "askMultiplierDown": decimal(POWERS[PREC_MAX] - market.band, PREC_MAX),
            "avgPriceMins": 0,
        }
        filters.append(band)
    return filters


def _symbol_json(market: Market, shows_permissions: bool) -> Json:
    return {
        "symbol": market.name,
        "status": STATUSES[market.phase],
        "baseAsset": market.stock.name,
        "baseAssetPrecision": market.stock_prec,
        "quoteAsset": market.money.name,
        "quotePrecision": market.deal_prec,
        "quoteAssetPrecision": market.deal_prec,
        "baseCommissionPrecision": market.stock.prec,
        "quoteCommissionPrecision": market.money.prec,
        "orderTypes": list(ORDER_TYPES),
        **_FEATURES,
        "filters": _filters(market),
        "permissions": [],
        "permissionSets": [["SPOT"]] if shows_permissions else [],
        "defaultSelfTradePreventionMode": SELF_TRADE_MODES[market.self_trade],
        "allowedSelfTradePreventionModes": [
            name for mode, name in SELF_TRADE_MODES.items() if mode or not market.self_trade
        ],
    }


def _rate_json(kind: str, per_second: float) -> Json:
    seconds = math.ceil(1 / per_second)
    return {
        "rateLimitType": kind,
        "interval": "SECOND",
        "intervalNum": seconds,
        "limit": int(per_second * seconds),
    }


def _info_json(rates: list[Json], symbols: list[Json]) -> Json:
    time = milliseconds(wall_time())
    return {
        "timezone": "UTC",
        "serverTime": time,
        "rateLimits": rates,
        "exchangeFilters": [],
        "symbols": symbols,
    }


@BINANCE.task(
    "exchangeInfo",
    *WHICH,
    PERMISSIONS,
    flag("showPermissionSets", True),
    routes=("GET /api/v3/exchangeInfo",),
)
async def exchange_info(caller: Any, *values: Any) -> Json:
    """The rate limits in force, and each symbol's status and filters."""
    gate: Gate = caller.gate
    *which, permissions, shows_permissions = values
    source, settings = gate.host.source(), gate.settings
    listed, is_spot = listed_markets(source.state), "SPOT" in (permissions or ["SPOT"])
    markets = chosen(source.state, *which)
    for market in markets:
        if market not in listed:
            raise errors.failure(errors.BAD_SYMBOL, f"{market.name} is retired")
    rates = [
        _rate_json("REQUEST_WEIGHT", settings.address_rate),
        _rate_json("ORDERS", settings.key_rate),
    ]
    return _info_json(rates, [_symbol_json(each, shows_permissions) for each in markets if is_spot])


@BINANCE.query(
    "futures.exchangeInfo", routes=("GET /fapi/v1/exchangeInfo", "GET /dapi/v1/exchangeInfo")
)
def no_futures(source: Source) -> Json:
    """It has no symbols. Plain `ccxt.binance` asks for it as it loads."""
    return _info_json([], [])


@BINANCE.query(
    "margin.allPairs",
    routes=(
        "GET /sapi/v1/margin/allPairs",
        "GET /sapi/v1/margin/isolated/allPairs",
        "GET /sapi/v1/spot/delist-schedule",
    ),
)
def nothing_listed(source: Source) -> list[Json]:
    """Gives `[]`: there is no margin trading, and a market is retired without a schedule."""
    return []
