"""Continuous matching: price, then time, at the resting order's price."""

from tapebook.engine.book import BookSide
from tapebook.engine.deals import trade
from tapebook.engine.market import Order
from tapebook.engine.resting import withdraw
from tapebook.engine.state import State
from tapebook.engine.terms import (
    PREVENTS_SELF_TRADE,
    SELF_TRADE_CANCELS_MAKER,
    SELF_TRADE_CANCELS_TAKER,
)


def match(state: State, taker: Order) -> bool:
    """Trade `taker` against the book. Return whether what is left of it may rest."""
    book = taker.trader.market.opposite(taker.side)
    if not book.is_reached_by(taker.price):
        return True
    # Frozen while it takes, so that no fee can spend what the order still needs.
    taker.paying().freeze(taker.needs())
    may_rest = True
    while may_rest and book.is_reached_by(taker.price):
        assert book.best is not None
        maker = book.best.first
        assert maker is not None
        wanted = taker.left // maker.price if taker.by_money else taker.left
        if wanted == 0:
            break
        if taker.option & PREVENTS_SELF_TRADE and maker.trader.user == taker.trader.user:
            if taker.option & SELF_TRADE_CANCELS_MAKER:
                withdraw(state, maker)
            may_rest = not taker.option & SELF_TRADE_CANCELS_TAKER
        else:
            trade(state, taker, maker, maker.price, min(wanted, maker.left))
    taker.paying().release(taker.needs())
    return may_rest and taker.left > 0


def can_fill(taker: Order) -> bool:
    """Whether the book holds enough for a fill-or-kill order."""
    book = taker.trader.market.opposite(taker.side)
    missing = taker.left
    for maker in book.orders():
        if not book.is_within(maker.price, taker.price):
            return False
        if taker.option & PREVENTS_SELF_TRADE and maker.trader.user == taker.trader.user:
            if taker.option & SELF_TRADE_CANCELS_TAKER:
                return False
            continue
        missing -= maker.left * maker.price if taker.by_money else maker.left
        if missing <= 0:
            return True
    return False


def cost_of(book: BookSide, amount: int) -> int:
    """The deal for the first `amount` lots of the book, or for all of it if it holds fewer."""
    cost = 0
    for maker in book.orders():
        cost += min(amount, maker.left) * maker.price
        amount -= maker.left
        if amount <= 0:
            break
    return cost
