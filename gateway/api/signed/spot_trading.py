"""Trading spot"""

from typing import Any

from tapebook.engine import terms as t
from tapebook.engine.accounts.keys import TRADE
from tapebook.engine.commands import (
    AmendPublicOrder,
    CancelAfter,
    CancelAllPublicOrders,
    CancelPublicOrders,
    PutPublicOrder,
)
from tapebook.engine.market import Market, Order
from tapebook.engine.refusals import Refusal
from tapebook.engine.state import State
from tapebook.engine.trading.switches import SECONDS_MAX
from tapebook.gateway.api import params as p
from tapebook.gateway.api.backend.parameters import AMOUNT, PRICE, SOURCE
from tapebook.gateway.api.backend.shapes import Json
from tapebook.gateway.api.errors import invalid, refused
from tapebook.gateway.api.params import Param
from tapebook.gateway.api.signed import SIGNED
from tapebook.gateway.api.signed.errors import CODES
from tapebook.gateway.api.signed.orders import TYPES, placed_json
from tapebook.gateway.api.signed.parameters import (
    CLIENT_ORDER_ID,
    FLAG,
    ID,
    MARGIN_TRADE,
    SYMBOL,
    one_of,
    several,
    whole,
)
from tapebook.gateway.api.signed.placing import DIRECTION, OPTIONS, order_command

CANCELS_MAX = 100

_LIMIT_PRICE = Param(
    "price", p.Decimal(p.money_prec, "`money_prec`", p.NOT_NEGATIVE, p.WITHIN_LIMIT)
)


def _own_order(value: Any, scope: p.Scope) -> Order:
    """The amount and the price that follow are read for its market and its side."""
    order = scope.state.orders.get(ID.parse(value, scope))
    if order is None or (order.trader.user, order.trader.account) != (scope.user, 0):
        raise refused(Refusal.ORDER_NOT_FOUND, CODES)
    scope.market, scope.side = order.trader.market, order.side
    return order


def _done(outcome: object, command: object, state: State) -> Json:
    return {"code": 0}


@SIGNED.write(
    "spots:createOrder",
    SYMBOL,
    Param("type", one_of({word: value for value, word in TYPES.items()})),
    Param("direction", DIRECTION),
    AMOUNT.named("quantity", "stock, for a market buy too"),
    _LIMIT_PRICE.optional(0, "for `LIMIT`"),
    CLIENT_ORDER_ID,
    SOURCE,
    MARGIN_TRADE,
    *[Param(name, FLAG, False) for name in OPTIONS],
    Param("stopPrice", PRICE.kind, 0, "makes it a stop, whose funds are frozen now"),
    Param("trigger", one_of({"FALL": t.ON_FALL, "RISE": t.ON_RISE}), 0, "with `stopPrice`"),
    Param("selfTrade", one_of(t.SELF_TRADE_MODES), t.MARKETS_MODE, "none means the symbol's"),
    inside="order",
    permission=TRADE,
    show=placed_json,
)
def create_order(user: int, *values: Any) -> PutPublicOrder:
    """Places an order, and gives it. A `clientOrderId` that is open, or of the last 24 hours,
    gives its order if the terms are the same, and is refused if they are not."""
    return order_command(user, values)


@SIGNED.write(
    "spots:amend",
    Param("orderId", p.Custom("an open order's id", _own_order)),
    AMOUNT.named("quantity").optional(0, "the new total; none leaves it"),
    Param("price", p.Decimal(p.money_prec, "`money_prec`", p.POSITIVE, p.WITHIN_LIMIT), 0),
    permission=TRADE,
    show=placed_json,
)
def amend(user: int, order: Order, amount: int, price: int) -> AmendPublicOrder:
    """Changes an order in one step, and gives it. Only a smaller quantity keeps its place."""
    if not amount and not price:
        raise invalid("give quantity, price or both")
    return AmendPublicOrder(user, order.trader.market.name, order.id, amount, price)


@SIGNED.write(
    "spots:cancelAll", SYMBOL.optional(None, "none means all"), permission=TRADE, show=_done
)
def cancel_all(user: int, market: Market | None) -> CancelAllPublicOrders:
    """Cancels the user's orders and stops. Gives `{"code": 0}`."""
    return CancelAllPublicOrders(user, "" if market is None else market.name)


@SIGNED.write(
    "spots:cancelAfter",
    Param("seconds", whole(0, SECONDS_MAX), note="0 disarms it"),
    permission=TRADE,
    show=_done,
)
def cancel_after(user: int, seconds: int) -> CancelAfter:
    """Cancels all of the user's orders and stops after that long, unless it is called again first.
    Gives `{"code": 0}`."""
    return CancelAfter(user, seconds)


def _cancels_json(outcomes: list[object], command: CancelPublicOrders, state: State) -> Json:
    asked = zip((*command.order_ids, *command.client_ids), outcomes, strict=True)
    missing = [str(name) for name, outcome in asked if isinstance(outcome, Refusal)]
    return {"code": 0, "notFound": missing} if missing else {"code": 0}


@SIGNED.write(
    "spots:batchCancel",
    Param("orderIds", several(ID, CANCELS_MAX), ()),
    Param("clientOrderIds", several(CLIENT_ORDER_ID.kind, CANCELS_MAX), ()),
    permission=TRADE,
    show=_cancels_json,
)
def batch_cancel(user: int, order_ids: list[int], client_ids: list[str]) -> CancelPublicOrders:
    """Cancels orders and stops. Gives `{"code": 0}`, with `notFound` if any were not open."""
    if not order_ids and not client_ids:
        raise invalid("give orderIds or clientOrderIds")
    return CancelPublicOrders(user, tuple(order_ids), tuple(client_ids))
