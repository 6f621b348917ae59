"""Pages and summaries, on a clock that the test moves."""

import json
import random
from datetime import UTC, datetime
from decimal import Decimal
from itertools import pairwise

import pytest

from tapebook.gateway.api.faces import FACES
from tapebook.gateway.api.methods import Source
from tapebook.gateway.api.wire import encode
from tests.support.binance import numbers
from tests.support.server import CONFIG
from tests.support.views import RICH, viewed_exchange

NOON = int(datetime(2024, 2, 28, 12, tzinfo=UTC).timestamp())


@pytest.fixture
def exchange(tmp_path):
    with viewed_exchange(tmp_path) as exchange:
        exchange.engine.time = 0
        exchange.go_to(NOON)
        yield exchange


def ask(exchange, name, user=None, **params):
    method = FACES["binance"].methods[name]
    row = [({"symbol": "BTCUSDT"} | params).get(each) for each in method.names]
    values = method.parse(row, exchange.engine, user.id if user else -1)
    return json.loads(
        encode(method.handler(Source(exchange.engine, exchange.time, exchange.views), *values))
    )


@pytest.fixture
def busy_user(exchange):
    """It has every kind of order, many in one millisecond, between those of others."""
    chance, user, other = random.Random(1), exchange.user(**RICH), exchange.user(**RICH)
    user.ids = []
    exchange.trade(other, other, "1", "100")
    for _ in range(300):
        exchange.time += chance.choice((0, 0, 400, 1000, 5_000_000))
        who, market = (
            chance.choice((user, user, other)),
            chance.choice(("BTC_USDT", "BTC_USDT", "ETH_USDT")),
        )
        more = chance.choice(
            ({}, {}, {"immediateOrCancel": True}, {"stopPrice": 98, "trigger": "FALL"})
        )
        placed = who.create(
            chance.choice(("LONG", "SHORT")),
            chance.randint(1, 3),
            chance.randint(97, 103),
            market,
            **more,
        )
        if isinstance(placed, dict):
            user.ids += [int(placed["id"])] * (who is user and market == "BTC_USDT")
            if chance.random() < 0.2:
                who.public("spots:batchCancel", orderIds=[placed["id"]])
        if chance.random() < 0.05:
            exchange.commit()
    return user


@pytest.mark.parametrize(
    ("method", "id_name", "from_name", "time_name"),
    [
        ("allOrders", "orderId", "orderId", "time"),
        ("myTrades", "id", "fromId", "time"),
        ("trades.aggregate", "a", "fromId", "T"),
        ("trades.historical", "id", "fromId", None),
    ],
)
def test_pages_neither_skip_nor_repeat(exchange, busy_user, method, id_name, from_name, time_name):
    whole = ask(exchange, method, busy_user, limit=1000)
    ids = [row[id_name] for row in whole]
    assert len(ids) > 50 and ids == sorted(ids)
    assert method != "allOrders" or ids == busy_user.ids

    for limit in (1, 2, 7):
        rows = []
        while page := ask(
            exchange,
            method,
            busy_user,
            limit=limit,
            **{from_name: rows[-1][id_name] + 1 if rows else 0},
        ):
            assert len(page) <= max(limit, 2)
            rows += page
        assert rows == whole
        last = ask(exchange, method, busy_user, limit=limit)
        assert last == whole[-len(last) :] and len(last) >= limit - 1

    if time_name:
        edges = [0, *sorted({row[time_name] for row in whole})[::5], 2**45]
        spans = [{"startTime": start, "endTime": end - 1} for start, end in pairwise(edges)]
        assert [row for span in spans for row in ask(exchange, method, busy_user, **span)] == whole
        assert ask(exchange, method, busy_user, startTime=0, limit=9)[:8] == whole[:8]
        assert (
            ask(exchange, method, busy_user, endTime=edges[5] - 1, limit=2)[-1]
            == ask(exchange, method, busy_user, **spans[4])[-1]
        )


def test_an_orders_fills_are_only_its_users_to_see(exchange, busy_user):
    whole = ask(exchange, "myTrades", busy_user, limit=1000)

    for order_id in range(exchange.engine.last_order_id + 2):
        own = [row for row in whole if row["orderId"] == order_id]
        assert ask(exchange, "myTrades", busy_user, orderId=order_id) == own
        if own:
            assert (
                ask(
                    exchange,
                    "myTrades",
                    busy_user,
                    orderId=order_id,
                    fromId=own[0]["id"] + 1,
                    limit=1,
                )
                == own[1:2]
            )


def test_a_kline_counts_its_deals_and_what_takers_bought(exchange):
    user = exchange.user(**RICH)
    exchange.trade(user, user, "1", "100")
    user.buy("2", "90")
    user.sell("2", "90")
    exchange.go_to(NOON + 150)
    exchange.trade(user, user, "0.5", "110")

    rows = ask(exchange, "klines", interval="1m", startTime=0)

    shown = [
        [f"{Decimal(each).normalize():f}" if isinstance(each, str) else each for each in row]
        for row in rows
    ]
    start = NOON * 1000
    assert shown == [
        [start, "100", "100", "90", "90", "3", start + 59_999, "280", 2, "1", "100", "0"],
        [start + 60_000, "90", "90", "90", "90", "0", start + 119_999, "0", 0, "0", "0", "0"],
        [
            start + 120_000,
            "110",
            "110",
            "110",
            "110",
            "0.5",
            start + 179_999,
            "55",
            1,
            "0.5",
            "55",
            "0",
        ],
    ]
    assert ask(exchange, "klines", interval="1m", limit=1) == rows[2:]
    assert ask(exchange, "klines", interval="1m", startTime=start + 1, limit=1) == rows[1:2]
    assert ask(exchange, "klines", interval="1m", endTime=start + 60_000) == rows[:2]
    assert ask(exchange, "uiKlines", interval="1m", startTime=start * 1000) == rows


@pytest.mark.parametrize(
    ("interval", "zone", "opens", "closes"),
    [
        ("1d", None, "02-28 00:00", "02-29 00:00"),
        ("1d", "14", "02-28 10:00", "02-29 10:00"),
        ("8h", " 05:45", "02-28 10:15", "02-28 18:15"),
        ("1h", "-1:30", "02-28 11:30", "02-28 12:30"),
        ("1w", None, "02-26 00:00", "03-04 00:00"),
        ("1M", None, "02-01 00:00", "03-01 00:00"),
    ],
)
def test_klines_are_in_utc_unless_asked_otherwise(exchange, interval, zone, opens, closes):
    exchange.configure('timezone = "Asia/Tokyo"\n' + CONFIG)
    exchange.call("market.self_deal", "BTCUSDT", "1", "100", 1)

    [row] = ask(exchange, "klines", interval=interval, timeZone=zone)

    times = [
        f"{datetime.fromtimestamp(each / 1000, UTC):%m-%d %H:%M}" for each in (row[0], row[6] + 1)
    ]
    assert times == [opens, closes]


def test_the_days_figures_cover_the_last_24_hours(exchange):
    user = exchange.user(**RICH)
    assert (ask(exchange, "ticker.24hr")["firstId"], ask(exchange, "avgPrice")["price"]) == (
        -1,
        "0.00000000",
    )
    for hours, amount, price in ((0, "9", "50"), (2, "1", "120"), (25, "2", "100")):
        exchange.go_to(NOON + hours * 3600)
        exchange.trade(user, user, amount, price)
    user.buy("3", "99")

    day = ask(exchange, "ticker.24hr")

    assert numbers(
        day,
        "prevClosePrice",
        "openPrice",
        "lastPrice",
        "lastQty",
        "priceChange",
        "priceChangePercent",
    ) == (
        "50",
        "120",
        "100",
        "2",
        "-20",
        "-16.666",
    )
    assert numbers(day, "weightedAvgPrice", "volume", "bidPrice", "askPrice") == (
        "106.66666666",
        "3",
        "99",
        "0",
    )
    assert (day["firstId"], day["lastId"], day["count"]) == (2, 3, 2)
    assert ask(exchange, "avgPrice") == {
        "mins": 5,
        "price": "100.00000000",
        "closeTime": exchange.time // 1000,
    }
    assert "bidPrice" not in ask(exchange, "ticker.24hr", symbol=None, type="MINI")[0]
