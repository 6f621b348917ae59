"""What an order would take from the book, without taking it.

An order that is then refused has used up nothing of what it looked at, and one command can fire
thousands of them. So whole runs and levels are counted by their sums.
"""

from tapebook.engine.market import Order
from tapebook.engine.terms import PREVENTS_SELF_TRADE, SELF_TRADE_CANCELS_TAKER
from tapebook.engine.trading.book import BookSide, Level, Run


def lots_for(money: int, maker: Order) -> int:
    """What so much money, in deal units, takes of a resting order: all of it, or whole steps."""
    lots = money // maker.price
    return maker.left if lots >= maker.left else lots - lots % maker.trader.market.step


def can_fill(order: Order, limit: int) -> bool:
    # First without regard to its user's own orders, which have to be looked for.
    if not Prospect(order, limit, False).is_enough:
        return False
    return not order.option & PREVENTS_SELF_TRADE or Prospect(order, limit, True).is_enough


def budget_for(order: Order, limit: int) -> int:
    """What an order in the other unit would pay."""
    prospect = Prospect(order, limit, order.option & PREVENTS_SELF_TRADE != 0)
    return prospect.lots if order.by_money else prospect.deal


class Prospect:
    def __init__(self, order: Order, limit: int, heeds_own: bool) -> None:
        self.lots = 0
        self.deal = 0
        self.is_enough = False
        self._order = order
        self._left = order.left
        self._own_levels: set[Level] = set()
        self._own_runs: set[Run] = set()
        if heeds_own:
            self._find_own()
        self._walk(order.trader.market.opposite(order.side), limit)

    def _find_own(self) -> None:
        trader = self._order.trader
        for each in trader.market.traders_by_user[trader.user]:
            for own in each.orders():
                if own.level is not None and own.side != self._order.side:
                    self._own_levels.add(own.level)
                    self._own_runs.add(own.level.run)

    def _walk(self, book: BookSide, limit: int) -> None:
        for run in reversed(book.runs):
            # Most orders end in the best run, whose sums are nearly always stale.
            is_plain = run is not book.runs[-1] and run not in self._own_runs
            is_within = is_plain and book.is_within(run.levels[0].price, limit)
            if is_within and self._take_whole(run.summed().lots, run.deal):
                continue
            for level in reversed(run.levels):
                if not book.is_within(level.price, limit) or not self._take_level(level):
                    return

    def _take_level(self, level: Level) -> bool:
        """Return whether the walk goes on."""
        order, price = self._order, level.price
        if level not in self._own_levels:
            if self._take_whole(level.lots, level.lots * price):
                return True
            if not order.by_money or order.trader.market.step == 1 or not order.is_in_other_unit():
                return self._end_with(self._left // price if order.by_money else self._left, price)
        maker = level.first
        while maker is not None:
            if level in self._own_levels and maker.trader.user == order.trader.user:
                if order.option & SELF_TRADE_CANCELS_TAKER:
                    return False
            elif not self._take_whole(maker.left, maker.left * price):
                lots = lots_for(self._left, maker) if order.by_money else self._left
                return self._end_with(lots, price)
            maker = maker.behind
        return True

    def _take_whole(self, lots: int, deal: int) -> bool:
        """If something is left of the order afterwards."""
        size = deal if self._order.by_money else lots
        if size >= self._left:
            return False
        self._left -= size
        self.lots += lots
        self.deal += deal
        return True

    def _end_with(self, lots: int, price: int) -> bool:
        self.lots += lots
        self.deal += lots * price
        self.is_enough = True
        return False
