"""Orders, deals and books as this API shows them, whichever API made them."""
# Compiled by mypyc.

from typing import Final

from tapebook.engine import terms as t
from tapebook.engine.market import Market
from tapebook.engine.money import POWERS, format_decimal
from tapebook.engine.queries import depth
from tapebook.engine.trading.book import BookSide
from tapebook.engine.version_1 import end_reason_of
from tapebook.gateway.api.backend.shapes import Json, milliseconds
from tapebook.gateway.api.public.orders import Listed

PLACES: Final = 8
ZERO: Final = "0.00000000"
# By how many places a number has.
_PADDING: Final = [ZERO[1:], *("0" * (PLACES - places) for places in range(1, PLACES + 1))]
NO_LIST: Final = -1
# An order with no client id goes by this and its id, which costs nothing to store.
MADE_UP_PREFIX: Final = "tapebook-"

SIDES: Final = {t.BID: "BUY", t.ASK: "SELL"}
TIMES_IN_FORCE: Final = {0: "GTC", t.IMMEDIATE_OR_CANCEL: "IOC", t.FILL_OR_KILL: "FOK"}
SELF_TRADE_MODES: Final = {
    0: "NONE",
    t.SELF_TRADE_CANCELS_TAKER: "EXPIRE_TAKER",
    t.SELF_TRADE_CANCELS_MAKER: "EXPIRE_MAKER",
    t.PREVENTS_SELF_TRADE: "EXPIRE_BOTH",
}
_ENDS: Final = {
    t.FILLED: "FILLED", t.CANCELLED: "CANCELED", t.EXPIRED: "EXPIRED", t.BAND: "EXPIRED",
    t.SELF_TRADE: "EXPIRED_IN_MATCH", 0: "EXPIRED",
}  # fmt: skip


def decimal(value: int, prec: int) -> str:
    """`value` x 10^-prec, with eight places, or more if it has more."""
    if value == 0:
        return ZERO
    text = format_decimal(value, prec)
    point = text.find(".")
    return text + _PADDING[0 if point < 0 else min(len(text) - point - 1, PLACES)]


def average(market: Market, deal: int, volume: int) -> str:
    """Cut to eight places, or to the market's if those are more."""
    places = max(PLACES, market.money_prec)
    return decimal(deal * POWERS[places - market.money_prec] // volume, places)


def client_id_of(order_id: int, own: str) -> str:
    return own or MADE_UP_PREFIX + str(order_id)


def made_up_for(client_id: str) -> int:
    """The id of the order that this was made up for, or 0."""
    digits = client_id[len(MADE_UP_PREFIX) :] if client_id.startswith(MADE_UP_PREFIX) else ""
    return int(digits) if digits.isdigit() and len(digits) < 19 and digits[0] != "0" else 0


def type_of(entry: Listed) -> str:
    order, stop = entry.order, entry.stop
    kind = order.stop_type
    if stop is not None:
        kind = order.type | (t.ON_RISE if stop.standing == t.ABOVE else t.ON_FALL)
    if not kind:
        return (
            "MARKET"
            if order.type == t.MARKET
            else "LIMIT_MAKER"
            if order.option & t.POST_ONLY
            else "LIMIT"
        )
    name = "STOP_LOSS" if (kind & t.ON_FALL != 0) == (order.side == t.ASK) else "TAKE_PROFIT"
    return name + "_LIMIT" if kind & t.LIMIT else name


def status_of(entry: Listed) -> str:
    order = entry.order
    if not entry.ftime:
        return "PARTIALLY_FILLED" if order.deal_stock else "NEW"
    if entry.stop is not None:
        return "EXPIRED" if entry.stop.has_fired else "CANCELED"
    return _ENDS[order.end_reason or end_reason_of(order)]


def stop_price_of(entry: Listed) -> int:
    return entry.order.stop_price if entry.stop is None else entry.stop.stop_price


def terms_json(entry: Listed) -> Json:
    """What every reply about an order has."""
    order = entry.order
    market, option = order.trader.market, order.option
    json: Json = {
        "symbol": market.name,
        "orderId": order.id,
        "orderListId": NO_LIST,
        "clientOrderId": client_id_of(order.id, order.client_id),
        "price": decimal(order.price, market.money_prec),
        "origQty": decimal(order.deal_stock if order.by_money else order.amount, market.stock_prec),
        "executedQty": decimal(order.deal_stock, market.stock_prec),
        "origQuoteOrderQty": decimal(order.amount if order.by_money else 0, market.deal_prec),
        "cummulativeQuoteQty": decimal(order.deal_money, market.deal_prec),
        "status": status_of(entry),
        "timeInForce": "FOK" if option & t.FILL_OR_KILL else TIMES_IN_FORCE[option & t.NEVER_RESTS],
        "type": type_of(entry),
        "side": SIDES[order.side],
        "selfTradePreventionMode": SELF_TRADE_MODES[option & t.PREVENTS_SELF_TRADE],
    }
    if stop_price := stop_price_of(entry):
        json["stopPrice"] = decimal(stop_price, market.money_prec)
    return json


def working_time(entry: Listed) -> int:
    return milliseconds(entry.order.ctime) if entry.stop is None else -1


def order_json(entry: Listed) -> Json:
    """As a query gives it."""
    json = terms_json(entry)
    json.setdefault("stopPrice", ZERO)
    json["icebergQty"] = ZERO
    json["time"] = milliseconds(entry.order.ctime)
    json["updateTime"] = entry.updated_at()
    json["isWorking"] = entry.stop is None
    json["workingTime"] = working_time(entry)
    return json


def levels_json(market: Market, rows: list[tuple[int, int]]) -> list[list[str]]:
    return [
        [decimal(price, market.money_prec), decimal(lots, market.stock_prec)]
        for price, lots in rows
    ]


def depth_json(market: Market, limit: int, sequence: int) -> Json:
    """An update's id is the journal's sequence, which every process and node agrees on."""
    bids, asks = depth(market.bids, limit, 0), depth(market.asks, limit, 0)
    return {
        "lastUpdateId": sequence,
        "bids": levels_json(market, bids),
        "asks": levels_json(market, asks),
    }


def _best(market: Market, book: BookSide) -> list[str]:
    return levels_json(market, depth(book, 1, 0) or [(0, 0)])[0]


def best_json(market: Market) -> Json:
    bid, ask = _best(market, market.bids), _best(market, market.asks)
    return {"bidPrice": bid[0], "bidQty": bid[1], "askPrice": ask[0], "askQty": ask[1]}


def aggregate_json(
    market: Market, deal_id: int, time: int, side: int, price: int, amount: int
) -> Json:
    """A row of `aggTrades`, which here is always one deal."""
    return {
        "a": deal_id,
        "p": decimal(price, market.money_prec),
        "q": decimal(amount, market.stock_prec),
        "f": deal_id,
        "l": deal_id,
        "T": milliseconds(time),
        "m": side == t.ASK,
        "M": True,
    }
