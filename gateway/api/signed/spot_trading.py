"""Trading spot"""

from tapebook.engine import terms as t
from tapebook.engine.commands import CancelOrders, CancelStop, PutOrder, PutSignedOrder
from tapebook.engine.market import Market, Order
from tapebook.engine.money import parse_decimal
from tapebook.engine.refusals import Refusal
from tapebook.engine.state import State
from tapebook.gateway.api import params as p
from tapebook.gateway.api.backend.parameters import AMOUNT, SOURCE
from tapebook.gateway.api.backend.shapes import Json
from tapebook.gateway.api.errors import RpcError, invalid
from tapebook.gateway.api.params import Param
from tapebook.gateway.api.signed.errors import CODES
from tapebook.gateway.api.signed.methods import Trading, trade
from tapebook.gateway.api.signed.orders import DIRECTIONS, TYPES, Listed, find_open, order_json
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


@trade(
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
)
async def create_order(
    trading: Trading,
    market: Market,
    order_type: int,
    side: int,
    amount: int,
    price: int,
    client_id: str,
    source: str,
    margin_trade: bool,
    *flags: bool,
) -> Json:
    """Places an order, and gives it. A `clientOrderId` of the last 24 hours gives its order."""
    option = sum(bit for bit, is_set in zip(_OPTIONS.values(), flags, strict=True) if is_set)
    if order_type == t.LIMIT and not price:
        raise invalid(f"price: a LIMIT order needs one above 0, at {market.money_prec} places")
    if order_type == t.MARKET and price:
        raise invalid("price: a MARKET order has none")
    if t.option_fault(order_type, option):
        raise invalid("postOnly: it is for a LIMIT order without fillOrKill or immediateOrCancel")
    spec, state = market.spec, trading.state
    request = PutOrder(
        trading.user, 0, market.name, side, order_type, amount, price,
        parse_decimal(spec.taker_fee, market.fee_prec),
        parse_decimal(spec.maker_fee, market.fee_prec),
        source, option=option | t.FEE_IN_MONEY, client_id=client_id,
    )  # fmt: skip
    last_id = state.last_order_id
    order = await trading.execute(PutSignedOrder(request))
    return order_json(state, _placed(order) if order.id > last_id else _repeated(state, order))


def _placed(order: Order) -> Listed:
    """As its own command left it, whatever has happened since."""
    rests = order.type == t.LIMIT and order.left and not order.option & t.NEVER_RESTS
    return Listed(order, 0 if rests else order.mtime)


def _repeated(state: State, order: Order) -> Listed:
    """As it is now."""
    newest = state.client_orders.get((order.trader.user, order.client_id), order)
    order = newest if newest.id == order.id else order
    return Listed(order, 0 if order.id in state.orders else order.mtime)


@trade(
    "spots:batchCancel",
    Param("orderIds", several(ID, CANCELS_MAX), ()),
    Param("clientOrderIds", several(CLIENT_ORDER_ID.kind, CANCELS_MAX), ()),
)
async def batch_cancel(trading: Trading, order_ids: list[int], client_ids: list[str]) -> Json:
    """Cancels orders and stops. Gives `{"code": 0}`, with `notFound` if any were not open."""
    if not order_ids and not client_ids:
        raise invalid("give orderIds or clientOrderIds")
    asked = [(str(each), each) for each in order_ids]
    for client_id in client_ids:
        order = trading.state.client_orders.get((trading.user, client_id))
        asked.append((client_id, 0 if order is None else order.id))
    cancelled = await _cancel(trading, list(dict.fromkeys(each for _, each in asked)))
    missing = [name for name, order_id in asked if order_id not in cancelled]
    return {"code": 0, "notFound": missing} if missing else {"code": 0}


async def _cancel(trading: Trading, order_ids: list[int]) -> set[int]:
    """The ids that were cancelled. A market's orders go together, in one command."""
    user, cancelled = trading.user, set()
    by_market: dict[str, list[int]] = {}
    stops = []
    for entry in filter(None, (find_open(trading.state, user, each) for each in order_ids)):
        market = entry.order.trader.market.name
        if entry.stop is None:
            by_market.setdefault(market, []).append(entry.order.id)
        else:
            stops.append(CancelStop(user, market, entry.order.id))
    for market, ids in by_market.items():
        outcomes = await trading.execute(CancelOrders(user, market, tuple(ids)))
        cancelled |= {each.id for each in outcomes if isinstance(each, Order)}
    for command in stops:
        try:
            cancelled.add((await trading.execute(command)).id)
        except RpcError as error:
            if error.code != CODES[Refusal.ORDER_NOT_FOUND]:  # it has fired meanwhile
                raise
    return cancelled
