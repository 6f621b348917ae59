"""A new order: its checks, in their fixed order, and then its way into the book."""

from tapebook.engine.commands import PutOrder
from tapebook.engine.events import RESTED, OrderChanged
from tapebook.engine.fees import can_price_fee
from tapebook.engine.market import Market, Order, trader_key
from tapebook.engine.matching import can_fill, cost_of, match
from tapebook.engine.money import POWERS
from tapebook.engine.refusals import Refusal
from tapebook.engine.resting import enqueue, finish, register
from tapebook.engine.state import State
from tapebook.engine.terms import (
    ANY_ACCOUNT,
    ASK,
    BID,
    CALL,
    FILL_OR_KILL,
    HALTED,
    ID_MAX,
    LIMIT,
    MARKET,
    NEVER_RESTS,
    NO_DISCOUNT,
    NO_MINIMUM,
    OPEN,
    POST_ONLY,
    option_fault,
)


def put_order(state: State, request: PutOrder) -> Order | Refusal:
    market = state.markets.get(request.market)
    if market is None:
        return Refusal.UNKNOWN_MARKET
    refusal = check_parameters(state, market, request)
    return place(state, market, request, 0, False) if refusal is None else refusal


def check_parameters(state: State, market: Market, request: PutOrder) -> Refusal | None:
    order_type, price = request.type, request.price
    if not (
        0 <= request.user <= ID_MAX
        and ASK <= request.side <= BID
        and request.amount > 0
        and ((order_type == LIMIT and price > 0) or (order_type == MARKET and price == 0))
        and 0 <= request.taker_fee < market.full_rate
        and 0 <= request.maker_fee < market.full_rate
    ):
        return Refusal.INVALID_VALUE
    if request.option and option_fault(order_type, request.option):
        return Refusal.INVALID_VALUE
    if not takes_account(market, request.account):
        return Refusal.WRONG_ACCOUNT
    if request.fee_asset:
        if not 0 <= request.fee_discount <= NO_DISCOUNT:
            return Refusal.INVALID_VALUE
        if not can_price_fee(state, market, request.fee_asset):
            return Refusal.NO_FEE_PRICE
    return None


def takes_account(market: Market, account: int) -> bool:
    if market.account != ANY_ACCOUNT:
        return account == market.account
    return market.stock.has_account(account) and market.money.has_account(account)


def place(
    state: State, market: Market, request: PutOrder, own_bits: int, is_signed: bool
) -> Order | Refusal:
    """Place an order whose parameters are good. `own_bits` are options that the exchange sets."""
    rests = request.type == LIMIT and not request.option & NEVER_RESTS
    if market.phase == HALTED or (market.phase == CALL and not rests):
        return Refusal.MARKET_NOT_OPEN
    trader = market.traders.get(trader_key(request.user, request.account))
    if trader is None:
        paid_in = market.stock if request.side == ASK else market.money
        if state.ledger.peek(request.user, request.account, paid_in).available == 0:
            return Refusal.BALANCE_NOT_ENOUGH  # here, so that a stranger leaves no record
        trader = state.trader(market, request.user, request.account)
    fee_asset = state.ledger.assets[request.fee_asset] if request.fee_asset else None
    order = Order(
        state.last_order_id + 1, trader, request.side, request.type, request.amount, request.price,
        request.taker_fee, request.maker_fee, request.source, fee_asset, request.fee_discount,
        request.option | own_bits, request.client_id, state.time,
    )  # fmt: skip
    order.is_signed = is_signed
    if order.type == MARKET and order.side == BID:
        if is_signed:
            return _buy_stock(state, market, order)
        order.by_money = True
        order.amount = order.left = order.amount * POWERS[market.money_prec]
    refusal = _check_order(market, order)
    if refusal is not None:
        return refusal

    state.last_order_id = order.id
    if (market.phase != OPEN or match(state, order)) and rests:
        enqueue(state, order)
        register(state, order)
        if state.events is not None:
            state.events.append(OrderChanged(RESTED, order))
    else:
        finish(state, order)
    return order


def _buy_stock(state: State, market: Market, order: Order) -> Order | Refusal:
    """A market buy of so much stock. It takes as one by money would, with just what that costs."""
    by_cost = order.copy()
    by_cost.by_money = True
    by_cost.left = cost_of(market.asks, order.amount)
    if order.paying().available < by_cost.needs():
        return Refusal.BALANCE_NOT_ENOUGH
    refusal = _check_order(market, order)
    if refusal is not None:
        return refusal
    state.last_order_id = order.id
    match(state, by_cost)
    by_cost.by_money = False
    by_cost.left = order.amount - by_cost.deal_stock
    finish(state, by_cost)
    return by_cost


def _check_order(market: Market, order: Order) -> Refusal | None:
    if order.paying().available < order.needs():
        return Refusal.BALANCE_NOT_ENOUGH
    book = market.opposite(order.side)
    is_small = order.amount < market.min_lots
    if order.type == MARKET:
        if book.best is None:
            return Refusal.EMPTY_BOOK
        if order.by_money:
            if order.amount < book.best.price:
                return Refusal.AMOUNT_TOO_SMALL  # it affords nothing
            is_small = market.is_under_minimum(order.amount, book.best.price)
    if is_small and not order.option & NO_MINIMUM:
        return Refusal.AMOUNT_TOO_SMALL
    if order.option & FILL_OR_KILL and not can_fill(order):
        return Refusal.KILLED
    if order.option & POST_ONLY and book.is_reached_by(order.price):
        return Refusal.WOULD_CROSS
    return None
