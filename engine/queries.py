"""Questions about the live state that several rules or APIs ask. None of them changes it."""

from tapebook.engine.market import Market, Order, Stop, Trader
from tapebook.engine.state import State
from tapebook.engine.terms import ANY_ACCOUNT, ASK, BOTH_SIDES
from tapebook.engine.trading.book import BookSide
from tapebook.engine.trading.client_ids import id_of


def orders_of(
    state: State, user: int, account: int, market: Market | None, side: int
) -> list[Order]:
    """A user's resting orders, highest id first. It costs by that user's orders."""
    found: list[Order] = []
    for trader in state.traders_by_user.get(user, []):
        if account in (ANY_ACCOUNT, trader.account) and (market is None or market is trader.market):
            found += [order for order in trader.orders() if side in (BOTH_SIDES, order.side)]
    found.sort(key=id_of)  # a backed stop's order comes late, under its old id
    found.reverse()
    return found


class SideSums:
    """Of one side of a book. It is here to be compiled, since it visits every order."""

    def __init__(self, book: BookSide) -> None:
        self.amount = 0
        self.left = 0
        traders: set[Trader] = set()
        for level in book.levels():
            self.left += level.lots
            order = level.first
            while order is not None:
                self.amount += order.amount
                traders.add(order.trader)
                order = order.behind
        self.users = {each.user for each in traders}


def order_count_of(state: State, user: int) -> int:
    return sum(trader.count for trader in state.traders_by_user.get(user, []))


def stops_of(state: State, user: int, account: int, market: Market | None, side: int) -> list[Stop]:
    """A user's waiting stops, highest id first."""
    found = [
        stop
        for stop in state.stops_by_user.get(user, {}).values()
        if account in (ANY_ACCOUNT, stop.request.account)
        and (market is None or market is stop.market)
        and side in (BOTH_SIDES, stop.request.side)
    ]
    found.reverse()
    return found


def open_entries_of(
    state: State, user: int, account: int, market: Market | None
) -> list[Order | Stop]:
    orders = orders_of(state, user, account, market, BOTH_SIDES)
    return [*orders, *stops_of(state, user, account, market, BOTH_SIDES)]


def depth(book: BookSide, limit: int, interval: int) -> list[tuple[int, int]]:
    """Up to `limit` (price, amount) rows, best first, merged to multiples of `interval` ticks."""
    rows: list[tuple[int, int]] = []
    for level in book.shown_levels():
        price = level.price
        if interval > 1:
            price += -price % interval if book.side == ASK else -(price % interval)
        if rows and rows[-1][0] == price:
            rows[-1] = (price, rows[-1][1] + level.shown)
        elif len(rows) < limit:
            rows.append((price, level.shown))
        else:
            break
    return rows
