"""Trading spot"""

from itertools import compress

from tapebook.engine import terms as t
from tapebook.engine.commands import CancelPublicOrders, PutPublicOrder
from tapebook.engine.keys import TRADE
from tapebook.engine.market import Market
from tapebook.engine.refusals import Refusal
from tapebook.engine.state import State
from tapebook.gateway.api import params as p
from tapebook.gateway.api.backend.parameters import AMOUNT, SOURCE
from tapebook.gateway.api.backend.shapes import Json
from tapebook.gateway.api.errors import invalid
from tapebook.gateway.api.params import Param
from tapebook.gateway.api.signed import SIGNED
from tapebook.gateway.api.signed.orders import DIRECTIONS, TYPES, placed_json
from tapebook.gateway.api.signed.parameters import (
    CLIENT_ORDER_ID,
    FLAG,
    ID,
    MARGIN_TRADE,
    SYMBOL,
    one_of,
    several,
)

CANCELS_MAX = 100

_OPTIONS = {
    "postOnly": t.POST_ONLY,
    "hidden": t.HIDDEN,
    "fillOrKill": t.FILL_OR_KILL,
    "immediateOrCancel": t.IMMEDIATE_OR_CANCEL,
}


@SIGNED.write(
    "spots:createOrder",
    SYMBOL,
    Param("type", one_of({word: value for value, word in TYPES.items()})),
    Param("direction", one_of({word: value for value, word in DIRECTIONS.items()})),
    AMOUNT.named("quantity", "stock, for a market buy too"),
    Param("price", p.Decimal(p.money_prec, "`money_prec`", p.NOT_NEGATIVE), 0, "for `LIMIT`"),
    CLIENT_ORDER_ID,
    SOURCE,
    MARGIN_TRADE,
    *[Param(name, FLAG, False) for name in _OPTIONS],
    inside="order",
    permission=TRADE,
    show=placed_json,
)
def create_order(
    user: int,
    market: Market,
    order_type: int,
    side: int,
    amount: int,
    price: int,
    client_id: str,
    source: str,
    margin_trade: bool,
    *flags: bool,
) -> PutPublicOrder:
    """Places an order, and gives it. A `clientOrderId` of the last 24 hours gives its order."""
    option = sum(compress(_OPTIONS.values(), flags))
    if order_type == t.LIMIT and not price:
        raise invalid(f"price: a LIMIT order needs one above 0, at {market.money_prec} places")
    if order_type == t.MARKET and price:
        raise invalid("price: a MARKET order has none")
    if t.option_fault(order_type, option):
        raise invalid("postOnly: it is for a LIMIT order without fillOrKill or immediateOrCancel")
    option |= t.FEE_IN_MONEY
    return PutPublicOrder(
        user, market.name, side, order_type, amount, price, option, client_id, source
    )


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
