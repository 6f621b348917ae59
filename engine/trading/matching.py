"""Continuous matching: price, then time, at the resting order's price."""

from tapebook.engine.market import Order
from tapebook.engine.state import State
from tapebook.engine.terms import (
    FILLED,
    PREVENTS_SELF_TRADE,
    SELF_TRADE,
    SELF_TRADE_CANCELS_MAKER,
    SELF_TRADE_CANCELS_TAKER,
)
from tapebook.engine.trading.deals import trade
from tapebook.engine.trading.lookahead import lots_for
from tapebook.engine.trading.resting import withdraw


def match(state: State, taker: Order, limit: int) -> int:
    """Trade `taker` against the book, up to a price or with 0 at any.

    Return why it has ended, or 0 if there is nothing more for it to take.
    """
    book = taker.trader.market.opposite(taker.side)
    if not book.is_reached_by(limit):
        return 0
    # Frozen while it takes, so that no fee can spend what the order still needs.
    taker.freeze(taker.needs())
    reason = 0
    while not reason and book.is_reached_by(limit):
        assert book.best is not None
        maker = book.best.first
        assert maker is not None
        wanted = lots_for(taker.left, maker) if taker.by_money else min(taker.left, maker.left)
        if wanted == 0:
            reason = FILLED if taker.deal_stock else SELF_TRADE  # only its own were in its reach
        elif taker.option & PREVENTS_SELF_TRADE and maker.trader.user == taker.trader.user:
            if taker.option & SELF_TRADE_CANCELS_MAKER:
                withdraw(state, maker, SELF_TRADE)
            if taker.option & SELF_TRADE_CANCELS_TAKER:
                reason = SELF_TRADE
        else:
            trade(state, taker, maker, maker.price, wanted)
    taker.release(0)
    return FILLED if _is_spent(taker) and reason != SELF_TRADE else reason


def _is_spent(order: Order) -> bool:
    """Money that would not take one more step, at the price that it last paid, is of no use."""
    if order.by_money and order.deal_stock:
        market = order.trader.market
        return order.left < market.step * market.last
    return order.left == 0
