"""The engine's records as the API shows them."""
# Compiled by mypyc.

from typing import Final

from tapebook.engine.accounts.ledger import Asset, Balance
from tapebook.engine.market import Market, Order, Stop
from tapebook.engine.money import POWERS, format_decimal
from tapebook.engine.queries import depth
from tapebook.engine.state import State
from tapebook.engine.terms import (
    ASK,
    BAND,
    CALL,
    CANCELLED,
    DISCOUNT_PREC,
    EXPIRED,
    FILLED,
    FINE_MONEY,
    HALTED,
    MICROSECONDS,
    OPEN,
    RETIRED,
    SELF_TRADE,
    SHOWN_OPTIONS,
)

Json = dict[str, object]

ACKNOWLEDGED: Final = {"status": "success"}
PHASE_NAMES: Final = {OPEN: "open", CALL: "call", HALTED: "halted", RETIRED: "retired"}
END_REASONS: Final = {
    FILLED: "filled", CANCELLED: "cancelled", EXPIRED: "expired", SELF_TRADE: "self_trade",
    BAND: "band",
}  # fmt: skip
STOP_PLACED: Final = 1
STOP_REFUSED: Final = 2


def acknowledged(outcome: object) -> object:
    return ACKNOWLEDGED


def seconds(time: int) -> float:
    """A double's shortest form keeps all six decimals of any time before the year 2242."""
    return time / MICROSECONDS


def milliseconds(time: int) -> int:
    return time // 1000


def shown(amount: int, asset: Asset) -> str:
    prec_show = asset.spec.prec_show
    return format_decimal(amount // POWERS[asset.prec - prec_show], prec_show)


def balance_json(balance: Balance, frozen_name: str, with_locked: bool = True) -> Json:
    frozen = balance.frozen + (balance.locked if with_locked else 0)
    asset = balance.asset
    return {"available": shown(balance.available, asset), frozen_name: shown(frozen, asset)}


def balances_json(
    state: State, user: int, account: int, assets: list[Asset], frozen_name: str
) -> Json:
    peek = state.ledger.peek
    return {each.name: balance_json(peek(user, account, each), frozen_name) for each in assets}


def classic_order_json(order: Order) -> Json:
    market = order.trader.market
    amount_prec = market.deal_prec if order.by_money else market.stock_prec
    return {
        "id": order.id,
        "market": market.name,
        "source": order.source,
        "type": order.type,
        "side": order.side,
        "user": order.trader.user,
        "ctime": seconds(order.ctime),
        "mtime": seconds(order.mtime),
        "price": format_decimal(order.price, market.money_prec),
        "amount": format_decimal(order.amount, amount_prec),
        "taker_fee": format_decimal(order.taker_fee, market.fee_prec),
        "maker_fee": format_decimal(order.maker_fee, market.fee_prec),
        "left": format_decimal(order.left, amount_prec),
        "deal_stock": format_decimal(order.deal_stock, market.stock_prec),
        "deal_money": format_decimal(order.deal_money, market.deal_prec),
        "deal_fee": format_decimal(order.deal_fee, order.fee_balance().asset.prec),
    }


def order_json(order: Order) -> Json:
    json = classic_order_json(order)
    fee_asset = order.fee_asset
    json["account"] = order.trader.account
    json["option"] = order.option
    json["client_id"] = order.client_id
    json["fee_asset"] = None if fee_asset is None else fee_asset.name
    json["fee_discount"] = format_decimal(order.fee_discount, DISCOUNT_PREC)
    json["asset_fee"] = (
        "0" if fee_asset is None else format_decimal(order.asset_fee, fee_asset.prec)
    )
    if order.end_reason:
        json["end_reason"] = END_REASONS[order.end_reason]
    return json


def amount_prec_of(market: Market, option: int) -> int:
    """Of the amount in a request."""
    return market.deal_prec if option & FINE_MONEY else market.stock_prec


def stop_json(stop: Stop) -> Json:
    market, request = stop.market, stop.request
    return {
        "id": stop.id,
        "market": market.name,
        "source": request.source,
        "type": request.type,
        "side": request.side,
        "user": request.user,
        "account": request.account,
        "ctime": seconds(stop.ctime),
        "mtime": seconds(stop.ctime),
        "state": stop.state,
        "stop_price": format_decimal(stop.price, market.money_prec),
        "price": format_decimal(request.price, market.money_prec),
        "amount": format_decimal(request.amount, amount_prec_of(market, request.option)),
        "taker_fee": format_decimal(request.taker_fee, market.fee_prec),
        "maker_fee": format_decimal(request.maker_fee, market.fee_prec),
        "option": request.option & SHOWN_OPTIONS,
        "client_id": request.client_id,
        "fee_asset": request.fee_asset or None,
        "fee_discount": format_decimal(request.fee_discount, DISCOUNT_PREC),
    }


def fate_json(order_id: int) -> Json:
    """Of a stop that has fired."""
    return {"status": STOP_PLACED if order_id else STOP_REFUSED, "order_id": order_id}


def market_json(market: Market) -> Json:
    return {
        "name": market.name,
        "stock": market.stock.name,
        "money": market.money.name,
        "fee_prec": market.fee_prec,
        "stock_prec": market.stock_prec,
        "money_prec": market.money_prec,
        "min_amount": market.spec.min_amount,
    }


def last_price(market: Market) -> str:
    return format_decimal(market.last, market.money_prec)


def levels_json(market: Market, rows: list[tuple[int, int]]) -> list[tuple[str, str]]:
    return [
        (format_decimal(price, market.money_prec), format_decimal(amount, market.stock_prec))
        for price, amount in rows
    ]


def depth_json(market: Market, limit: int, interval: int) -> Json:
    return {
        "asks": levels_json(market, depth(market.asks, limit, interval)),
        "bids": levels_json(market, depth(market.bids, limit, interval)),
    }


def deal_json(market: Market, deal_id: int, time: int, side: int, price: int, amount: int) -> Json:
    return {
        "id": deal_id,
        "time": seconds(time),
        "type": "sell" if side == ASK else "buy",
        "price": format_decimal(price, market.money_prec),
        "amount": format_decimal(amount, market.stock_prec),
    }


def page_json(offset: int, limit: int, total: int, name: str, rows: list[Json]) -> Json:
    return {"offset": offset, "limit": limit, "total": total, name: rows}
