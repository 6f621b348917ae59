"""Signatures, limits and malformed requests."""

import json
import random
from urllib.parse import quote

import httpx
import pytest

from tapebook.gateway.api.binance import errors
from tapebook.gateway.api.errors import timeout, unavailable
from tapebook.gateway.api.faces import FACES
from tests.support.binance import Socket, Trader, now, sign, signed_params, terms
from tests.support.server import CONFIG


def post(trader, query="", body="", signed=None, key=None):
    signature = f"signature={sign(trader.key, query + body if signed is None else signed)}"
    headers = {"X-MBX-APIKEY": trader.key["access_key"] if key is None else key}
    query, body = (query, f"{body}&{signature}") if body else (f"{query}&{signature}", "")
    return trader.web.post(f"/api/v3/order?{query}", content=body, headers=headers)


def order_text(trader, **more):
    fields = (
        terms("BUY", "1", "100")
        | {"symbol": trader.symbol, "timestamp": now(), "recvWindow": 60_000}
        | more
    )
    return "&".join(f"{name}={value}" for name, value in fields.items() if value is not None)


def test_the_signature_covers_the_query_and_then_the_body(alice):
    text = order_text(alice)

    assert post(alice, text).json()["status"] == "NEW"
    assert post(alice, "price=99", text).json()["price"] == "99.00000000"
    forged = post(alice, "price=101", text, signed=text)
    assert (forged.status_code, forged.json()["code"]) == (400, -1022)
    assert alice.key["secret_key"] not in forged.text


def test_a_text_may_be_signed_before_it_is_encoded_unless_that_hides_a_parameter(alice):
    text = order_text(
        alice, newClientOrderId="a/b", leaked="x", selfTradePreventionMode="EXPIRE_BOTH"
    )

    assert post(alice, text.replace("/", "%2F"), signed=text).json()["clientOrderId"] == "a/b"
    swallowed = text.replace("&selfTradePreventionMode=", "%26selfTradePreventionMode%3D")
    assert post(alice, swallowed, signed=text).json()["code"] == -1022


@pytest.mark.parametrize(
    ("age", "window", "code"),
    [
        (20_000, None, -1021),
        (20_000, "59999.5", None),
        (61_000, 60_000, -1021),
        (-30_000, 60_000, -1021),
        (0, 60_001, -1102),
        (0, "x", -1102),
    ],
)
def test_a_request_is_good_only_within_its_window(alice, age, window, code):
    for unit in (1, 1000):
        reply = post(alice, order_text(alice, timestamp=(now() - age) * unit, recvWindow=window))
        assert reply.json().get("code") == code


def test_a_key_must_be_in_force_and_have_the_permission(venue, alice, trader):
    reader = trader(["read"])
    assert reader.get("openOrders") == []
    assert reader.error("POST", "order", **terms("BUY", "1", "100"))[0] == -2015
    assert trader(["trade"]).error("GET", "account")[0] == -2015

    venue.call("apikey.revoke", alice.key["access_key"])

    for key in ("", "unknown", None):
        reply = post(alice, order_text(alice), key=key)
        assert (reply.status_code, reply.json()["code"]) == (401, -2014)


def test_the_websocket_api_takes_json_values_and_answers_in_order(alice, connect):
    socket, order = connect(), {"symbol": alice.symbol, **terms("SELL", 0.5, 1e2)}
    calls = [
        ("order.place", signed_params(alice.key, **order, newClientOrderId="a/b")),
        ("v3/account.status", signed_params(alice.key, omitZeroBalances=False)),
        ("order.cancel", signed_params(alice.key, symbol=alice.symbol, origClientOrderId="a/b")),
        ("order.place", signed_params(alice.key, **order) | {"quantity": 5}),
        ("session.logon", {}),
    ]

    for number, (method, params) in enumerate(calls):
        socket.socket.send(json.dumps({"id": str(number), "method": method, "params": params}))
    placed, account, cancelled, forged, unknown = replies = [socket.receive() for _ in calls]

    assert [(each["id"], each["status"]) for each in replies] == [
        ("0", 200),
        ("1", 200),
        ("2", 200),
        ("3", 400),
        ("4", 400),
    ]
    assert account["result"]["balances"][0] == {
        "asset": "BTC",
        "free": "9.50000000",
        "locked": "0.50000000",
    }
    assert (forged["error"]["code"], unknown["error"]["code"]) == (-1022, -1020)
    order_id = cancelled["result"]["orderId"]
    for given in (order_id, str(order_id)):
        found = socket.signed(alice.key, "order.status", symbol=alice.symbol, orderId=given)[
            "result"
        ]
        assert found == alice.order(placed["result"])


@pytest.mark.parametrize(
    ("verb", "path", "status", "code"),
    [
        ("POST", "/api/v3/userDataStream", 404, -1020),
        ("POST", "/api/v3/orderList/oco", 404, -1020),
        ("GET", "/sapi/v1/margin/account", 404, -1020),
        ("GET", "/fapi/v2/account", 404, -1020),
        ("PATCH", "/api/v3/order", 405, -1020),
        ("GET", "/ws-api/v3", 400, -1130),
        ("GET", "/api/v3/depth?symbol=BTCUSDT&symbol=ETHUSDT", 400, -1101),
        ("GET", "/api/v3/depth?symbol=%ff", 400, -1100),
        ("GET", "/api/v3/depth?symbol=BTCUSDT&limit=5001", 400, -1100),
        ("GET", "/api/v3/depth?" + "&" * 200, 400, -1101),
        ("GET", "/api/v3/depth", 400, -1102),
        ("GET", "/api/v3/klines?symbol=BTCUSDT&interval=2m", 400, -1120),
        ("GET", "/api/v3/klines?symbol=BTCUSDT&interval=1m&timeZone=15", 400, -1100),
        ("GET", "/api/v3/aggTrades?symbol=BTCUSDT&startTime=2&endTime=1", 400, -1128),
        ("GET", '/api/v3/ticker/price?symbol=BTCUSDT&symbols=["BTCUSDT"]', 400, -1128),
        ("GET", '/api/v3/ticker/24hr?symbols=["NOPE"]', 400, -1121),
        ("GET", "/api/v3/ticker/24hr?type=BIG", 400, -1139),
    ],
)
def test_a_bad_request_gets_binances_shape(web, verb, path, status, code):
    reply = web.request(verb, path)

    assert (reply.status_code, reply.json()["code"]) == (status, code)
    assert reply.json()["msg"]


def test_microseconds_are_refused_and_not_given_as_milliseconds(web):
    assert (
        web.get("/api/v3/time", headers={"X-MBX-TIME-UNIT": "MICROSECOND"}).json()["code"] == -1020
    )


ODD = (
    "", " ", "0", "1", "-1", "1.5", "1e999", "1e-999", "9" * 19, "9" * 400, str(2**63 - 1),
    str(2**46), "\u0661", "\x00", "[", "[]", "[[1]]", "true", "a&b=c", "tapebook-1",
    "tapebook-" + "9" * 27, "1s", "1M", "-12", "+14:00",
)  # fmt: skip
ODD_JSON = (None, True, 0, -1, 2**64, 1.5, [], [None], {}, {"a": []})


def test_no_value_of_any_parameter_is_the_servers_fault(venue, alice, bob, connect):
    chance, socket = random.Random(1), connect()
    bob.sell("5", "100")
    good = terms("BUY", "0.1", "100") | {
        "symbol": alice.symbol,
        "interval": "1m",
        "orderId": alice.buy("0.1")["orderId"],
        "newQty": "0.1",
        "cancelReplaceMode": "ALLOW_FAILURE",
        "cancelOrderId": 1,
    }
    statuses = set()
    for method in FACES["binance"].methods.values():
        for name in [*method.names, *["timestamp", "recvWindow"] * bool(method.permission)]:
            for value in chance.sample(ODD, 6) if method.routes else ():
                statuses.add(
                    alice.send(*method.routes[0].split(), **good | {name: value}).status_code
                )
            for value in chance.sample(ODD + ODD_JSON, 6):
                statuses.add(
                    socket.signed(alice.key, method.name, **good | {name: value})["status"]
                )
    for text in (
        "",
        "[]",
        "1",
        '{"params": 1}',
        '{"method": []}',
        '{"id": {"a": 1}}',
        "[" * 9999,
        '{"params": {"a": "\\ud800"}}',
    ):
        socket.socket.send(text)
        statuses.add(socket.push_where(lambda each: "status" in each)["status"])

    assert statuses == {200, 400, 409}


def test_the_limits_are_those_that_exchange_info_tells(make_server):
    server = make_server(CONFIG + "[web]\naddress_rate = 5\nkey_rate = 0.1").start()
    key = server.call("apikey.create", 1, ["read"])
    with (
        httpx.Client(base_url=f"http://{server.web}", trust_env=False) as web,
        Socket(server.web, "/ws-api/v3") as socket,
    ):
        user = Trader(web, "BTCUSDT", key)
        limits = [
            (each["rateLimitType"], each["limit"], each["intervalNum"])
            for each in user.get("exchangeInfo")["rateLimits"]
        ]
        assert limits == [("REQUEST_WEIGHT", 5, 1), ("ORDERS", 1, 10)]

        first, second = (user.send("GET", "account") for _ in range(2))
        over = socket.signed(key, "account.status")

        assert (first.status_code, second.status_code, second.json()["code"]) == (200, 429, -1003)
        assert 1 <= int(second.headers["Retry-After"]) <= 10
        assert (
            over["status"] == 429
            and over["error"]["data"]["retryAfter"] > over["error"]["data"]["serverTime"]
        )
        assert 429 in {web.get(f"/api/v3/{quote('no such')}").status_code for _ in range(200)}


def test_the_pages_of_an_allowed_site_may_call_it(make_server):
    server = make_server(CONFIG + '[web]\nallowed_origins = ["https://example.com"]').start()

    reply = httpx.options(
        f"http://{server.web}/api/v3/order",
        headers={"Origin": "https://example.com"},
        trust_env=False,
    )

    assert reply.headers["Access-Control-Allow-Origin"] == "https://example.com"
    assert "X-MBX-APIKEY" in reply.headers["Access-Control-Allow-Headers"]


def test_only_an_unknown_fate_has_the_words_by_which_hummingbot_keeps_its_order():
    unknown, undone = (errors.translated(each("a cause")) for each in (timeout, unavailable))

    assert [errors.STATUSES[each.code] for each in (unknown, undone)] == [503, 503]
    words = "Unknown error, please check your request or try again later."
    assert words in errors.error_json(unknown)["cause"]
    assert words not in errors.error_json(undone)["cause"]
