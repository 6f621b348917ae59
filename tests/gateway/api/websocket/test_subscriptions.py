"""What each kind of subscription pushes, and to whom."""

import os
import signal
import time

import pytest

from tests.support.subscriber import SUCCESS


@pytest.fixture(scope="module")
def settings():
    return "[indexes.BTCUSDT]\nprec = 2"


def trade(venue, market, price, amount="1"):
    venue.call("market.self_deal", market, amount, price, 2)


def nothing_more(venue, client):
    """Every earlier push comes before this one, which is merged as the slowest are."""
    market = venue.new_market()
    client.call("price.subscribe", market)
    assert client.push("price.update") == [market, "0"]
    trade(venue, market, "1")
    assert client.push("price.update") == [market, "1"]
    client.call("server.ping")
    return not client.pushes


def test_a_level_that_leaves_the_window_is_zeroed_and_the_next_appears(venue, client, market, user):
    best = venue.sell(user, "1", "100", market)
    venue.sell(user, "2", "101", market)
    assert client.call("depth.subscribe", market, 1, "0") == SUCCESS
    assert not client.pushes
    clean, depth, name = client.push("depth.update")
    assert (clean, depth["asks"], depth["bids"], name) == (True, [["100", "1"]], [], market)

    venue.call("order.cancel", user, market, best["id"])

    clean, depth, name = client.push("depth.update")
    assert (clean, depth["asks"], name) == (False, [["100", "0"], ["101", "2"]], market)
    assert set(depth) == {"asks", "last", "time", "checksum"}


def test_a_subscription_replaces_the_last_of_its_kind(venue, client, user):
    first, second, third = (venue.new_market() for _ in range(3))
    client.call("depths.subscribe", [first, 5, "0"], [second, 5, "0.1"])
    assert [client.push("depth.update")[2] for _ in range(2)] == [first, second]
    client.call("depth.subscribe", third, 5, "0")
    assert client.push("depth.update")[2] == third

    for market in (first, second, third):
        venue.sell(user, "1", "100", market)
    assert client.push("depth.update")[2] == third

    assert client.error("depth.subscribe", first, 7, "0")["code"] == 1
    venue.sell(user, "1", "100", third)
    assert client.push("depth.update")[1]["asks"] == [["100", "2"]]

    assert client.call("depth.unsubscribe") == SUCCESS
    venue.sell(user, "1", "100", third)
    assert nothing_more(venue, client)


def test_an_empty_list_covers_every_market_even_a_later_one(venue, client):
    names = [each["name"] for each in venue.call("market.list")]
    client.call("price.subscribe")
    assert [client.push("price.update")[0] for _ in names] == names

    later = venue.new_market()
    trade(venue, later, "7.5")

    client.push_where("price.update", lambda params: params == [later, "7.5"])


def test_deals_begin_with_the_last_hundred(venue, connect, market):
    venue.batch([("market.self_deal", market, "1", str(price), 1) for price in range(1, 131)])
    first, second = connect(), connect()
    for client in (first, second):
        client.call("deals.subscribe", market)
        assert client.push("deals.update") == [market, venue.call("market.deals", market, 100, 0)]

    trade(venue, market, "131")

    for client in (first, second):
        assert client.push("deals.update") == [market, venue.call("market.deals", market, 1, 0)]


def test_subscriptions_outlive_the_views(venue, connect, market):
    trade(venue, market, "1")
    deals, state = connect(), connect()
    views = venue.follower_pids()["views"]
    os.kill(views, signal.SIGSTOP)
    try:
        deals.call("deals.subscribe", market)
        state.call("state.subscribe", market)
        trade(venue, market, "2")
    finally:
        os.kill(views, signal.SIGKILL)

    assert [deal["price"] for deal in deals.push("deals.update")[1]] == ["2", "1"]
    assert state.push("state.update")[1]["volume"] == "2"


def test_state_and_today_follow_trades_and_equal_their_queries(venue, connect, market):
    trade(venue, market, "10")
    for kind, price in (("state", "12"), ("today", "9")):
        client = connect()
        client.call(f"{kind}.subscribe", market)
        assert client.push(f"{kind}.update")[1]["last"] != price

        trade(venue, market, price)

        pushed = client.push_where(f"{kind}.update", lambda got, p=price: got[1]["last"] == p)
        assert pushed == [market, client.call(f"{kind}.query", market)]


def test_kline_pushes_add_up_to_the_query_and_go_on_in_a_quiet_market(venue, client, market):
    start = int(time.time())
    client.call("kline.subscribe", market, 1)
    for price in ("10", "12", "11"):
        trade(venue, market, price)
    traded_by = time.time()

    rows = {}
    while not rows or max(rows) <= traded_by:
        rows |= {row[0]: row for row in client.push("kline.update")}

    queried = client.call("kline.query", market, start, max(rows) + 1, 1)
    assert list(rows.values()) == queried[: len(rows)]
    assert rows[max(rows)][1:] == ["11", "11", "11", "11", "0", "0", market]


def test_an_index_is_pushed_as_a_price_and_as_klines(venue, connect):
    prices, klines = connect(), connect()
    venue.call("index.set", "BTCUSDT", "100.5")
    prices.call("index.subscribe")
    klines.call("kline.subscribe", "BTCUSDT_INDEX", 86400)
    assert prices.push("index.update") == ["BTCUSDT", "100.5"]
    assert klines.push("kline.update")[-1][2] == "100.5"

    venue.call("index.set", "BTCUSDT", "101")

    assert prices.push("index.update") == ["BTCUSDT", "101"]
    klines.push_where("kline.update", lambda rows: rows[-1][2] == "101")


def test_an_order_rests_is_updated_and_finishes_once(venue, client, market, user):
    client.sign_in(venue, user)
    client.call("order.subscribe", market)
    other = venue.new_user()

    venue.sell(user, "1", "1000000", "BTCUSDT")
    order = venue.sell(user, "3", "100", market)
    venue.buy(other, "1", "100", market)
    venue.call("order.amend", user, market, order["id"], "2", "100")
    venue.buy(other, "5", "100", market)
    taker = venue.sell(user, "1", "100", market)

    assert client.push("order.update") == [1, order]
    later = [client.push("order.update") for _ in range(3)]
    assert [(event, each["left"]) for event, each in later] == [(2, "2"), (2, "1"), (3, "0")]
    assert client.push("order.update") == [3, taker]
    assert nothing_more(venue, client)


def test_a_stop_is_placed_and_then_fired_or_cancelled(venue, client, market, user):
    client.sign_in(venue, user)
    client.call("order.subscribe")
    trade(venue, market, "100")
    fired, cancelled = (
        venue.call("order.put_stop_limit", user, 0, market, 1, "1", stop, "200", "0", "0")
        for stop in ("99", "50")
    )
    venue.call("order.cancel_stop", user, market, cancelled["id"])
    trade(venue, market, "99")

    pushes = [client.push("order.update_stop") for _ in range(3)]
    assert pushes == [[1, fired], [1, cancelled], [3, cancelled]]
    last = dict(client.next_push() for _ in range(2))
    fate = {"status": 1, "order_id": last["order.update"][1]["id"], "error": None}
    assert last["order.update_stop"] == [2, fired | fate] and last["order.update"][0] == 1


def test_every_cause_of_a_change_of_balance_is_pushed(venue, client, market, user):
    client.sign_in(venue, user)
    client.call("asset.subscribe", "USDT")
    other = venue.new_user()

    def pushed():
        [balances] = client.push("asset.update")
        assert balances == client.call("asset.query", "USDT")
        return tuple(balances["USDT"].values())

    venue.call("asset.update", user, 0, "USDT", "withdraw", 1, "-999000")
    assert pushed() == ("1000", "0")
    venue.call("asset.lock", user, 0, "USDT", "hold", 1, "100")
    assert pushed() == ("900", "100")
    venue.call("asset.unlock", user, 0, "USDT", "hold", 1, "100")
    assert pushed() == ("1000", "0")
    order = venue.buy(user, "3", "10", market)
    assert pushed() == ("970", "30")
    venue.sell(other, "1", "10", market)
    assert pushed() == ("970", "20")
    venue.call("order.cancel", user, market, order["id"])
    assert pushed() == ("990", "0")
    venue.call("asset.transfer", other, 0, user, 0, "USDT", "gift", 1, "10")
    assert pushed() == ("1000", "0")


def test_a_user_hears_nothing_of_other_users_or_accounts(venue, client, market, user):
    client.sign_in(venue, user)
    for kind in ("order", "asset", "notice"):
        client.call(f"{kind}.subscribe")
    other = venue.new_user()

    venue.sell(other, "1", "100", market)
    venue.call("push.user_message", {"user_id": other, "text": "private"})
    venue.call("asset.update", user, 1, "BTC", "deposit", 1, "1")
    venue.call("order.put_limit", user, 1, market, 1, "1", "100", "0", "0")

    assert client.call("order.query", market, 0, 100)["total"] == 0
    assert nothing_more(venue, client)


def test_a_notice_reaches_each_connection_that_asked(venue, connect, user):
    *listening, deaf = connect(), connect(), connect()
    for client in (*listening, deaf):
        client.sign_in(venue, user)
    for client in listening:
        client.call("notice.subscribe")
    message = {"user_id": user, "text": "<b>é</b>", "amount": 0.5}

    venue.call("push.user_message", message)

    assert [client.push("notice.update") for client in listening] == [[message]] * 2
    assert nothing_more(venue, deaf)


def test_signing_in_as_another_user_ends_the_private_subscriptions(venue, client, market, user):
    client.sign_in(venue, user)
    client.call("order.subscribe")
    client.call("asset.subscribe")

    client.sign_in(venue, venue.new_user())
    venue.sell(user, "1", "100", market)

    assert nothing_more(venue, client)


def test_in_a_batch_all_acknowledgements_come_before_any_push(client, market):
    calls = [("price.subscribe", [market]), ("nonsense", []), ("server.ping", None)]

    replies = client.ask([{"method": m, "params": params, "id": m} for m, params in calls])

    assert [reply["result"] for reply in replies] == [SUCCESS, None, "pong"]
    assert not client.pushes
    assert client.push("price.update") == [market, "0"]
