"""A new order: from this API's words to the engine's, and its outcome back."""
# Compiled by mypyc.

from typing import Any, Final

from tapebook.engine import terms as t
from tapebook.engine.commands import PutPublicOrder
from tapebook.engine.events import Deal
from tapebook.engine.market import Market, Order, Stop
from tapebook.engine.state import State
from tapebook.gateway.api.backend.shapes import Json, milliseconds
from tapebook.gateway.api.binance import errors
from tapebook.gateway.api.binance.shapes import (
    NO_LIST,
    client_id_of,
    decimal,
    terms_json,
    working_time,
)
from tapebook.gateway.api.binance.signature import Fields
from tapebook.gateway.api.message import make_tuple
from tapebook.gateway.api.public.orders import Listed, listed_live


class OrderType:
    """`sells_on` is the direction that fires a sell, and 0 for what is no stop."""

    def __init__(self, kind: int, option: int = 0, sells_on: int = 0) -> None:
        self.kind = kind
        self.option = option
        self.sells_on = sells_on


ORDER_TYPES: Final = {
    "LIMIT": OrderType(t.LIMIT),
    "LIMIT_MAKER": OrderType(t.LIMIT, t.POST_ONLY),
    "MARKET": OrderType(t.MARKET),
    "STOP_LOSS": OrderType(t.MARKET, 0, t.ON_FALL),
    "STOP_LOSS_LIMIT": OrderType(t.LIMIT, 0, t.ON_FALL),
    "TAKE_PROFIT": OrderType(t.MARKET, 0, t.ON_RISE),
    "TAKE_PROFIT_LIMIT": OrderType(t.LIMIT, 0, t.ON_RISE),
}


def order_command(user: int, values: tuple[Any, ...]) -> PutPublicOrder:
    """`values` are those of `trading.NEW_ORDER`."""
    market: Market = values[0]
    side: int = values[1]
    kind: OrderType = values[2]
    time_in_force, quantity, money, price, stop_price, client_id, self_trade = values[3:10]
    is_limit, is_stop = kind.kind == t.LIMIT, kind.sells_on != 0
    _expect("price", price != 0, is_limit)
    _expect("stopPrice", stop_price != 0, is_stop)
    _expect("timeInForce", time_in_force is not None, is_limit and not kind.option)
    if is_limit or is_stop or quantity:
        _expect("quoteOrderQty", money != 0, False)
        _expect("quantity", quantity != 0, True)
    elif not money:
        raise errors.missing_both("quantity", "quoteOrderQty")
    option: int = kind.option | t.EXPIRES_UNFILLED | (time_in_force or 0)
    if is_stop:
        option |= kind.sells_on if side == t.ASK else kind.sells_on ^ (t.ON_FALL | t.ON_RISE)
    if money:
        option |= t.FINE_MONEY
    if not is_limit and (side == t.BID) == (not money):
        option |= t.OTHER_UNIT
    command: PutPublicOrder = make_tuple(PutPublicOrder, (
        user, market.name, side, kind.kind, quantity or money, price, option, client_id, "",
        self_trade, stop_price, t.MUST_BE_FREE,
    ))  # fmt: skip
    return command


def _expect(name: str, is_given: bool, is_wanted: bool) -> None:
    if is_given != is_wanted:
        raise errors.missing(name) if is_wanted else errors.not_required(name)


def listed_outcome(outcome: Order | Stop, state: State) -> Listed:
    if isinstance(outcome, Stop):
        return listed_live(outcome, state)
    return Listed(outcome, state.time if outcome.end_reason else 0)


def placed_json(
    outcome: Order | Stop, command: PutPublicOrder, state: State, fields: Fields
) -> Json:
    """As it was before any stop fired."""
    entry, now = listed_outcome(outcome, state), milliseconds(state.time)
    order, asked = entry.order, fields.get("newOrderRespType")
    is_plain = entry.stop is None and not order.option & t.POST_ONLY
    detail: str = asked.upper() if asked else "FULL" if is_plain else "ACK"
    if detail == "ACK":
        return {
            "symbol": order.trader.market.name,
            "orderId": order.id,
            "orderListId": NO_LIST,
            "clientOrderId": client_id_of(order.id, order.client_id),
            "transactTime": now,
        }
    json = terms_json(entry)
    json["transactTime"] = now
    json["workingTime"] = working_time(entry)
    if detail == "FULL":
        json["fills"] = _fills_json(order, state) if order.deal_stock else []
    return json


def _fills_json(order: Order, state: State) -> list[Json]:
    assert state.events is not None
    market, fills = order.trader.market, []
    for event in state.events:
        if (
            isinstance(event, Deal)
            and (fill := event.taker) is not None
            and fill.order_id == order.id
        ):
            row: Json = {
                "price": decimal(event.price, market.money_prec),
                "qty": decimal(event.amount, market.stock_prec),
                "commission": decimal(fill.fee, fill.fee_asset.prec),
                "commissionAsset": fill.fee_asset.name,
                "tradeId": event.id,
            }
            fills.append(row)
    return fills


def cancelled_json(outcome: Order | Stop, state: State, cancel_id: object = None) -> Json:
    entry = listed_live(outcome, state)
    entry.ftime = state.time
    json = terms_json(entry)
    json["origClientOrderId"] = json["clientOrderId"]
    json["clientOrderId"] = str(cancel_id or json["clientOrderId"])
    json["transactTime"] = milliseconds(state.time)
    return json
