import itertools
import shutil
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.support.server import Server, wait_until

_users = itertools.count(1)


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("keys")) as server:
        yield server.start()


@pytest.fixture
def user(server):
    user = next(_users)
    server.deposit(user, BTC="10", USDT="1000")
    return user


def key(user):
    return {"Idempotency-Key": f"key-{user}"}


def sell(user, amount="1", price="900"):
    return ("order.put_limit", user, 0, "BTCUSDT", 1, amount, price, "0", "0")


def frozen(server, user):
    return server.call("asset.query", user, 0)["BTC"]["frozen"]


def test_a_repeat_gets_the_first_result_under_its_own_id(server, user):
    first = server.call(*sell(user), headers=key(user))
    server.call("order.cancel", user, "BTCUSDT", first["id"])
    method, *params = sell(user)

    again = server.post({"id": "retry", "params": params, "method": method}, key(user))

    assert again == {"error": None, "result": first, "id": "retry"}
    assert frozen(server, user) == "0"


def test_a_repeated_deposit_is_a_success_and_not_error_10(server, user):
    deposit = ("asset.update", user, 0, "ETH", "deposit", 5, "1")

    results = [
        server.call(*deposit, detail, headers=key(user))
        for detail in ({"a": 1, "b": 2}, {"b": 2, "a": 1})
    ]

    assert results == ["success", "success"]
    assert server.call("asset.query", user, 0)["ETH"]["available"] == "1"
    assert server.error(*deposit)["code"] == 10


def test_a_refusal_is_the_first_result_too(server, user):
    refusal = server.error(*sell(user, "11"), headers=key(user))
    server.deposit(user, 2, BTC="1")

    assert server.error(*sell(user, "11"), headers=key(user)) == refusal


def test_the_same_key_on_another_request_is_error_1(server, user):
    server.call(*sell(user), headers=key(user))

    errors = [
        server.error(*sell(user, "2"), headers=key(user)),
        server.error("order.cancel_all", user, 0, "BTCUSDT", headers=key(user)),
        *(each["error"] for each in server.batch([sell(user)] * 2, headers=key(user))),
    ]

    assert [(each["code"], each["data"][:15]) for each in errors] == [(1, "Idempotency-Key")] * 4
    assert frozen(server, user) == "1"


def test_a_batchs_writes_are_each_done_once_and_its_queries_are_answered_afresh(server, user):
    calls = [sell(user), sell(user), sell(user, "99"), sell(user, "NaN"), ("asset.query", user, 0)]
    *writes, _ = server.batch(calls, headers=key(user))
    server.call(*sell(user))

    *repeated, query = server.batch(calls, headers=key(user))

    assert repeated == writes
    assert [each["error"] and each["error"]["code"] for each in writes] == [None, None, 10, 1]
    assert query["result"]["BTC"]["frozen"] == "3"


def test_a_retry_that_races_the_first_try_is_done_once(server, user):
    def send(_):
        with server.client() as client:
            return client.call(*sell(user), headers=key(user))["id"]

    with ThreadPoolExecutor(8) as pool:
        assert len(set(pool.map(send, range(8)))) == 1
    assert frozen(server, user) == "1"


def test_every_kind_of_result_outlives_a_kill_from_a_snapshot_or_the_journal(server, user):
    calls = [
        ("market.self_deal", "BTCUSDT", "1", "100", 1),
        ("order.put_stop_market", user, 0, "BTCUSDT", 1, "1", "1", "0"),
        ("call.start", "BTCUSDT"),
        sell(user, "2", "100"),
        ("order.put_limit", user, 0, "BTCUSDT", 2, "1", "100", "0.01", "0.01"),
        ("call.execute", "BTCUSDT"),
        ("order.put_market", user, 0, "BTCUSDT", 2, "50", "0.01"),
        ("order.cancel_batch", user, "BTCUSDT", [server.call(*sell(user))["id"], 0]),
        ("asset.backup",),
    ]
    first = server.batch(calls, headers=key(user))
    assert [each["error"] for each in first] == [None] * len(calls)
    snapshots = server.data / "snapshots"
    wait_until((snapshots / f"{first[-1]['result']['table']}.snapshot").exists)
    balances = server.call("asset.query", user, 0)

    assert server.restart().batch(calls, headers=key(user)) == first
    assert server.stop() == 0
    shutil.rmtree(snapshots)
    assert server.start().batch(calls, headers=key(user)) == first
    assert server.call("asset.query", user, 0) == balances
