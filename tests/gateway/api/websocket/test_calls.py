"""Queries, and calls that are wrong."""

import time

import pytest

from tapebook.gateway.api.websocket.methods import WEBSOCKET

PRIVATE = [name for name in WEBSOCKET.methods if name.split(".")[0] in ("order", "asset", "notice")]


def test_ping_and_time(client):
    before = int(time.time())
    assert client.ask({"method": "server.ping", "id": 7}) == {
        "error": None,
        "result": "pong",
        "id": 7,
    }
    assert before <= client.call("server.time") <= time.time()


def test_a_query_sees_the_write_that_was_just_acknowledged(venue, client, market, user):
    for count in range(1, 21):
        venue.sell(user, "1", "100.01", market)
        assert client.call("depth.query", market, 10, "5")["asks"] == [["105", str(count)]]


def test_market_queries_equal_the_backend(venue, client, market, user):
    start = int(time.time())
    venue.sell(user, "3", "100", market)
    venue.buy(user, "2", "100", market)
    [deal] = venue.call("market.deals", market, 10, 0)
    totals = {"volume": "2", "deal": "200"}
    prices = dict.fromkeys(("open", "last", "close", "high", "low"), "100")

    assert client.call("price.query", market) == "100"
    assert client.call("deals.query", market, 10, 0) == [deal]
    assert client.call("deals.query", market, 10, deal["id"]) == []
    state = {"period": 3600, "phase": "open", **prices, **totals}
    assert client.call("state.query", market, 3600) == state
    assert client.call("today.query", market).keys() == {*prices, *totals}
    [row, *_] = client.call("kline.query", market, start, start + 600, 60)
    assert row == [deal["time"] // 60 * 60, "100", "100", "100", "100", "2", "200", market]


def test_a_users_queries_take_both_documented_forms(venue, client, market, user):
    client.sign_in(venue, user)
    sold = venue.sell(user, "1", "100", market)
    bought = venue.buy(user, "1", "100", market)
    resting = venue.sell(user, "2", "101", market)
    page = {"offset": 0, "limit": 50, "total": 1, "records": [resting]}

    assert client.call("order.query", market, 0, 50) == page
    assert client.call("order.query", [market], 0, 50) == {market: page}
    every = client.call("order.query", [], 0, 50)
    assert every[market] == page and every["ETHUSDT"]["records"] == []

    def finished(*side):
        history = client.call("order.history", market, 0, 0, 0, 50, *side)
        assert history["total"] == len(history["records"])
        return [order["id"] for order in history["records"]]

    assert (finished(), finished(1)) == ([bought["id"], sold["id"]], [sold["id"]])
    assert client.call("asset.query", "BTC") == {"BTC": {"available": "999998", "freeze": "2"}}
    assert list(client.call("asset.query", None)) == ["BTC", "ETH", "USDT"]
    [row] = client.call("asset.history", "BTC", "deposit", 0, 0, 0, 100)["records"]
    assert (row["asset"], row["change"]) == ("BTC", "1000000")
    assert len(client.call("asset.history", None, None, 0, 0, 0, 100)["records"]) == 6


def test_every_private_method_needs_a_sign_in(client):
    assert {name: client.error(name)["code"] for name in PRIVATE} == dict.fromkeys(PRIVATE, 6)


def test_no_backend_method_can_be_reached(venue, client, user):
    client.sign_in(venue, user)
    for name in ("asset.update", "apikey.create", "order.put_limit", "order.update", ""):
        assert client.error(name)["code"] == 4


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (("price.query", "NOPE"), "market: 'NOPE' is not a market"),
        (("price.query",), "market: is missing"),
        (("price.subscribe", "BTCUSDT", 7), "market: must be a market's name"),
        (("depth.query", "BTCUSDT", 101, "0"), "limit: must be an integer from 0 to 100"),
        (("depth.query", "BTCUSDT", 10, "NaN"), "interval: is not a decimal number"),
        (("depth.subscribe", "BTCUSDT", True, "0"), "limit: must be one of 1, 5, 10"),
        (("depth.subscribe", "BTCUSDT", 5, "0.3"), "interval: must be 0, or a power of ten"),
        (("depths.subscribe",), "window: must be one or more"),
        (("depths.subscribe", ["BTCUSDT", 5, "0"], ["BTCUSDT", 1, "0"]), "has two windows"),
        (("kline.subscribe", "BTCUSDT", 7), "interval: "),
        (("kline.query", "BTCUSDT", 1, 2, 7), "interval: "),
        (("index.subscribe", "NOPE"), "'NOPE' is not an index"),
    ],
)
def test_a_bad_parameter_is_named(client, call, cause):
    error = client.error(*call)
    assert error["code"] == 1 and cause in error["data"]


@pytest.mark.parametrize(
    "message",
    ["", "{", "7", "null", "[]", "[" * 30_000, b"\xff", '{"method": 7}', '{"method": "\\ud800"}'],
    ids=lambda message: repr(message[:20]),
)
def test_a_message_that_is_no_call_gets_an_error_and_the_connection_lives(client, message):
    reply = client.ask(message)
    assert (reply["error"]["code"], reply["result"], reply["id"]) == (1, None, None)
    assert client.call("server.ping") == "pong"


def test_no_value_of_any_parameter_is_an_internal_error(venue, client, user):
    client.sign_in(venue, user)
    odd = [None, True, -1, 2**70, 1.5, "", "\0é", [], [[]], [{}], {}, "1e999"]
    good = {"market": "BTCUSDT", "asset": "BTC", "business": "", "limit": 1, "interval": 1}
    for name, method in WEBSOCKET.methods.items():
        usual = [good.get(param.name, 1) for param in method.params]
        for place in range(len(usual)):
            calls = [
                {"method": name, "params": [*usual[:place], v, *usual[place + 1 :]]} for v in odd
            ]
            codes = {reply["error"]["code"] for reply in client.ask(calls) if reply["error"]}
            assert codes <= {1, 11}, (name, place)
