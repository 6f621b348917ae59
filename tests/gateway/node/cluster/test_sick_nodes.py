"""A node whose disk hangs or whose clock is wrong, beside one that is well."""

import itertools
import time
from types import SimpleNamespace

import pytest

from tests.support.cluster import (
    LONG_LEASE,
    Cluster,
    balance,
    conditions,
    deposit,
    insist,
    readiness,
    refusal,
    role,
)
from tests.support.preload import shifted_clock, stalled_syncs
from tests.support.server import wait_until

HOURS = 3600
_ids = itertools.count()


@pytest.fixture(scope="module")
def two_nodes(brokers, tmp_path_factory):
    """Their lease outlasts any wait here, so it changes hands only if it is given up."""
    home = tmp_path_factory.mktemp("nodes")
    with Cluster(brokers, home, lease_seconds=LONG_LEASE) as cluster:
        for name in "ab":
            stalling, stall = stalled_syncs(home / name)
            shifting, shift = shifted_clock(home / name, 0)
            node = cluster.node(environment=stalling | shifting)
            node.stall, node.shift = stall, shift
        yield cluster


@pytest.fixture
def pair(two_nodes):
    for node in two_nodes.nodes:
        if node not in two_nodes.running():
            node.start()
    two_nodes.wait_until_level()
    yield SimpleNamespace(leader=two_nodes.leader(), standby=two_nodes.standby())
    for node in two_nodes.nodes:
        node.stall.unlink(missing_ok=True)
        node.shift(0)


def takes_over(node):
    return wait_until(lambda: role(node) == "leader", LONG_LEASE - 10)


def refuses_reads(node):
    wait_until(lambda: node.reply("asset.query", 1, 0)["error"], LONG_LEASE - 10)
    assert node.error("asset.query", 1, 0)["code"] == 3
    wait_until(lambda: conditions(node).keys() >= {"journal_hung", "cut_off"})
    return readiness(node).status_code == 503


def test_a_leader_whose_disk_hangs_gives_up_the_lease_and_refuses_reads(pair):
    pair.leader.stall.touch()

    deposit(pair.standby, next(_ids))

    assert takes_over(pair.standby) and refuses_reads(pair.leader)
    deposit(pair.standby, next(_ids))
    pair.leader.stall.unlink()
    wait_until(lambda: balance(pair.leader) == balance(pair.standby))
    wait_until(lambda: readiness(pair.leader).status_code == 200)
    assert role(pair.leader) == "standby"


def test_sigterm_hands_over_though_the_disk_hangs(pair):
    pair.leader.stall.touch()
    deposit(pair.standby, next(_ids))

    pair.leader.process.terminate()

    assert takes_over(pair.standby)
    deposit(pair.standby, next(_ids))
    pair.leader.stall.unlink()
    assert pair.leader.wait() == 0


def test_a_standby_whose_disk_hangs_refuses_reads_and_leaves_the_lease_to_others(pair):
    pair.standby.stall.touch()
    deposit(pair.leader, next(_ids))

    assert refuses_reads(pair.standby)
    assert pair.leader.stop() == 0
    assert takes_over(pair.leader.start())

    pair.standby.stall.unlink()
    wait_until(lambda: readiness(pair.standby).status_code == 200)
    wait_until(lambda: balance(pair.standby) == balance(pair.leader))


def test_a_node_that_is_ahead_of_nats_leads_only_once_its_clock_is_right(pair):
    pair.standby.stop()
    pair.standby.shift(2 * HOURS)
    fast = pair.standby.start()
    assert "7200 s ahead of the NATS servers'" in conditions(fast)["clock_off_nats"]
    assert readiness(fast).status_code == 200

    pair.leader.stop()
    assert takes_over(pair.leader.start())

    fast.shift(0)
    pair.leader.shift(2 * HOURS)
    assert takes_over(fast)
    deposit(fast, next(_ids))
    wait_until(lambda: not conditions(fast))  # so it has stamped nothing in the future


def test_a_node_that_is_behind_nats_only_warns(pair):
    pair.leader.shift(-2 * HOURS)

    assert "7200 s behind" in wait_until(lambda: conditions(pair.leader).get("clock_off_nats"))

    deposit(pair.leader, next(_ids))
    assert role(pair.leader) == "leader" and readiness(pair.leader).status_code == 200


def test_a_slow_node_that_takes_over_fires_an_overdue_switch_before_any_order(cluster, tmp_path):
    environment, _ = shifted_clock(tmp_path, -50)
    leader = cluster.node(lease_seconds=8).start()
    standby = cluster.node(lease_seconds=8, environment=environment).start()
    deposit(leader, 1)
    insist(leader, "asset.update", 1, 0, "USDT", "deposit", 1, "100")
    insist(leader, "order.put_limit", 1, 0, "BTCUSDT", 1, "1", "100", "0", "0")
    insist(leader, "order.cancel_after", 1, 1)
    leader.kill()
    time.sleep(5)  # the switch is long overdue, and the lease has not run out

    bid = insist(standby, "order.put_limit", 1, 0, "BTCUSDT", 2, "1", "100", "0", "0")

    assert bid["deal_stock"] == "0"


def test_a_lone_node_that_is_ahead_says_why_no_one_leads_and_a_setting_lifts_it(cluster, tmp_path):
    environment, _ = shifted_clock(tmp_path, 2 * HOURS)
    node = cluster.node(environment=environment, lease_seconds=1)
    status, message = refusal(node)
    assert status == 1 and "cannot found" in message and "trust_own_clock" in message

    node.config_path.write_text(cluster.config(lease_seconds=1, trust_own_clock=True))
    deposit(node.start(), 1)
    assert "does not lead" not in conditions(node)["clock_off_nats"]
    node.stop()

    node.config_path.write_text(cluster.config(lease_seconds=1))
    answer = readiness(node.start())
    assert answer.status_code == 503
    assert "no node leads" in answer.text and "so it does not lead" in answer.text
