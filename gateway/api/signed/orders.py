"""An order or a stop as the signed API shows it, whichever API placed it."""
# Compiled by mypyc.

from typing import Final

from tapebook.engine.market import Order, Stop
from tapebook.engine.money import POWERS
from tapebook.engine.state import State
from tapebook.engine.terms import (
    ASK,
    BELOW,
    BID,
    FILLED,
    HIDDEN,
    LIMIT,
    MARKET,
    NEVER_RESTS,
    ON_FALL,
    POST_ONLY,
)
from tapebook.engine.version_1 import end_reason_of
from tapebook.gateway.api.backend.shapes import END_REASONS, Json, milliseconds
from tapebook.gateway.api.public.orders import Listed, listed_live
from tapebook.gateway.api.signed.symbols import number

DIRECTIONS: Final = {BID: "LONG", ASK: "SHORT"}
TYPES: Final = {LIMIT: "LIMIT", MARKET: "MARKET"}
# An average price has this many more places than the market's.
FILL_PRICE_PLACES: Final = 8

# The fields of features that this exchange lacks.
NEUTRAL_ORDER: Final[Json] = {
    "marginTrade": False,
    "trailing": False,
    "trailingBasePrice": 0,
    "trailingDistance": 0,
}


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
    is_filled = (order.end_reason or end_reason_of(order)) == FILLED
    return "FULLY_FILLED" if is_filled else "PARTIAL_CANCELLED"


def _end_reason(entry: Listed) -> str | None:
    if entry.stop is None:
        return END_REASONS.get(entry.order.end_reason)
    return "cancelled" if entry.ftime and not entry.stop.has_fired else None


def order_json(entry: Listed) -> Json:
    order, stop = entry.order, entry.stop
    market, fee_asset = order.trader.market, order.fee_balance().asset
    amount, left = (order.deal_stock, 0) if order.by_money else (order.amount, order.left)
    fill_price = order.deal_money * POWERS[FILL_PRICE_PLACES] // (order.deal_stock or 1)
    falls = order.stop_type & ON_FALL != 0 if stop is None else stop.standing == BELOW
    return {
        "id": str(order.id),
        "clientOrderId": order.client_id or None,
        "symbol": market.symbol,
        "type": TYPES[order.type],
        "direction": DIRECTIONS[order.side],
        "status": _status(entry),
        "endReason": _end_reason(entry),
        "features": order.option & (NEVER_RESTS | HIDDEN | POST_ONLY),
        "price": number(order.price, market.money_prec),
        "quantity": number(amount, market.stock_prec),
        "unfilledQuantity": number(left, market.stock_prec),
        "fillPrice": number(fill_price, market.money_prec + FILL_PRICE_PLACES),
        "fee": number(order.deal_fee, fee_asset.prec),
        "chargeQuote": fee_asset is market.money,
        "makerFeeRate": number(order.resting_rate(), market.fee_prec),
        "takerFeeRate": number(order.taker_fee, market.fee_prec),
        "triggerOn": number(
            order.stop_price if stop is None else stop.stop_price, market.money_prec
        ),
        "triggerDirection": "SHORT" if falls else "LONG",
        "createdAt": milliseconds(order.ctime),
        "updatedAt": entry.updated_at(),
        **NEUTRAL_ORDER,
    }


def placed_json(outcome: Order | Stop, command: object, state: State) -> Json:
    """A repeat shows the order as it is now. A new one is as it was before any stop fired."""
    if isinstance(outcome, Stop):
        return order_json(listed_live(outcome, state))
    is_open = not outcome.end_reason and outcome.left > 0
    if is_open and outcome is state.client_ids.recent.get((outcome.trader.user, outcome.client_id)):
        is_open = outcome.id in state.orders  # version 1 kept no reason
    return order_json(Listed(outcome, 0 if is_open else outcome.mtime))
