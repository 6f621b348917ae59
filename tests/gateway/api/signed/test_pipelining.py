"""Many calls under way on one connection, and one address that asks too much."""

import json
import os
import signal
import socket
import threading
from contextlib import ExitStack, suppress

import pytest

from tests.support.raw_http import RawClient, head
from tests.support.server import MIB, resident_bytes, wait_until
from tests.support.signer import order, request, signed_post


def numbered(number, method, **params):
    return json.dumps({"jsonrpc": "2.0", "id": number, "method": method, "params": params})


def test_calls_on_a_websocket_start_in_order_and_are_answered_in_order(user):
    trader, calls = user(BTC="100"), []
    for n in range(300):
        sale = ("spots:createOrder", {"order": order("SHORT", "1", "99999")})
        calls.append(("spots:accounts", {}) if n % 10 == 9 else ("x", {}) if n % 50 == 4 else sale)
    with trader.websocket() as websocket:
        for number, (method, params) in enumerate(calls):
            websocket.send(numbered(number, method, **params))
        replies = [json.loads(websocket.recv(60)) for _ in calls]

    assert [reply["id"] for reply in replies] == list(range(300))
    sold, ids = 0, []
    for (method, _), reply in zip(calls, replies, strict=True):
        if method == "spots:accounts":
            assert reply["result"]["BTC"]["frozen"] == sold
        elif method == "x":
            assert reply["error"]["code"] == -32601
        elif sold == 100:
            assert reply["error"]["code"] == 10
        else:
            sold += 1
            ids.append(int(reply["result"]["id"]))
    assert ids == sorted(ids) and sold == 100


def test_an_order_on_a_websocket_does_not_wait_for_the_reply_before_it(user, venue):
    trader = user(BTC="50")
    before = venue.call("server.status")["sequence"]
    with trader.websocket() as websocket:
        os.kill(venue.process.pid, signal.SIGSTOP)
        try:
            for _ in range(50):
                websocket.send(request("spots:createOrder", order=order("SHORT", "1", "99999")))
            # The pong comes only once the front has read all that was before the ping.
            assert websocket.ping().wait(60)
        finally:
            os.kill(venue.process.pid, signal.SIGCONT)
        assert all("result" in json.loads(websocket.recv(60)) for _ in range(50))

    assert venue.call("server.status")["sequence"] == before + 50


@pytest.mark.parametrize("path", ["/api/endpoint", "/healthz"])
def test_a_client_that_half_closes_gets_its_reply(venue, user, path):
    sale = order("SHORT", "1", "99999")
    sent = signed_post(user(BTC="1").key, venue.web, "spots:createOrder", order=sale)
    with RawClient(venue.web) as client:
        client.send(sent if path != "/healthz" else head("Host: a", line="GET /healthz HTTP/1.1"))
        client.socket.shutdown(socket.SHUT_WR)

        assert client.response().status == 200
        assert client.has_ended()


def test_a_flood_that_reads_nothing_takes_little_and_holds_up_no_other_address(venue, user):
    trader, front = user(BTC="1000"), venue.follower_pids()["web"]
    for price in range(100):
        trader.sell("1", 90_000 + price)
    heavy = signed_post(trader.key, venue.web, "spotsKline:orderBook", symbol="BTC_USDT")
    before, stuck = resident_bytes(front), []

    def flood(client):
        client.socket.settimeout(2)
        with suppress(TimeoutError):
            while True:
                client.send(heavy * 1_000)
        stuck.append(client)

    with ExitStack() as stack:
        for _ in range(8):
            deaf = stack.enter_context(RawClient(venue.web, source="127.0.0.2"))
            threading.Thread(target=flood, args=[deaf], daemon=True).start()
        for price in range(100):
            assert trader.sell("1", 95_000 + price)["status"] == "PENDING"
        wait_until(lambda: len(stuck) == 8)

        assert resident_bytes(front) - before < 50 * MIB
        assert trader.balance("BTC") == ("800", "200")
