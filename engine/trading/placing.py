"""A new order: its checks, in their fixed order, and then its way into the book."""

from typing import Final

from tapebook.engine.commands import PutOrder
from tapebook.engine.events import RESTED, OrderChanged
from tapebook.engine.market import Market, Order, trader_key
from tapebook.engine.refusals import Refusal
from tapebook.engine.state import State
from tapebook.engine.terms import (
    ANY_ACCOUNT,
    ASK,
    BAND,
    BID,
    CALL,
    EXPIRED,
    EXPIRES_UNFILLED,
    FILL_OR_KILL,
    FINE_MONEY,
    FROM_STOP,
    LIMIT,
    MARKET,
    NEVER_RESTS,
    NO_DISCOUNT,
    NO_MINIMUM,
    ON_FALL,
    OPEN,
    OTHER_UNIT,
    POST_ONLY,
    is_by_money,
    is_id,
    option_fault,
)
from tapebook.engine.trading.band import edge, reach_of
from tapebook.engine.trading.fees import can_price_fee
from tapebook.engine.trading.lookahead import budget_for, can_fill, lots_for
from tapebook.engine.trading.matching import match
from tapebook.engine.trading.resting import enqueue, finish, register
from tapebook.engine.trading.safeguards import (
    check_grid,
    has_too_many,
    is_out_of_band,
    is_too_small,
    is_worth_too_little,
)

_NOTHING_TO_TAKE: Final = (Refusal.EMPTY_BOOK, Refusal.KILLED)


def put_order(state: State, request: PutOrder) -> Order | Refusal:
    market = state.markets.get(request.market)
    if market is None:
        return Refusal.UNKNOWN_MARKET
    refusal = check_request(state, market, request, False)
    if refusal is not None:
        return refusal
    order = draft(state, market, request, True)
    return place(state, order, request.option) if isinstance(order, Order) else order


def check_request(state: State, market: Market, request: PutOrder, is_stop: bool) -> Refusal | None:
    refusal = check_parameters(state, market, request, is_stop)
    if refusal is not None or market.tick == market.step == 1:
        return refusal
    by_money = is_by_money(request.type, request.side, request.option)
    return check_grid(market, request.price, 0 if by_money else request.amount)


def check_parameters(
    state: State, market: Market, request: PutOrder, is_stop: bool
) -> Refusal | None:
    order_type, price = request.type, request.price
    if not (
        is_id(request.user)
        and ASK <= request.side <= BID
        and request.amount > 0
        and ((order_type == LIMIT and price > 0) or (order_type == MARKET and price == 0))
        and 0 <= request.taker_fee < market.full_rate
        and 0 <= request.maker_fee < market.full_rate
    ):
        return Refusal.INVALID_VALUE
    if request.option and _has_bad_option(state, order_type, request.option, is_stop):
        return Refusal.INVALID_VALUE
    if not takes_account(market, request.account):
        return Refusal.WRONG_ACCOUNT
    if request.fee_asset:
        if not 0 <= request.fee_discount <= NO_DISCOUNT:
            return Refusal.INVALID_VALUE
        if not can_price_fee(state, market, request.fee_asset):
            return Refusal.NO_FEE_PRICE
    return None


def _has_bad_option(state: State, order_type: int, option: int, is_stop: bool) -> bool:
    if state.rules == 1 and option >= ON_FALL:  # as an older node of the cluster would say
        return True
    return option_fault(order_type, option & ~(FINE_MONEY | EXPIRES_UNFILLED), is_stop) != ""


def takes_account(market: Market, account: int) -> bool:
    if market.account != ANY_ACCOUNT:
        return account == market.account
    if account == 0:
        return market.stock.has_account_zero and market.money.has_account_zero
    return market.stock.has_account(account) and market.money.has_account(account)


def draft(state: State, market: Market, request: PutOrder, is_new: bool) -> Order | Refusal:
    """The order of a request whose parameters are good. A fired stop's is not new."""
    rests = request.type == LIMIT and not request.option & NEVER_RESTS
    if market.phase != OPEN and not (market.phase == CALL and rests):
        return Refusal.MARKET_NOT_OPEN
    if state.suspended and request.user in state.suspended:
        return Refusal.USER_SUSPENDED
    if is_new and market.reference and is_out_of_band(market, request.side, request.price):
        return Refusal.OUT_OF_BAND
    if is_new and rests and has_too_many(market, request.user):
        return Refusal.TOO_MANY_ORDERS
    trader = market.traders.get(trader_key(request.user, request.account))
    if trader is None:
        paid_in = market.stock if request.side == ASK else market.money
        if state.ledger.peek(request.user, request.account, paid_in).available == 0:
            return Refusal.BALANCE_NOT_ENOUGH  # here, so that a stranger leaves no record
        trader = state.trader(market, request.user, request.account)
    order_id = state.last_order_id + 1
    order = Order(order_id, trader, request.side, request.type, request.price, state.time)
    order.take_terms(request, state.ledger.assets[request.fee_asset] if request.fee_asset else None)
    return order


def place(state: State, order: Order, option: int) -> Order | Refusal:
    """The last checks of a draft, and its way into the book. `option` is its request's."""
    market, limit = order.trader.market, order.price
    if order.type == MARKET:
        limit = reach_of(order)
        if order.is_in_other_unit():
            order.budget = budget_for(order, limit)
    needs = order.needs()
    refusal = _check_order(market, order, needs, limit)
    if refusal is not None and not (option & EXPIRES_UNFILLED and refusal in _NOTHING_TO_TAKE):
        return refusal

    state.last_order_id = max(state.last_order_id, order.id)
    reason = 0 if refusal is None else EXPIRED
    if not reason and market.phase == OPEN:
        reason = match(state, order, limit)
    if not reason and (order.type == MARKET or order.option & NEVER_RESTS):
        reason = _end_or_keep(market, order)
    if reason:
        finish(state, order, reason, True)
        return order
    # Most orders rest as they came, and working it out again is a long multiplication.
    is_unchanged = not (order.option & FROM_STOP or order.deal_stock or order.fee_is_on_top())
    enqueue(state, order, needs if is_unchanged else 0)
    register(state, order)
    if state.events is not None:
        state.events.append(OrderChanged(RESTED, order, True))
    return order


def waits_at_edge(order: Order) -> bool:
    """A stop-loss must not vanish in a crash, so what the band keeps from it rests at the edge."""
    is_fired = order.option & (FROM_STOP | NEVER_RESTS) == FROM_STOP
    return is_fired and order.type == MARKET and order.trader.market.reference != 0


def _check_order(market: Market, order: Order, needs: int, limit: int) -> Refusal | None:
    # With nothing to take it needs nothing, and is still refused as a stranger's would be.
    if order.paying().available < (needs or 1):
        return Refusal.BALANCE_NOT_ENOUGH
    book, price = market.opposite(order.side), order.price
    if order.type == MARKET:
        maker = book.best.first if book.best is not None and book.is_reached_by(limit) else None
        if maker is None and not waits_at_edge(order):
            return Refusal.EMPTY_BOOK if book.best is None else Refusal.OUT_OF_BAND
        if maker is not None and order.by_money and not lots_for(order.amount, maker):
            return Refusal.AMOUNT_TOO_SMALL
        price = limit if maker is None else maker.price
    if not order.option & NO_MINIMUM:
        if is_too_small(market, order.amount, order.by_money, price):
            return Refusal.AMOUNT_TOO_SMALL
        is_new = not order.option & FROM_STOP
        if is_new and is_worth_too_little(market, order.amount, order.by_money, price):
            return Refusal.AMOUNT_TOO_SMALL
    if order.option & FILL_OR_KILL and not can_fill(order, limit):
        return Refusal.KILLED
    if order.option & POST_ONLY and book.is_reached_by(order.price):
        return Refusal.WOULD_CROSS
    return None


def _end_or_keep(market: Market, order: Order) -> int:
    """Why an order that takes no more ends, or 0 if it has become one that rests."""
    if waits_at_edge(order):
        return 0 if _turn_into_limit(market, order) else BAND
    return BAND if order.type == MARKET and market.opposite(order.side).count else EXPIRED


def _turn_into_limit(market: Market, order: Order) -> bool:
    """At the edge, for as much of its rest as its user can pay for, and at the taker's rate."""
    price = max(edge(market, order.side), market.tick)
    per_lot = market.stock_per_lot if order.side == ASK else price * market.money_per_deal
    rate = market.full_rate + (order.taker_fee if order.fee_is_on_top() else 0)
    affordable = order.paying().available * market.full_rate // (per_lot * rate)
    lots = min(order.left // price if order.by_money else order.left, affordable)
    if order.by_money or lots < order.left:
        lots -= lots % market.step
    if lots == 0:
        return False
    order.type, order.price, order.by_money = LIMIT, price, False
    order.amount, order.left = order.deal_stock + lots, lots
    order.maker_fee = order.taker_fee
    order.option &= ~OTHER_UNIT
    return True
