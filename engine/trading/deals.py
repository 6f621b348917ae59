"""One trade between two orders: balances, fees, the last price, and the stops that it reaches."""

from tapebook.engine.events import UPDATED, Deal, Fill, OrderChanged
from tapebook.engine.market import Market, Order
from tapebook.engine.money import product
from tapebook.engine.state import State
from tapebook.engine.terms import ASK, FILLED
from tapebook.engine.trading.band import set_reference
from tapebook.engine.trading.book import shrink
from tapebook.engine.trading.fees import charge_fee, post
from tapebook.engine.trading.resting import withdraw
from tapebook.engine.trading.stop_book import queue_reached_stops


def trade(state: State, taker: Order, maker: Order, price: int, amount: int) -> None:
    """Both orders have what they need frozen, before and after."""
    taken = _settle(state, taker, price, amount)
    made = _settle(state, maker, price, amount)
    print_deal(state, taker.trader.market, price, amount, taker.side, taken, made)
    _review(state, taker)
    _review(state, maker)


def print_deal(
    state: State,
    market: Market,
    price: int,
    amount: int,
    side: int,
    taker: Fill | None,
    maker: Fill | None,
) -> None:
    state.last_deal_id += 1
    state.note(price)
    state.note(amount)
    if market.band and not market.last:
        set_reference(market, price)
    market.last = price
    if state.events is not None:
        state.events.append(Deal(state.last_deal_id, market, price, amount, side, taker, maker))
    if market.stop_count:
        queue_reached_stops(state, market)


def _settle(state: State, order: Order, price: int, amount: int) -> Fill | None:
    trader = order.trader
    deal = product(amount, price)
    shrink(order, deal if order.by_money else amount)
    if order.budget:
        order.budget -= amount if order.by_money else deal
    order.release(order.needs() if order.left or order.budget else 0)
    order.deal_stock += amount
    order.deal_money += deal
    order.mtime = state.time

    rate = order.taker_fee if order.level is None else order.resting_rate()
    fill = None if state.events is None else Fill(order, price, amount, rate)
    stock = product(amount, trader.market.stock_per_lot)
    money = product(deal, trader.market.money_per_deal)
    post(state, trader.stock, -stock if order.side == ASK else stock, fill, False)
    post(state, trader.money, money if order.side == ASK else -money, fill, False)
    if rate:
        charge_fee(state, order, stock, money, rate, fill)
    state.note(order.id)
    state.note(trader.stock.available)
    state.note(trader.money.available)
    return fill


def _review(state: State, order: Order) -> None:
    if order.level is None:
        return
    if order.left == 0:
        withdraw(state, order, FILLED)
    elif state.events is not None:
        state.events.append(OrderChanged(UPDATED, order))
