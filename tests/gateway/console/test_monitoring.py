import os
import signal
import socket
from contextlib import closing
from http.client import HTTPConnection

import httpx
import pytest
from prometheus_client.parser import text_string_to_metric_families
from websockets.sync.client import connect

from tests.support.server import CONFIG, Server, wait_until
from tests.support.signer import Signer, request
from tests.support.subscriber import Subscriber

OPERATOR = {"Authorization": "Bearer sesame"}
STATUS = {"method": "server.status", "id": 1}


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    config = (
        CONFIG
        + '[rpc]\ntoken = "sesame"\n[web]\nidle_seconds = 3600\ntrusted_proxies = ["127.0.0.1"]\n'
    )
    with Server(tmp_path_factory.mktemp("web"), config, token="sesame") as server:
        yield server.start()


@pytest.fixture
def web(server):
    with httpx.Client(base_url=f"http://{server.web}", timeout=60, trust_env=False) as client:
        yield client


def scrape(web):
    families = text_string_to_metric_families(web.get("/metrics", headers=OPERATOR).text)
    return {(s.name, *s.labels.values()): s.value for family in families for s in family.samples}


def test_health_and_readiness_need_no_token(web):
    assert web.get("/healthz").json() == {"status": "ok"}
    assert web.get("/readyz").json() == {"status": "ready"}


def test_a_dead_follower_makes_the_node_unready_until_it_is_back(server, web):
    dead = server.follower_pids()["views"]
    os.kill(dead, signal.SIGKILL)
    wait_until(lambda: server.follower_pids()["views"] not in (dead, None))
    starting = server.follower_pids()["views"]
    os.kill(starting, signal.SIGSTOP)
    try:
        reply = web.get("/readyz")
    finally:
        os.kill(starting, signal.SIGCONT)

    assert (reply.status_code, reply.json()["reasons"]) == (503, ["the views follower is down"])
    wait_until(lambda: web.get("/readyz").status_code == 200)


@pytest.mark.parametrize("headers", [{}, {"Authorization": "Bearer sesam"}])
def test_metrics_and_rpc_are_for_the_operator(web, headers):
    for reply in (web.get("/metrics", headers=headers), web.post("/rpc", headers=headers)):
        assert (reply.status_code, reply.headers["WWW-Authenticate"]) == (401, "Bearer")


def test_an_address_that_guesses_tokens_is_shut_out_and_no_other(web):
    def status(address, token):
        headers = {"X-Forwarded-For": address, "Authorization": f"Bearer {token}"}
        return web.get("/metrics", headers=headers).status_code

    assert {status("192.0.2.1", "sesame") for _ in range(40)} == {200}
    wait_until(lambda: status("192.0.2.1", "wrong") == status("192.0.2.1", "sesame") == 429)
    assert status("192.0.2.2", "sesame") == 200


def test_only_the_operator_may_send_a_large_body(web):
    padded = b" " * 2**17 + b'{"method": "market.list"}'

    assert web.post("/rpc", content=padded, headers=OPERATOR).json()["error"] is None
    chunked = web.post("/api/endpoint", content=iter([padded]), headers=OPERATOR)
    assert "up to 65536 bytes" in chunked.json()["error"]["data"]


def test_metrics_count_commands_refusals_and_batches(server, web):
    before = scrape(web)

    server.deposit(1, USDT="5")
    server.error("asset.update", 1, 0, "USDT", "deposit", 1, "5")

    after = scrape(web)
    grown = {key[0]: after[key] - before[key] for key in before if len(key) == 1}
    assert grown["tapebook_commands_total"] == grown["tapebook_batch_commands_sum"] == 2
    assert grown["tapebook_commit_seconds_count"] == 2
    assert grown["tapebook_commit_seconds_sum"] > 0
    assert grown["tapebook_refusals_total"] == 1
    assert after["tapebook_connections", "rpc"] == 1
    assert after["tapebook_connections", "web"] >= 1
    wait_until(lambda: scrape(web)["tapebook_follower_lag_commands", "views"] == 0)


def test_metrics_count_websocket_connections(server, web):
    with connect(f"ws://{server.ws}", proxy=None, open_timeout=60):
        wait_until(lambda: scrape(web)["tapebook_connections", "ws"] == 1)


def test_metrics_show_the_newest_snapshots_age(server, web):
    path = server.data / "snapshots" / f"{server.call('asset.backup')['table']}.snapshot"
    wait_until(path.exists)
    an_hour_ago = path.stat().st_mtime - 3600
    os.utime(path, (an_hour_ago, an_hour_ago))

    assert 3600 <= scrape(web)["tapebook_snapshot_age_seconds",] < 4000


def test_rpc_speaks_both_dialects_and_honours_idempotency_keys(web):
    deposit = {"method": "asset.update", "params": [2, 0, "BTC", "deposit", 1, "3"], "id": 7}
    keyed = OPERATOR | {"Idempotency-Key": "once"}

    replies = [web.post("/rpc", json=deposit, headers=keyed).json() for _ in range(2)]
    query = [{"method": "balance.query", "params": [2, "BTC"], "id": 8}]
    [balance] = web.post("/rpc/classic", json=query, headers=OPERATOR).json()

    assert replies == [{"error": None, "result": "success", "id": 7}] * 2
    assert balance["result"] == {"BTC": {"available": "3", "freeze": "0"}}


def test_rpc_refuses_web_pages_and_internal_methods(web):
    from_page = web.post("/rpc", json=STATUS, headers=OPERATOR | {"Origin": "https://example.com"})
    internal = web.post("/rpc", json={"method": "server.metrics"}, headers=OPERATOR)

    assert from_page.status_code == 403
    assert internal.json()["error"]["code"] == 4


def test_mistakes_in_http_get_json_that_names_the_cause(web):
    missing, wrong_verb = web.get("/nowhere"), web.get("/rpc")
    too_large = web.post("/rpc", content=b" " * (2**20 + 1), headers=OPERATOR)

    assert (missing.status_code, wrong_verb.status_code, too_large.status_code) == (404, 405, 413)
    assert web.get("/healthz", headers={"Padding": "x" * 2**14}).status_code == 431
    assert "POST" in wrong_verb.headers["Allow"]
    assert "1 MiB" in too_large.json()["error"]["data"]


def test_a_refusal_that_comes_before_the_body_says_that_the_connection_ends(server):
    with closing(HTTPConnection(server.web, timeout=60)) as client:
        client.request("POST", "/rpc", headers={"Content-Length": "10"})
        reply = client.getresponse()

        assert (reply.status, reply.headers["Connection"]) == (401, "close")
        assert b"Bearer TOKEN" in reply.read()


def test_a_connection_that_has_ended_holds_no_place(server, web):
    host, port = server.web.split(":")
    socket.create_connection((host, int(port))).close()
    httpx.get(f"http://{server.web}/healthz", trust_env=False)
    trader = Signer(web, server.call("apikey.create", 3, ["read"]))
    with trader.websocket(max_queue=None) as vanishing, trader.websocket(max_queue=None) as revoked:
        for _ in range(150):
            vanishing.send(request("spots:closed"))
            revoked.send(request("spots:closed"))
        vanishing.socket.shutdown(socket.SHUT_RDWR)
        server.call("apikey.revoke", trader.key["access_key"])

        wait_until(lambda: scrape(web)["tapebook_connections", "web"] == 1)
    assert "Traceback" not in server.log()


def test_histograms_count_the_writes_of_each_port_and_the_rounds_of_pushes(server, web):
    server.deposit(9, BTC="1")
    trader, before = Signer(web, server.call("apikey.create", 9, ["trade"]), 9), scrape(web)

    with Subscriber(server.ws) as subscriber:
        subscriber.call("depth.subscribe", "ETHUSDT", 5, "0")
        trader.sell("0.5", "900000")
        wait_until(
            lambda: (
                scrape(web)["tapebook_push_delay_seconds_count",]
                > before["tapebook_push_delay_seconds_count",]
            )
        )

    after = scrape(web)
    grown = [
        after["tapebook_order_seconds_count", port] - before["tapebook_order_seconds_count", port]
        for port in ("web", "rpc")
    ]
    assert grown == [1, 0] and after["tapebook_order_seconds_sum", "web"] > 0
    assert (
        after["tapebook_leader",],
        after["tapebook_cut_off",],
        after["tapebook_clock_offset_seconds",],
    ) == (1, 0, 0)
    assert after["tapebook_disk_free_bytes",] > 0
