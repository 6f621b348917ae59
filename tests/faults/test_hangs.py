"""A disk or a follower that neither works nor fails."""

import os
import signal

import httpx

from tests.support.preload import stalled_syncs
from tests.support.server import wait_until
from tests.support.signer import Signer


def reasons_of(server):
    reply = httpx.get(f"http://{server.web}/readyz", timeout=60, trust_env=False)
    assert (reply.status_code == 503) == ("reasons" in reply.json())
    return reply.json().get("reasons", [])


def test_while_a_sync_hangs_writes_are_refused_and_afterwards_none_is_doubled(
    make_server, tmp_path
):
    environment, stall = stalled_syncs(tmp_path)
    server = make_server(environment=environment).start()
    server.deposit(1, BTC="1")
    key = server.call("apikey.create", 1, ["trade"])
    begun = ("asset.update", 1, 0, "BTC", "deposit", 2, "1")
    stall.touch()

    first = server.error(*begun)["code"]  # it is 3 if an idle seal has hung first

    assert "the journal does not answer" in reasons_of(server)
    assert server.error("asset.update", 1, 0, "BTC", "deposit", 3, "100")["code"] == 3
    with httpx.Client(base_url=f"http://{server.web}", timeout=60, trust_env=False) as web:
        order = {
            "symbol": "BTC_USDT",
            "type": "LIMIT",
            "direction": "SHORT",
            "quantity": 1,
            "price": 1,
        }
        assert Signer(web, key, 1).error("spots:createOrder", order=order)[:2] == (503, -32004)
    assert server.call("asset.query", 1, 0, "BTC")["BTC"]["available"] == "1"

    stall.unlink()
    wait_until(lambda: not reasons_of(server))
    assert (first, server.reply(*begun)["error"] is None) in ((5, False), (3, True))
    assert server.call("asset.query", 1, 0, "BTC")["BTC"]["available"] == "2"
    assert "journal_hung has ended" in server.log()


def test_a_stopped_follower_is_seen_and_replaced(server):
    stopped = server.follower_pids()["views"]

    os.kill(stopped, signal.SIGSTOP)

    wait_until(lambda: server.follower_pids()["views"] not in (stopped, None), seconds=45)
    wait_until(lambda: not reasons_of(server))
    assert "follower_down: the views follower is down" in server.log()


def test_with_keys_in_force_a_node_without_its_master_key_is_not_ready(server):
    server.call("apikey.create", 1, ["trade"])
    path = server.data / "master.key"

    path.rename(path.with_name("elsewhere"))
    assert wait_until(lambda: reasons_of(server)) == ["no API key works here"]
    path.with_name("elsewhere").rename(path)

    wait_until(lambda: not reasons_of(server))
