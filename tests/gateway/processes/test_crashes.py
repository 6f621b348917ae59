"""Real processes, ended at random moments under load."""

import os
import signal

import pytest

from tests.faults.soak import OFTEN_SNAPSHOTS, children, soak
from tests.faults.traffic import Traffic
from tests.support.server import is_running, wait_until


def test_no_acknowledged_command_is_lost_to_kill_9_and_no_id_is_given_twice(make_server):
    victims = ["leader", "views", "leader", "snapshots", "front", "leader", "front", "leader"]
    assert soak(make_server(OFTEN_SNAPSHOTS).start(), victims, seed=1) > 200


@pytest.mark.parametrize("stop", [signal.SIGTERM, signal.SIGINT])
def test_a_signal_under_load_answers_all_that_was_journaled_and_exits_0(server, stop):
    opening = server.call("server.status")["sequence"]
    traffic = Traffic(server)
    funding = server.call("server.status")["sequence"] - opening
    with traffic:
        traffic.wait_for(500)
        followers = children(server).values()
        server.process.send_signal(stop)
        assert server.wait() == 0
    replica = traffic.check()
    assert replica.checked == opening + funding + len(traffic.acknowledged)
    assert replica.checked == replica.engine.sequence
    assert not any(map(is_running, followers))


def test_a_stopped_follower_holds_up_no_trading_and_does_not_outlive_the_leader(server):
    followers = server.follower_pids()
    for pid in followers.values():
        os.kill(pid, signal.SIGSTOP)
    try:
        with Traffic(server) as traffic:
            traffic.wait_for(500)
        assert server.error("asset.query_users", 0, [1] * 400)["code"] == 5
        os.kill(followers["views"], signal.SIGCONT)
        wait_until(lambda: server.reply("asset.query_users", 0, [1] * 400)["result"])
        server.kill()
        wait_until(lambda: not any(map(is_running, followers.values())))
    finally:
        for pid in filter(is_running, followers.values()):
            os.kill(pid, signal.SIGKILL)
