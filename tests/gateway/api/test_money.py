"""Withdrawals, users and the house's money on a real server."""

import json

import httpx
import pytest

from tapebook.client import Client, UserSuspended, calls
from tests.support.server import CONFIG, tapebook, wait_until
from tests.support.signer import Signer, order, request

CONTRACT = """
[indexes.I]
prec = 2
[contracts.c]
index = "I"
asset = "USDT"
next_price = true
leverage_max = 10
[web]
metrics_token = "scraper"
"""


@pytest.fixture
def server(make_server):
    server = make_server(CONFIG + CONTRACT).start()
    server.deposit(1, USDT="1000")
    return server


@pytest.fixture
def trader(server):
    with httpx.Client(base_url=f"http://{server.web}", timeout=60, trust_env=False) as web:
        yield Signer(web, server.call("apikey.create", 1, ["read", "trade"]))


def test_a_debit_and_an_unlock_across_a_restart_have_one_winner_and_a_history(server):
    paid, kept = ((1, 0, "USDT", "withdraw", name, "100") for name in ("=0xa", "0xb"))
    server.batch([("asset.lock", *paid), ("asset.lock", *kept), ("asset.unlock", *kept)])
    server.call("asset.debit_locked", *paid, {"to": "somewhere"})

    server.restart()

    assert server.error("asset.unlock", *paid)["code"] == 10
    assert server.error("asset.debit_locked", *kept)["code"] == 10
    [row] = server.call("asset.history", 1, 0, "USDT", "withdraw", 0, 0, 0, 9)["records"]
    assert (row["change"], row["balance"]) == ("-100", "900")
    assert row["detail"] == {"to": "somewhere", "id": "=0xa"}
    statement = tapebook("replay", "statement", "--data", server.data, "--user", 1, "--csv").stdout
    assert ",deposit,1,1000," in statement and ",withdraw,'=0xa,-100," in statement


def test_each_new_write_and_a_change_of_config_honour_an_idempotency_key(server):
    server.call("asset.lock", 1, 0, "USDT", "w", 1, "5")
    writes = [
        ("asset.debit_locked", 1, 0, "USDT", "w", 1, "5"),
        ("asset.house_transfer", 1, 0, "USDT", "fund", 1, "-5"),
        *[("user.set_fees", 1, None, "0", "0"), ("user.suspend", 1), ("order.cancel_after", 1, 99)],
        *[("contract.halt", "c"), ("config.update_market",)],
    ]
    key = {"Idempotency-Key": "once"}
    first = server.batch(writes, headers=key)
    server.batch([("user.resume", 1), ("user.set_fees", 1, None), ("order.cancel_after", 1, 0)])
    server.restart()
    server.config_path.write_text(CONFIG.replace('"0.001"', '"5"') + CONTRACT)

    assert server.batch(writes, headers=key) == first
    assert [each["error"] for each in first] == [None] * len(writes)
    assert server.call("user.query", 1) == {"suspended": False, "fees": [], "cancel_at": None}
    assert "another request" in server.error("config.update_market", headers=key)["data"]
    assert server.call("market.detail", "BTCUSDT")["min_amount"] == "0.001"


def test_a_suspended_user_gets_error_23_on_each_api(server, trader):
    with Client(server.url) as client:
        client.send(calls.suspend(1))
        assert client.send(calls.standing(1)).suspended
        with pytest.raises(UserSuspended):
            client.send(calls.lock(1, "USDT", 1, business="w", business_id="a"))

    assert server.error("order.put_limit", 1, 0, "BTCUSDT", 2, "1", "1", "0", "0")["code"] == 23
    assert trader.error("spots:createOrder", order=order("LONG", 1, 1))[:2] == (200, 23)
    assert trader.balance("USDT") == ("1000", "0")


def test_a_house_below_zero_shows_in_the_audit_and_the_metrics(server, trader):
    def verify(*flags):
        return tapebook("replay", "verify", "--data", server.data, *flags)

    terms = {"symbol": "c", "direction": 0, "amount": 100}
    server.call("index.set", "I", "100")
    assert trader.error("cfd:place", order=terms | {"leverage": 11})[:2] == (200, 27)
    code = trader.call("cfd:place", order=terms | {"leverage": 10})["data"]["code"]
    server.call("index.set", "I", "100")
    assert trader.call("cfd:settle", code=code)["data"]["ending"]
    assert verify("--require-solvent").returncode == 0

    server.call("index.set", "I", "110")

    assert trader.call("cfd:get", code=code)["data"]["profit"] == 100
    assert json.loads(verify("--json").stdout)["solvent"] is False
    assert (verify().returncode, verify("--require-solvent").returncode) == (0, 1)
    assert "NOT SOLVENT: the house has -99 USDT" in verify().stdout
    assert verify("--require-solvent").stdout.endswith("FAILED: the house is below zero\n")
    metrics = trader.web.get("/metrics", headers={"Authorization": "Bearer scraper"}).text
    assert 'tapebook_house_balance{asset="USDT"} -99.0' in metrics


def test_a_position_that_no_value_comes_for_is_dropped_by_the_timer(server, trader):
    server.config_path.write_text(CONFIG + CONTRACT.replace("prec = 2", "prec = 2\nmax_age = 2"))
    server.call("config.update_index")

    def place():
        server.call("index.set", "I", "100")
        terms = {"symbol": "c", "direction": 0, "amount": 100, "leverage": 10}
        return trader.post(request("cfd:place", order=terms)).json().get("result")

    assert not wait_until(place)["data"]["holding"]
    wait_until(lambda: trader.balance("USDT") == ("1000", "0"))


def test_an_index_reply_says_how_long_it_may_be_kept(server):
    assert server.reply("index.list")["ttl"] == server.reply("index.query", "I")["ttl"] == 1000
