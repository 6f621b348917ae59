"""Subscribers join at random moments of a busy market, and must end up knowing exactly it."""

import itertools
import random
from collections import defaultdict
from decimal import Decimal

import pytest

from tests.support.subscriber import FoldedDepth

LIMITS = (1, 5, 10, 20, 30, 50, 100)
INTERVALS = ("0", *(f"{Decimal(10) ** -places:f}" for places in range(1, 9)))
ROUNDS = 60


@pytest.fixture(scope="module")
def settings():
    return "[websocket]\nworkers = 2"


class Traffic:
    def __init__(self, venue, market, chance):
        self.venue, self.market, self.chance = venue, market, chance
        self.users = [venue.new_user() for _ in range(3)]
        self.placed = []

    def send(self, count):
        calls = [self._call() for _ in range(count)]
        for call, reply in zip(calls, self.venue.batch(calls), strict=True):
            if call[0] == "order.put_limit" and reply["result"]:
                self.placed.append((call[1], reply["result"]["id"]))

    def _call(self):
        chance, luck = self.chance, self.chance.random()
        side, amount = chance.choice((1, 2)), f"0.{chance.randint(1, 9999):04}"
        # Spread over every scale, so that each interval merges differently.
        away = Decimal(chance.randint(1, 999)).scaleb(-chance.randint(2, 8))
        price = f"{20 + (away if (side == 1) == (luck < 0.85) else -away):f}"
        if luck < 0.25 and self.placed:
            user, order = chance.choice(self.placed)
            if luck < 0.15:
                return "order.cancel", user, self.market, order
            return "order.amend", user, self.market, order, amount, price
        option = chance.choice((0, 0, 0, 0, 0, 0, 0x8, 0x20))
        order = (self.market, side, amount, price, "0", "0", "", None, None, option)
        return "order.put_limit", chance.choice(self.users), 0, *order


def all_rows(venue, method, *params):
    rows = venue.call(method, *params, 0, 1000)["records"]
    assert len(rows) < 1000
    return rows


@pytest.mark.parametrize("seed", [1, 2])
def test_late_joiners_fold_their_pushes_into_the_exchange(venue, connect, seed):
    chance, market = random.Random(seed), venue.new_market(money_prec=8)
    traffic = Traffic(venue, market, chance)
    user = traffic.users[0]
    depths, deals, orders = {}, [], []

    def join_depth(window):
        depths[window] = connect()
        depths[window].call("depth.subscribe", market, *window)

    def join_deals(_):
        deals.append((connect(), venue.call("market.deals", market, 100, 0)))
        # Unanswered, so that the next orders race with the subscription.
        deals[-1][0].socket.send(f'{{"method": "deals.subscribe", "params": ["{market}"]}}')

    def join_orders(_):
        orders.append((connect(), all_rows(venue, "order.pending", user, 0, market, 0)))
        orders[-1][0].sign_in(venue, user)
        orders[-1][0].call("order.subscribe", market)

    joins = defaultdict(list)
    for join, window in (
        *((join_depth, window) for window in itertools.product(LIMITS, INTERVALS)),
        *[(join_deals, None), (join_orders, None)] * 6,
    ):
        joins[chance.randrange(ROUNDS)].append((join, window))
    joins[0].append((join_orders, None))
    for turn in range(ROUNDS):
        for join, window in joins[turn]:
            join(window)
        traffic.send(30)
    for client, _ in deals:
        assert client.receive()["error"] is None
    traffic.send(30)

    for window, client in depths.items():
        depth = venue.call("order.depth", market, *window)
        folded = FoldedDepth()
        while folded.levels() != {"asks": depth["asks"], "bids": depth["bids"]}:
            folded.fold(*client.push("depth.update")[:2])
    assert len(venue.call("order.depth", market, 1000, "0")["asks"]) > max(LIMITS)
    check_deals(venue.call("market.deals", market, 10_000, 0)[::-1], deals)
    check_orders(venue, market, user, orders)


def check_deals(every_deal, subscribers):
    assert len(every_deal) > 200
    for client, known_before in subscribers:
        got = client.push("deals.update")[1][::-1]
        assert len(known_before) <= len(got) <= 100
        while not got or got[-1] != every_deal[-1]:
            got += client.push("deals.update")[1][::-1]
        assert got == every_deal[-len(got) :]


def check_orders(venue, market, user, subscribers):
    pending = all_rows(venue, "order.pending", user, 0, market, 0)
    traded = all_rows(venue, "order.finished", user, 0, market, 0, 0, 0)
    stories = []
    for client, open_before in subscribers:
        client.call("asset.query")  # answered after all that is acknowledged has been pushed
        stories.append([push["params"] for push in client.pushes])
        book, finished = {order["id"]: order for order in open_before}, set()
        for event, order in stories[-1]:
            assert order["id"] not in finished
            assert event == 3 or (order["id"] in book) == (event == 2)
            book[order["id"]] = order
            if event == 3:
                finished.add(book.pop(order["id"])["id"])
        assert sorted(book.values(), key=lambda order: -order["id"]) == pending
    whole = max(stories, key=len)
    assert all(story == whole[len(whole) - len(story) :] for story in stories)
    ended = {order["id"] for event, order in whole if event == 3 and order["deal_stock"] != "0"}
    assert ended == {order["id"] for order in traded}
