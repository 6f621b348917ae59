from random import Random

import pytest

from tapebook.engine.market import Order
from tapebook.engine.queries import depth
from tapebook.engine.terms import ASK, BID, HIDDEN, LIMIT
from tapebook.engine.trading.book import RUN_LENGTH_MAX, BookSide, shrink


@pytest.mark.parametrize("side", [ASK, BID])
@pytest.mark.parametrize("prices", [5, 8 * RUN_LENGTH_MAX])
def test_the_book_agrees_with_a_sorted_list_as_it_grows_and_drains(exchange, side, prices):
    trader = exchange.engine.trader(exchange.engine.markets["BTCUSDT"], 1, 0)
    random, book, naive = Random(prices), BookSide(side), []
    sign, steps, most_levels = (1 if side == ASK else -1), 4_000, 0

    for step in range(steps):
        if not naive or random.random() < (0.85 if step < steps // 2 else 0.05):
            price, option = random.randint(1, prices), random.choice([0, 0, HIDDEN])
            order = Order(step, trader, side, LIMIT, price, 0)
            order.left, order.option = 10**6, option
            book.add(order)
            naive.append(order)
            naive.sort(key=lambda each: sign * each.price)
        elif random.random() < 0.1:
            shrink(random.choice(naive), 7)
        else:
            book.remove(naive.pop(random.choice([0, random.randrange(len(naive))])))

        assert book.count == len(naive)
        assert (book.best and book.best.first) is (naive[0] if naive else None)
        most_levels = max(most_levels, book.level_count)
        if step % 100 == 0:
            offset, shown = random.randint(0, len(naive) + 1), {}
            assert list(book.orders(offset)) == naive[offset:]
            for order in naive:
                if not order.option:
                    shown[order.price] = shown.get(order.price, 0) + order.left
            assert depth(book, prices, 0) == list(shown.items())
            for price in range(prices + 2):
                assert book.shown_at(price) == shown.get(price, 0)

    assert most_levels > min(prices - 1, 3 * RUN_LENGTH_MAX)


def test_depth_merges_asks_upward_and_bids_downward(exchange):
    user = exchange.user(BTC="9", USDT="900")
    for price in ("100.01", "101", "101.5", "105"):
        user.sell("1", at=price)
    for price in ("99.99", "99", "98.5", "90"):
        user.buy("1", at=price)

    merged = exchange.call("order.depth", "BTCUSDT", 2, "1")

    assert merged["asks"] == [["101", "2"], ["102", "1"]]
    assert merged["bids"] == [["99", "2"], ["98", "1"]]
