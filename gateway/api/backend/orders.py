"""Orders"""

from collections.abc import Callable
from itertools import islice
from typing import Any

from tapebook.engine import terms
from tapebook.engine.accounts.ledger import Asset
from tapebook.engine.commands import (
    AmendOrder,
    CancelAfter,
    CancelAllOrders,
    CancelOrder,
    CancelOrders,
    PutOrder,
)
from tapebook.engine.market import Market, Order
from tapebook.engine.money import POWERS
from tapebook.engine.queries import order_count_of, orders_of
from tapebook.engine.refusals import Refusal
from tapebook.engine.state import State
from tapebook.engine.trading.placing import takes_account
from tapebook.engine.trading.switches import SECONDS_MAX
from tapebook.gateway.api.backend import MAIN
from tapebook.gateway.api.backend.parameters import (
    ACCOUNT,
    ACCOUNT_OR_ALL,
    AMOUNT,
    INTERVAL,
    LIMIT,
    MAKER_FEE,
    MARKET,
    MARKET_AMOUNT,
    MARKET_OR_ALL,
    OFFSET,
    ORDER_EXTRAS,
    ORDER_ID,
    PRICE,
    SIDE,
    SIDE_OR_BOTH,
    TAKER_FEE,
    USER,
)
from tapebook.gateway.api.backend.shapes import (
    Json,
    depth_json,
    last_price,
    milliseconds,
    order_json,
    page_json,
)
from tapebook.gateway.api.errors import (
    MARKET_NOT_OPEN,
    MESSAGES,
    OUT_OF_BAND,
    TOO_MANY_ORDERS,
    USER_SUSPENDED,
    invalid,
)
from tapebook.gateway.api.message import make_tuple
from tapebook.gateway.api.methods import Source, page_weight
from tapebook.gateway.api.params import Integer, ListOf, Param

CANCELLED_AT_ONCE_MAX = 100

NOT_OPEN = {Refusal.MARKET_NOT_OPEN: MARKET_NOT_OPEN}
CANCEL_ERRORS = {Refusal.ORDER_NOT_FOUND: 10, Refusal.USER_NOT_MATCH: 11}
SUSPENDED = {Refusal.USER_SUSPENDED: USER_SUSPENDED}
TOO_MANY = {Refusal.TOO_MANY_ORDERS: TOO_MANY_ORDERS}
_GUARDED = {**NOT_OPEN, Refusal.OUT_OF_BAND: OUT_OF_BAND}
_PLACING_ERRORS = {
    Refusal.BALANCE_NOT_ENOUGH: 10,
    Refusal.AMOUNT_TOO_SMALL: 11,
    **_GUARDED,
    **SUSPENDED,
}
LIMIT_ERRORS = {**_PLACING_ERRORS, **TOO_MANY, Refusal.KILLED: 12, Refusal.WOULD_CROSS: 13}
MARKET_ERRORS = {**_PLACING_ERRORS, Refusal.EMPTY_BOOK: 12, Refusal.KILLED: 13}
_AMEND_ERRORS = {
    **CANCEL_ERRORS,
    Refusal.BALANCE_NOT_ENOUGH: 12,
    Refusal.WOULD_CROSS: 13,
    Refusal.AMOUNT_TOO_SMALL: 14,
    **_GUARDED,
}
SWITCH_SECONDS = Param("seconds", Integer(0, SECONDS_MAX), note="0 disarms it")

Show = Callable[[Order], Json]


@MAIN.write(
    "order.put_limit",
    *(USER, ACCOUNT, MARKET, SIDE, AMOUNT, PRICE, TAKER_FEE, MAKER_FEE, *ORDER_EXTRAS),
    show=order_json,
    errors=LIMIT_ERRORS,
)
def put_order(
    user: int,
    account: int,
    market: Market,
    side: int,
    amount: int,
    price: int,
    taker_fee: int,
    maker_fee: int,
    source: str,
    fee_asset: Asset | None = None,
    fee_discount: int = terms.NO_DISCOUNT,
    option: int = 0,
    client_id: str = "",
    *,
    is_stop: bool = False,
) -> PutOrder:
    """Places a limit order. Gives the order, as it stands after any fills."""
    order_type = terms.LIMIT if price else terms.MARKET
    if not takes_account(market, account):
        raise invalid(f"account: {market.name} takes no orders from account {account}")
    if option and (fault := terms.option_fault(order_type, option, is_stop)):
        raise invalid(f"option: {fault}")
    command: PutOrder = make_tuple(PutOrder, (
        user, account, market.name, side, order_type, amount, price, taker_fee, maker_fee, source,
        fee_asset.name if fee_asset else "", fee_discount, option, client_id,
    ))  # fmt: skip
    return command


@MAIN.write(
    "order.put_market",
    *(USER, ACCOUNT, MARKET, SIDE, MARKET_AMOUNT, TAKER_FEE, *ORDER_EXTRAS),
    show=order_json,
    errors=MARKET_ERRORS,
)
def put_market(
    user: int,
    account: int,
    market: Market,
    side: int,
    amount: int,
    taker_fee: int,
    *extras: Any,
    is_stop: bool = False,
) -> PutOrder:
    """Places a market order. Gives the finished order."""
    coarse, rest = divmod(amount, POWERS[market.money_prec])
    order = put_order(
        user, account, market, side, coarse, 0, taker_fee, 0, *extras, is_stop=is_stop
    )
    if not rest:
        return order
    if not terms.is_by_money(order.type, side, order.option):
        raise invalid(f"amount: has more than {market.stock_prec} decimal places")
    return order._replace(amount=amount, option=order.option | terms.FINE_MONEY)


@MAIN.write(
    "order.amend",
    *(USER, MARKET, ORDER_ID, AMOUNT.named("amount", "the new total"), PRICE),
    show=order_json,
    errors=_AMEND_ERRORS,
)
def amend(user: int, market: Market, order_id: int, amount: int, price: int) -> AmendOrder:
    """Changes an order in one step, under the same id. Gives the order."""
    return AmendOrder(user, market.name, order_id, amount, price)


@MAIN.write("order.cancel", USER, MARKET, ORDER_ID, show=order_json, errors=CANCEL_ERRORS)
def cancel(user: int, market: Market, order_id: int) -> CancelOrder:
    """Cancels an order. Gives the order."""
    return CancelOrder(user, market.name, order_id)


def _cancellations_json(outcomes: list[Order | Refusal]) -> list[Json]:
    return [
        {"code": 0, "message": "", "order": order_json(each)}
        if isinstance(each, Order)
        else {"code": CANCEL_ERRORS[each], "message": MESSAGES[each], "order": None}
        for each in outcomes
    ]


@MAIN.write(
    "order.cancel_batch",
    *(USER, MARKET, Param("order_ids", ListOf(ORDER_ID.kind, 1, CANCELLED_AT_ONCE_MAX))),
    show=_cancellations_json,
)
def cancel_batch(user: int, market: Market, order_ids: list[int]) -> CancelOrders:
    """Cancels several orders. Gives a `{"code", "message", "order"}` for each, in their order.

    The code is 0, or as in `order.cancel` with a null order.
    """
    return CancelOrders(user, market.name, tuple(order_ids))


@MAIN.write("order.cancel_all", USER, ACCOUNT_OR_ALL, MARKET, SIDE_OR_BOTH)
def cancel_all(user: int, account: int, market: Market, side: int) -> CancelAllOrders:
    """Cancels the user's orders in a market. Gives `"success"`."""
    return CancelAllOrders(user, account, market.name, side)


@MAIN.write("order.cancel_after", USER, SWITCH_SECONDS)
def cancel_after(user: int, seconds: int) -> CancelAfter:
    """Cancels all of the user's orders and stops after that long, unless it is called again first.

    Gives `"success"`.
    """
    return CancelAfter(user, seconds)


def book_weight(state: State, market: Market, side: int, offset: int, limit: int) -> int:
    total = market.book(side).count
    return page_weight(min(offset, total), total, offset, limit)


@MAIN.query("order.book", MARKET, SIDE, OFFSET, LIMIT, weight=book_weight)
def book(
    source: Source, market: Market, side: int, offset: int, limit: int, show: Show = order_json
) -> Json:
    """A page of one side's orders, in order of priority: `offset`, `limit`, `total`, `orders`."""
    orders = islice(market.book(side).orders(offset), limit)
    return page_json(offset, limit, market.book(side).count, "orders", list(map(show, orders)))


def depth_weight(state: State, market: Market, limit: int, interval: int) -> int:
    levels = market.asks.level_count + market.bids.level_count
    return min(levels, 2 * limit * max(interval, 1)) // 4


@MAIN.query("order.depth", MARKET, LIMIT, INTERVAL, weight=depth_weight)
def depth(source: Source, market: Market, limit: int, interval: int) -> Json:
    """`asks` and `bids` as `[price, amount]`, best first, with `last` and `time` in milliseconds.

    Asks merge upward and bids downward. Hidden orders are left out.
    """
    levels = depth_json(market, limit, interval)
    return {**levels, "last": last_price(market), "time": milliseconds(source.now)}


def pending_weight(state: State, user: int, *others: Any) -> int:
    total = order_count_of(state, user)
    return page_weight(total, total, others[-2], others[-1])


@MAIN.query(
    "order.pending",
    *(USER, ACCOUNT_OR_ALL, MARKET_OR_ALL, SIDE_OR_BOTH, OFFSET, LIMIT),
    weight=pending_weight,
    omitted_with_account=("side",),
)
def pending(
    source: Source,
    user: int,
    account: int,
    market: Market | None,
    side: int,
    offset: int,
    limit: int,
    show: Show = order_json,
) -> Json:
    """A page of the user's open orders, highest id first: `offset`, `limit`, `total`, `records`."""
    orders = orders_of(source.state, user, account, market, side)
    rows = list(map(show, orders[offset : offset + limit]))
    return page_json(offset, limit, len(orders), "records", rows)


@MAIN.query("order.pending_detail", MARKET, ORDER_ID)
def pending_detail(
    source: Source, market: Market, order_id: int, show: Show = order_json
) -> Json | None:
    """An open order, or null."""
    order = source.state.orders.get(order_id)
    return show(order) if order and order.trader.market is market else None


MAIN.alias("order.pending_intime", MAIN.methods["order.pending"])
