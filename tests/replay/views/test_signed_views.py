"""The signed API's history, over days and against what the events say."""

import random
from datetime import datetime

import pytest

from tapebook.engine.commands import (
    OpenPosition,
    PassTime,
    PutOrder,
    PutSignedOrder,
    SetIndexPrice,
    SettlePosition,
)
from tapebook.engine.events import FINISHED, Deal, OrderChanged
from tapebook.engine.terms import ASK, BID, IMMEDIATE_OR_CANCEL, LIMIT
from tests.support.server import CONFIG
from tests.support.views import RICH, viewed_exchange

CONTRACT = """
[indexes.BTCUSDT]
prec = 2
[contracts.btcusdt]
index = "BTCUSDT"
asset = "USDT"
"""


def ask(exchange, method, *params):
    return exchange.call(method, *params, dialect="signed")


def second(text):
    return int(datetime.fromisoformat(text).timestamp())


def follow(exchange, method, time_field):
    rows, place = [], (0, 0)
    while page := ask(exchange, method, 1, "BTC_USDT", *place):
        rows += page
        place = (page[-1][time_field], page[-1]["id"])
    return rows


@pytest.mark.parametrize("seed", range(3))
def test_pages_hold_each_order_and_fill_once_and_in_order(exchange, seed):
    chance = random.Random(seed)
    users = [exchange.user(**RICH) for _ in range(2)]
    changed, ended, fills = {}, set(), []
    for _ in range(900):
        exchange.time += chance.choice([0] * 60 + [400, 1000])
        seen = len(exchange.events)
        terms = (chance.choice([ASK, BID]), LIMIT, chance.randint(1, 3) * 10_000)
        request = PutOrder(chance.choice(users).id, 0, "BTCUSDT", *terms, chance.randint(97, 103))
        request = request._replace(option=chance.choice([0, 0, IMMEDIATE_OR_CANCEL]))
        exchange.apply(chance.choice([request, PutSignedOrder(request)]))
        if chance.random() < 0.02:
            exchange.call("order.cancel_all", 1, 0, "BTCUSDT")
        if chance.random() < 0.05:
            exchange.commit()
        for event in exchange.events[seen:]:
            if isinstance(event, Deal):
                own = [each for each in (event.taker, event.maker) if each.trader.user == 1]
                fills += [(event.id, str(each.order_id)) for each in own]
            elif isinstance(event, OrderChanged) and (order := event.order).trader.user == 1:
                changed[order.id] = exchange.time // 1000
                if event.kind == FINISHED and (order.deal_stock or order.is_public):
                    ended.add(order.id)
                elif event.kind == FINISHED:
                    del changed[order.id]

    changes = follow(exchange, "spotsKline:orderChanges", "updateAt")
    matches = follow(exchange, "spotsKline:orderMatches", "createAt")
    closed, page = [], {"hasMore": True, "nextOffsetId": 0}
    while page["hasMore"]:
        page = ask(exchange, "spots:closed", 1, "", "", page["nextOffsetId"], 37)
        closed += [int(each["id"]) for each in page["results"]]

    assert min(len(ended), len(fills)) > 200
    places = [(each["updateAt"], each["id"]) for each in changes]
    assert places == sorted((time, order_id) for order_id, time in changed.items())
    assert sorted((each["id"], each["orderId"]) for each in matches) == sorted(fills)
    assert closed == sorted(ended, reverse=True)


def test_a_month_of_closed_orders_follows_the_time_zone(tmp_path):
    with viewed_exchange(tmp_path, 'timezone = "Asia/Tokyo"\n' + CONFIG) as exchange:
        seller, buyer = exchange.user(**RICH), exchange.user(**RICH)
        for moment in ("2023-12-31T23:59:59+09:00", "2024-01-01T00:00:00+09:00"):
            exchange.go_to(second(moment))
            exchange.trade(seller, buyer, "1", "100")

        december, present = (ask(exchange, "spots:closed", 1, month) for month in ("202312", ""))

    assert [each["id"] for each in december["results"]] == ["1"]
    assert (present["range"], [each["id"] for each in present["results"]]) == ("202401", ["3"])


def test_a_stop_that_fired_is_found_as_the_order_that_it_became(exchange):
    seller, buyer = exchange.user(**RICH), exchange.user(**RICH)
    exchange.trade(seller, buyer, "1", "100")
    stop = seller.sell("1", "200", stop="101")
    exchange.trade(seller, buyer, "1", "101")

    order = ask(exchange, "spots:getOrder", seller.id, stop["id"])

    assert (order["id"], order["status"], order["price"]) == ("6", "PENDING", 200)


def test_bars_are_the_first_from_start_or_the_last_before_end(exchange):
    seller, buyer = exchange.user(**RICH), exchange.user(**RICH)
    days = [second(f"2024-01-0{day}T00:00:00Z") for day in range(1, 8)]
    for day, price in zip(days, (100, 90, 80, 70, 60, 50, 40), strict=True):
        exchange.go_to(day + 5)
        exchange.trade(seller, buyer, "1", str(price))

    def closes(kind, start, end, limit):
        bars = ask(exchange, "spotsKline:bars", "BTC_USDT", kind, start * 1000, end * 1000, limit)
        return [bar[4] for bar in bars]

    assert closes("DAY", 0, 0, 2) == [50, 40]
    assert closes("DAY", 1, 0, 2) == [100, 90]
    assert closes("DAY", 0, days[4], 3) == [90, 80, 70]
    assert closes("DAY", days[2], days[4], 9) == [80, 70]
    assert closes("MIN", 1, 0, 1000) == [100] * 1000
    assert ask(exchange, "spotsKline:ticker", "BTC_USDT")["data"][1:] == [50, 50, 40, 40, 2, -0.2]


def test_a_settled_position_shows_the_nights_that_it_paid_for(tmp_path):
    with viewed_exchange(tmp_path, CONFIG + CONTRACT) as exchange:
        user = exchange.user(USDT="200")
        exchange.go_to(second("2024-01-01T09:00:00Z"))
        exchange.apply(SetIndexPrice("BTCUSDT", 100 * 10**18))
        code = exchange.apply(OpenPosition(user.id, "btcusdt", 0, 10, 100 * 10**16)).code
        for day in (1, 2):
            exchange.go_to(second(f"2024-01-0{day}T09:10:00Z"))
            exchange.apply(PassTime())
        held = ask(exchange, "cfd:get", user.id, code)["data"]
        exchange.apply(SetIndexPrice("BTCUSDT", 99 * 10**18))
        exchange.apply(SettlePosition(user.id, code))
        exchange.commit()

        [settled] = ask(exchange, "cfd:historyList", user.id)["data"]

    assert held["nextDeductingOverNightFeeTime"] == second("2024-01-03T09:10:00Z") * 1000
    assert (held["interest"], settled["interest"], settled["profit"]) == (3, 3, -10)
    assert settled["overtime"] == second("2024-01-02T09:10:00Z") * 1000
