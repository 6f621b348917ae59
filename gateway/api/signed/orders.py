"""An order or a stop as the signed API shows it, whichever API placed it."""
# Compiled by mypyc.

from tapebook.engine.commands import PutPublicOrder
from tapebook.engine.ledger import Balance
from tapebook.engine.market import Order, Stop, Trader
from tapebook.engine.money import POWERS
from tapebook.engine.state import State
from tapebook.engine.terms import ASK, BELOW, BID, HIDDEN, LIMIT, MARKET, NEVER_RESTS, POST_ONLY
from tapebook.gateway.api.backend.shapes import Json, milliseconds
from tapebook.gateway.api.signed.symbols import number, symbol_of
from tapebook.replay.views.signed_orders import Untraded, untraded_stop

DIRECTIONS = {BID: "LONG", ASK: "SHORT"}
TYPES = {LIMIT: "LIMIT", MARKET: "MARKET"}
# An average price has this many more places than the market's.
FILL_PRICE_PLACES = 8

# The fields of features that this exchange lacks.
NEUTRAL_ORDER: Json = {
    "marginTrade": False,
    "trailing": False,
    "trailingBasePrice": 0,
    "trailingDistance": 0,
}


class Listed:
    """`ftime` is 0 while it is open. A stop has `stop`, and stands as the order it would place."""

    def __init__(self, order: Order, ftime: int = 0, stop: Untraded | None = None) -> None:
        self.order = order
        self.ftime = ftime
        self.stop = stop

    def updated_at(self) -> int:
        return milliseconds(self.ftime or self.order.mtime)


def listed_live(found: Order | Stop, state: State) -> Listed:
    return Listed(found) if isinstance(found, Order) else listed(untraded_stop(found, 0), state)


def listed(untraded: Untraded, state: State) -> Listed:
    request = untraded.request
    market = state.markets[request.market]
    balances = (Balance(request.user, 0, asset) for asset in (market.stock, market.money))
    order = Order(
        untraded.id, Trader(market, *balances), request.side, request.type, request.amount,
        request.price, request.taker_fee, request.maker_fee, request.source, None,
        request.fee_discount, request.option, request.client_id, untraded.ctime,
    )  # fmt: skip
    stop = untraded if untraded.stop_price else None
    order.by_money = stop is not None and request.type == MARKET and request.side == BID
    return Listed(order, untraded.ftime, stop)


def find_open(state: State, user: int, order_id: int) -> Listed | None:
    found = state.orders.get(order_id) or state.stops.get(order_id)
    return None if found is None else if_owned(listed_live(found, state), user)


def if_owned(entry: Listed, user: int) -> Listed | None:
    account = entry.order.trader.account if entry.stop is None else entry.stop.request.account
    return entry if (entry.order.trader.user, account) == (user, 0) else None


def _status(entry: Listed) -> str:
    order = entry.order
    if entry.stop is not None:
        if not entry.ftime:
            return "STOP_PENDING"
        return "STOP_FAILED" if entry.stop.has_fired else "STOP_CANCELLED"
    if not order.deal_stock:
        return "FULLY_CANCELLED" if entry.ftime else "PENDING"
    if not entry.ftime:
        return "PARTIAL_FILLED"
    # A buy by money is filled once the rest would not buy one more lot at its average price.
    is_filled = (
        order.left * order.deal_stock < order.deal_money if order.by_money else not order.left
    )
    return "FULLY_FILLED" if is_filled else "PARTIAL_CANCELLED"


def order_json(state: State, entry: Listed) -> Json:
    order, stop = entry.order, entry.stop
    market, fee_asset = order.trader.market, order.fee_balance().asset
    amount, left = (order.deal_stock, 0) if order.by_money else (order.amount, order.left)
    fill_price = order.deal_money * POWERS[FILL_PRICE_PLACES] // (order.deal_stock or 1)
    return {
        "id": str(order.id),
        "clientOrderId": order.client_id or None,
        "symbol": symbol_of(state, market),
        "type": TYPES[order.type],
        "direction": DIRECTIONS[order.side],
        "status": _status(entry),
        "features": order.option & (NEVER_RESTS | HIDDEN | POST_ONLY),
        "price": number(order.price, market.money_prec),
        "quantity": number(amount, market.stock_prec),
        "unfilledQuantity": number(left, market.stock_prec),
        "fillPrice": number(fill_price, market.money_prec + FILL_PRICE_PLACES),
        "fee": number(order.deal_fee, fee_asset.prec),
        "chargeQuote": fee_asset is market.money,
        "makerFeeRate": number(order.resting_rate(), market.fee_prec),
        "takerFeeRate": number(order.taker_fee, market.fee_prec),
        "triggerOn": number(0 if stop is None else stop.stop_price, market.money_prec),
        "triggerDirection": "SHORT" if stop is not None and stop.standing == BELOW else "LONG",
        "createdAt": milliseconds(order.ctime),
        "updatedAt": entry.updated_at(),
        **NEUTRAL_ORDER,
    }


def placed_json(order: Order, command: PutPublicOrder, state: State) -> Json:
    """A repeat shows the order as it is now. A new one is as it was before any stop fired."""
    if order is state.client_orders.get((command.user, command.client_id)):
        is_open = order.id in state.orders
    else:
        is_open = order.type == LIMIT and order.left > 0 and not order.option & NEVER_RESTS
    return order_json(state, Listed(order, 0 if is_open else order.mtime))
