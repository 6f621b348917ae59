"""A leader and a standby that keep their roles."""

import json
import shutil

import pytest

from tests.support.cluster import LONG_LEASE, Cluster, role
from tests.support.server import CONFIG, wait_until
from tests.support.subscriber import Subscriber

DOGE = CONFIG.replace("[assets]", "[assets]\nDOGE = { prec_save = 8 }")


@pytest.fixture(scope="module")
def cluster(brokers, tmp_path_factory):
    with Cluster(brokers, tmp_path_factory.mktemp("nodes"), lease_seconds=LONG_LEASE) as cluster:
        first, second = cluster.node().start(), cluster.node(DOGE)
        second.data.mkdir()
        shutil.copy(first.data / "master.key", second.data)
        second.start()
        yield cluster


@pytest.fixture
def leader(cluster):
    return cluster.leader()


@pytest.fixture
def standby(cluster):
    return cluster.standby()


def assets(node):
    return set(node.call("asset.list")["0"])


def test_a_standby_reads_its_own_writes_within_one_batch(standby):
    replies = standby.batch(
        [
            ("asset.update", 1, 0, "BTC", "deposit", 1, "5"),
            ("order.put_limit", 1, 0, "BTCUSDT", 1, "2", "100", "0", "0"),
            ("order.put_limit", 1, 0, "BTCUSDT", 1, "4", "100", "0", "0"),
            ("asset.query", 1, 0),
        ]
    )

    assert role(standby) == "standby"
    assert replies[1]["result"]["left"] == "2"
    assert replies[2]["error"]["message"] == "balance not enough"
    assert replies[3]["result"]["BTC"] == {"available": "3", "frozen": "2"}


def test_a_reply_from_a_standby_shows_the_order_as_it_was_placed(standby):
    standby.deposit(2, ETH="1", USDT="100")

    sell, buy = standby.batch(
        [("order.put_limit", 2, 0, "ETHUSDT", side, "1", "100", "0", "0") for side in (1, 2)]
    )

    assert (sell["result"]["left"], buy["result"]["left"]) == ("1", "0")
    assert len(standby.call("market.deals", "ETHUSDT", 10, 0)) == 1


def test_a_key_and_each_place_in_a_batch_mean_the_same_on_every_node(leader, standby):
    standby.deposit(3, BTC="10")
    calls = [("order.put_limit", 3, 0, "BTCUSDT", 1, "1", "100", "0", "0")] * 3
    headers = {"Idempotency-Key": "three asks"}

    replies = [node.batch(calls, headers=headers) for node in (standby, leader, standby)]

    assert replies[0] == replies[1] == replies[2]
    assert len({each["result"]["id"] for each in replies[0]}) == 3
    assert standby.call("asset.query", 3, 0)["BTC"]["frozen"] == "3"


def test_a_burst_larger_than_a_message_passes_in_order(standby):
    detail = {"note": "x" * 900}
    calls = [
        ("asset.update", 4, 0, "BTC", "b", n, "-1" if n % 2 else "1", detail) for n in range(1_000)
    ]

    assert [reply["error"] for reply in standby.batch(calls)] == [None] * 1_000


def test_a_task_that_writes_reaches_the_leader(leader, standby):
    key = standby.call("apikey.create", 5, ["read"])

    assert key["access_key"] in json.dumps(standby.call("apikey.list", 5))
    wait_until(lambda: key["access_key"] in json.dumps(leader.call("apikey.list", 5)))


def test_a_standby_pushes_what_the_leader_does(leader, standby):
    leader.deposit(6, BTC="1")
    with Subscriber(standby.ws) as subscriber:
        subscriber.call("depth.subscribe", "BTCUSDT", 5, "0")

        leader.sell(6, "1", at="77.77")

        wait_until(lambda: ["77.77", "1"] in subscriber.next_push()[1][1].get("asks", []))


def test_only_config_update_changes_the_config_never_a_start_or_a_takeover(cluster):
    first, second = cluster.nodes
    sequence = first.call("server.status")["sequence"]

    assert first.stop() == 0
    assert cluster.leader() is second
    first.config_path.write_text(cluster.config(DOGE.replace("DOGE", "SHIB")))
    first.start()

    assert [node.call("server.status")["sequence"] for node in cluster.nodes] == [sequence] * 2
    assert assets(second) == {"BTC", "ETH", "USDT"}

    first.call("config.update_asset")

    assert role(first) == "standby" and assets(first) == {"BTC", "ETH", "USDT", "SHIB"}
    wait_until(lambda: "SHIB" in assets(second))
