import pytest
from websockets.exceptions import InvalidStatus

from tests.support.binance import numbers


def reports(socket, *letters):
    return [
        tuple(each[letter] for letter in letters)
        for each in socket.events()
        if each["e"] == "executionReport"
    ]


def test_streams_are_named_in_the_path_the_query_or_a_call(alice, bob, connect, symbol):
    trade, aggregate = f"{symbol.lower()}@trade", f"{symbol.lower()}@aggTrade"
    raw, combined, called = (
        connect(f"/ws/{trade}"),
        connect(f"/stream?streams={trade}/{aggregate}"),
        connect("/ws/0"),
    )
    assert called.exchange("SUBSCRIBE", [trade, aggregate])["result"] is None
    assert called.exchange("UNSUBSCRIBE", [aggregate])["result"] is None
    assert [each.exchange("LIST_SUBSCRIPTIONS")["result"] for each in (raw, combined, called)] == [
        [trade],
        [trade, aggregate],
        [trade],
    ]

    alice.buy("1", "100")
    [fill] = bob.sell("0.5")["fills"]

    push = raw.next_push()
    assert (push["e"], push["s"], push["t"], push["m"], *numbers(push, "p", "q")) == (
        "trade",
        symbol,
        fill["tradeId"],
        True,
        "100",
        "0.5",
    )
    assert called.next_push()["t"] == push["t"]
    wrapped = {
        each["stream"]: each["data"] for each in (combined.next_push(), combined.next_push())
    }
    assert wrapped[trade]["t"] == wrapped[aggregate]["a"] == push["t"]


def test_a_name_that_is_no_stream_is_refused_and_nothing_is_subscribed(connect):
    socket = connect("/ws")

    for names in (
        ["btcusdt@trade", "nope@trade"],
        ["btcusdt@kline_2m"],
        ["btcusdt@depth7"],
        "btcusdt@trade",
        [1],
    ):
        assert socket.exchange("SUBSCRIBE", names)["error"]["code"] == 2
    assert socket.ask("{")["error"]["code"] == 3
    assert socket.exchange("LIST_SUBSCRIPTIONS")["result"] == []
    with pytest.raises(InvalidStatus) as refused:
        connect("/ws/" + "a-listen-key")
    assert b"is not a stream" in refused.value.response.body


@pytest.mark.parametrize("pace", ["", "@1000ms"])
def test_the_top_of_the_book_and_the_tickers_follow_it(alice, bob, connect, symbol, pace):
    book, best, ticker, mini = (
        connect(f"/ws/{symbol.lower()}@{name}")
        for name in ("depth5@100ms", "bookTicker", "ticker", "miniTicker")
    )
    every = connect(f"/ws/!miniTicker@arr{pace}")
    for price in range(100, 107):
        alice.sell("1", str(price))

    bob.buy("1.25")

    depth = alice.get("depth", limit=5)
    assert (
        book.push_where(lambda each: each["asks"] == depth["asks"])["lastUpdateId"]
        == depth["lastUpdateId"]
    )
    assert numbers(best.push_where(lambda each: each["A"] == "0.75000000"), "a", "b") == (
        "101",
        "0",
    )
    assert numbers(ticker.push_where(lambda each: each["n"] == 2), "o", "c", "Q", "a") == (
        "100",
        "101",
        "0.25",
        "101",
    )
    assert mini.push_where(lambda each: each["v"] == "1.25000000")["e"] == "24hrMiniTicker"
    every.push_where(
        lambda rows: any(row["s"] == symbol and row["v"] == "1.25000000" for row in rows)
    )


def test_a_hidden_order_leaves_no_trace_in_the_updates(venue, alice, connect, symbol):
    socket = connect(f"/ws/{symbol.lower()}@depth")
    socket.exchange("LIST_SUBSCRIPTIONS")

    venue.call(
        "order.put_limit", alice.id, 0, symbol, 1, "1", "123", "0", "0", "", None, None, 0x20
    )
    alice.sell("1", "124", timeInForce="IOC")
    alice.sell("1", "125")

    assert socket.next_push()["a"] == [["125.00000000", "1.00000000"]]


def test_a_kline_is_pushed_once_more_as_it_closes(venue, alice, bob, connect, symbol):
    socket = connect(f"/ws/{symbol.lower()}@kline_1s")
    venue.call("market.self_deal", symbol, "1", "100", 1)
    socket.push_where(lambda each: each["k"]["n"] == 0)
    alice.sell("1", "100")
    alice.sell("1", "101")
    ids = [each["tradeId"] for each in bob.buy("2")["fills"]]

    closed = socket.push_where(lambda each: each["k"]["x"] and each["k"]["n"])["k"]

    [row] = alice.get("klines", interval="1s", startTime=closed["t"], limit=1)
    assert [closed[letter] for letter in "tohlcvTqnVQ"] == row[:11]
    assert ([closed["f"], closed["L"]], closed["i"], closed["n"]) == (ids, "1s", 2)
    assert socket.next_push()["k"]["t"] == closed["T"] + 1


def test_each_thing_that_happens_to_an_order_has_a_report_of_its_own(alice, bob, connect):
    maker, taker = connect(), connect()
    maker.follow(alice.key)
    taker.follow(bob.key)
    alice.sell("1", "100", newClientOrderId="first")
    alice.sell("2", "101", newClientOrderId="second")
    alice.call("PUT", "order/amend/keepPriority", origClientOrderId="second", newQty="1.5")

    bob.buy("2", "101")
    alice.call("DELETE", "order", origClientOrderId="second")
    bob.buy("1", "90", timeInForce="IOC")

    assert reports(maker, "c", "x", "X", "C", "m") == [
        ("first", "NEW", "NEW", "", False),
        ("second", "NEW", "NEW", "", False),
        ("second", "REPLACED", "NEW", "second", False),
        ("first", "TRADE", "FILLED", "", True),
        ("second", "TRADE", "PARTIALLY_FILLED", "", True),
        ("second", "CANCELED", "CANCELED", "second", False),
    ]
    assert [
        (x, status, float(z), float(spent), float(fee), asset)
        for x, status, z, spent, fee, asset in reports(taker, *"xXzZnN")
    ] == [
        ("NEW", "NEW", 0, 0, 0, None),
        ("TRADE", "PARTIALLY_FILLED", 1, 100, 0.002, "BTC"),
        ("TRADE", "FILLED", 2, 201, 0.002, "BTC"),
        ("NEW", "NEW", 0, 0, 0, None),
        ("EXPIRED", "EXPIRED", 0, 0, 0, None),
    ]


def test_a_stop_is_reported_as_it_waits_and_as_it_starts_to_work(
    venue, alice, bob, connect, symbol
):
    socket = connect()
    socket.follow(alice.key)
    venue.call("market.self_deal", symbol, "1", "100", 1)
    stop = alice.sell("1", "95", type="STOP_LOSS_LIMIT", stopPrice="96")

    venue.call("market.self_deal", symbol, "1", "96", 1)
    alice.buy("1", "95", selfTradePreventionMode="EXPIRE_MAKER")

    assert [each[1:] for each in reports(socket, *"ixXow") if each[0] == stop["orderId"]] == [
        ("NEW", "NEW", "STOP_LOSS_LIMIT", False),
        ("NEW", "NEW", "STOP_LOSS_LIMIT", True),
        ("TRADE_PREVENTION", "EXPIRED_IN_MATCH", "STOP_LOSS_LIMIT", False),
    ]


def test_a_deposit_is_a_balance_update_and_others_hear_nothing(venue, alice, bob, connect):
    own, other = connect(), connect()
    own.follow(alice.key)
    other.follow(bob.key)

    venue.call("asset.update", alice.id, 0, "BTC", "withdraw", 1, "-0.0000000001")
    venue.call("asset.update", alice.id, 1, "BTC", "deposit", 2, "5")

    update, position = own.events()
    assert (update["e"], update["a"], update["d"]) == ("balanceUpdate", "BTC", "-0.0000000001")
    assert position["B"] == [{"a": "BTC", "f": "9.9999999999", "l": "0.00000000"}]
    assert other.events() == []


def test_a_connection_holds_several_users_and_can_leave_one(alice, bob, connect):
    socket = connect()
    assert [socket.follow(each.key) for each in (alice, bob)] == [0, 1]
    assert socket.signed(alice.key, "userDataStream.subscribe.signature")["error"]["code"] == -2035

    assert socket.exchange("userDataStream.unsubscribe", {"subscriptionId": 0})["result"] == {}
    alice.buy("1", "1")
    bob.buy("1", "1")

    assert [
        (each["subscriptionId"], each["event"]["e"])
        for each in (socket.next_push(), socket.next_push())
    ] == [
        (0, "eventStreamTerminated"),
        (1, "executionReport"),
    ]
    assert (
        socket.exchange("userDataStream.unsubscribe", {"subscriptionId": 0})["error"]["code"]
        == -2036
    )


def test_a_revoked_keys_stream_closes(venue, alice, connect):
    socket = connect()
    socket.follow(alice.key)

    venue.call("apikey.revoke", alice.key["access_key"])
    venue.deposit(alice.id, 2, BTC="1")

    assert socket.closing() == (1008, "the API key is revoked")
    assert [each["event"]["e"] for each in socket.pushes] == ["eventStreamTerminated"]
