"""The original server's habits, which its clients rely on."""

import pytest

from tests.support.server import wait_until
from tests.support.subscriber import SUCCESS


@pytest.fixture(scope="module")
def settings():
    return '[websocket]\ndialect = "classic"\nstate_update = "object"\n'


def trade(venue, user, market, price):
    venue.sell(user, "1", price, market)
    return venue.buy(user, "1", price, market)


def test_the_subprotocol_chat_is_echoed(connect):
    assert connect(subprotocols=["other", "chat"]).socket.subprotocol == "chat"
    assert connect(subprotocols=["other"]).socket.subprotocol is None


def test_a_page_may_have_over_100_rows(venue, client, market, user):
    venue.batch([("order.put_limit", user, 0, market, 1, "1", 1 + n, "0", "0") for n in range(150)])
    client.sign_in(venue, user)

    assert len(client.call("order.query", market, 0, 500)["records"]) == 150
    assert len(client.call("depth.query", market, 500, "0")["asks"]) == 150
    assert client.error("order.query", market, 0, 1001)["code"] == 1


def test_the_known_names_of_a_list_are_subscribed_to(client, market):
    assert client.call("price.subscribe", "NOWHERE", market) == SUCCESS

    assert client.push("price.update") == [market, "0"]


def test_a_list_with_no_known_name_does_not_mean_all(venue, client, market, user):
    assert client.call("price.subscribe", "NOWHERE") == SUCCESS
    trade(venue, user, market, "5")

    assert client.call("price.query", market) == "5"
    assert not client.pushes


def test_klines_include_the_candle_that_starts_at_the_end(venue, client, market, user):
    start = int(trade(venue, user, market, "5")["mtime"]) // 60 * 60

    rows = wait_until(lambda: client.call("kline.query", market, start - 60, start, 60))

    assert [row[:2] for row in rows] == [[start, "5"]]
    assert venue.call("market.kline", market, start - 60, start, 60) == []


def test_state_update_can_be_an_object(venue, client, market, user):
    trade(venue, user, market, "5")
    client.call("state.subscribe", market)

    [by_market] = client.push("state.update")

    assert by_market[market]["last"] == "5"
