"""A real server whose wall clock is wrong."""

import json

import httpx
import pytest

from tests.support.binance import Trader, now
from tests.support.preload import shifted_clock
from tests.support.server import CONFIG, tapebook, wait_until
from tests.support.signer import Signer

CONTRACT = """
[indexes.BTCUSDT]
prec = 2
max_age = 8
[contracts.btcusdt]
index = "BTCUSDT"
asset = "USDT"
"""
POSITION = {"symbol": "btcusdt", "direction": 0, "leverage": 1, "amount": 1}


def web_of(server):
    return httpx.Client(base_url=f"http://{server.web}", timeout=60, trust_env=False)


@pytest.fixture
def ahead(make_server, tmp_path):
    """A server that once ran an hour fast, and its user 1."""
    environment, shift = shifted_clock(tmp_path, 3600)
    server = make_server(CONFIG + CONTRACT, environment=environment).start()
    server.deposit(1, USDT="1000000", BTC="1")
    key = server.call("apikey.create", 1, ["read", "trade"])
    server.call("index.set", "BTCUSDT", "100")
    assert server.stop() == 0
    shift(0)
    with web_of(server.start()) as web:
        yield server, Signer(web, key, 1)


def test_after_a_start_with_a_fast_clock_traders_still_trade_and_it_warns(ahead):
    server, user = ahead

    first, second = (server.sell(1, "0.1", at="200")["ctime"] for _ in range(2))

    assert user.sell("0.1", "200")["status"] == "PENDING"
    assert abs(Trader(user.web, "BTCUSDT", user.key).get("time")["serverTime"] - now()) < 60_000
    assert Trader(user.web, "BTCUSDT", user.key).get("openOrders")
    ready = user.web.get("/readyz")
    [warning] = ready.json()["warnings"]
    assert ready.status_code == 200 and 3500 < int(warning.split()[3]) <= 3600
    assert first < second and "journal_ahead" in server.log()


def test_an_index_and_a_switch_expire_by_the_true_time(ahead):
    server, user = ahead

    def journaled():
        log = tapebook("inspect", "log", "--data", server.data, "--json").stdout
        return [json.loads(line)["method"] for line in log.splitlines()]

    wait_until(lambda: "time.expire_index" in journaled())
    assert user.error("cfd:place", **POSITION)[1] == 17
    server.call("index.set", "BTCUSDT", "100")
    server.sell(1, "0.1", at="200")
    server.call("order.cancel_after", 1, 8)

    wait_until(
        lambda: (
            "time.fire_switch" in (found := journaled()) and found.count("time.expire_index") == 2
        )
    )

    assert server.call("order.depth", "BTCUSDT", 1, "0")["asks"] == []
    assert user.error("cfd:place", **POSITION)[1] == 17


def test_a_start_that_cannot_tell_how_long_it_was_down_fires_the_switch_first(ahead):
    server, _ = ahead
    server.sell(1, "0.1", at="200")
    server.call("order.cancel_after", 1, 3_600)

    bid = server.restart().buy(1, "0.1", at="200")

    assert (bid["deal_stock"], server.call("user.query", 1)["cancel_at"]) == ("0", None)


def test_after_a_step_to_the_true_time_traders_trade_and_it_warns(make_server, tmp_path):
    environment, shift = shifted_clock(tmp_path, -300)
    server = make_server(environment=environment).start()
    server.deposit(1, BTC="1")
    key = server.call("apikey.create", 1, ["trade"])

    shift(0)

    with web_of(server) as web:
        assert now() - Signer(web, key, 1).sell("0.1", "200")["createdAt"] > 240_000
        [warning] = web.get("/readyz").json()["warnings"]
        assert (
            warning
            == "the clock has stepped 300 s ahead of the journal, which follows in ten minutes"
        )
        shift(-300)
        assert web.get("/readyz").json() == {"status": "ready"}
    assert "clock_stepped has ended" in server.log()
