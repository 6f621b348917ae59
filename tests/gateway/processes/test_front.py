"""The front as an operator sets it up: certificates, workers, and what is open to whom."""

import os
import signal
from contextlib import ExitStack

import httpx
import pytest

from tests.support.raw_http import RawClient
from tests.support.server import CONFIG, Server, wait_until
from tests.support.signer import Signer, request, signed_post
from tests.support.subscriber import Subscriber
from tests.support.tls import Certificates

APP = "https://app.example"
OPERATOR, SCRAPER = {"Authorization": "Bearer operator"}, {"Authorization": "Bearer scraper"}


@pytest.fixture(scope="module")
def certificates(tmp_path_factory):
    return Certificates(tmp_path_factory.mktemp("tls"))


@pytest.fixture(scope="module")
def server(certificates):
    config = f"""{CONFIG}
    [rpc]
    token = "operator"
    [web]
    {certificates.settings}
    allowed_origins = ["{APP.upper()}/"]
    metrics_token = "scraper"
    rpc = false
    [websocket]
    {certificates.settings}
    """
    with Server(certificates.chain.parent, config, token="operator") as server:
        yield server.start()


@pytest.fixture(params=[False, True], ids=["HTTP/1.1", "HTTP/2"])
def web(server, certificates, request):
    options = {"verify": certificates.context(), "timeout": 60, "trust_env": False}
    with httpx.Client(base_url=f"https://{server.web}", http2=request.param, **options) as client:
        yield client


def shown_certificates(server, certificates):
    shown = set()
    for address in (server.web, server.ws):
        with RawClient(address, tls=certificates.context()) as client:
            shown.add(client.socket.getpeercert(binary_form=True))
    return shown


def test_both_ports_push_over_tls_from_one_process(server, certificates):
    server.deposit(1, BTC="1", USDT="1000")
    with (
        Subscriber(server.ws, ssl=certificates.context()) as own_port,
        Subscriber(server.web, "/websocket", ssl=certificates.context()) as web_port,
    ):
        for client in (own_port, web_port):
            client.call("price.subscribe", "BTCUSDT")
        server.sell(1, "1", at="77")
        server.buy(1, "1", at="77")

        for client in (own_port, web_port):
            assert client.push_where("price.update", lambda it: it[1] != "0") == ["BTCUSDT", "77"]
    pids = server.follower_pids()
    assert pids["web"] == pids["websocket"] != pids["views"]


@pytest.mark.parametrize("told", ["the leader", "the front"])
def test_sighup_takes_up_a_renewed_certificate_and_drops_no_connection(server, certificates, told):
    pids, call = server.follower_pids(), signed_post(None, server.web, "spotsKline:meta")
    with (
        Subscriber(server.ws, ssl=certificates.context()) as subscriber,
        RawClient(server.web, tls=certificates.context()) as trader,
    ):
        before = trader.send(call).response()
        renewed = certificates.renew()

        os.kill(server.process.pid if told == "the leader" else pids["web"], signal.SIGHUP)

        wait_until(lambda: shown_certificates(server, certificates) == {renewed})
        assert subscriber.call("server.ping") == "pong"
        assert trader.send(call).response().json["result"] == before.json["result"]
    assert server.follower_pids() == pids


def test_a_damaged_certificate_is_logged_and_the_one_in_use_stays(server, certificates):
    before, chain = shown_certificates(server, certificates), certificates.chain.read_bytes()
    certificates.chain.write_text("half written")
    try:
        server.process.send_signal(signal.SIGHUP)
        wait_until(lambda: server.log().count("the certificate in use stays") == 2)
    finally:
        certificates.chain.write_bytes(chain)

    assert shown_certificates(server, certificates) == before


def test_an_allowed_site_may_read_the_signed_api_and_its_refusals(web):
    asking = {"Origin": APP, "Access-Control-Request-Method": "POST"}
    preflight = web.options("/api/endpoint", headers=asking)
    refusal = web.post("/api/endpoint", content=request("spots:accounts"), headers={"Origin": APP})

    assert (preflight.status_code, refusal.status_code) == (200, 401)
    assert preflight.headers["Access-Control-Allow-Headers"] == "Content-Type"
    for response in (preflight, refusal):
        assert response.headers["Access-Control-Allow-Origin"] == APP
        assert response.headers["Vary"] == "Origin"


@pytest.mark.parametrize(
    ("path", "origin"),
    [
        ("/api/endpoint", APP + ".evil.example"),
        ("/api/endpoint", "null"),
        *[(path, APP) for path in ("/rpc", "/metrics", "/console/operator/status", "/")],
    ],
)
def test_no_other_site_is_allowed_and_none_to_the_operators_routes(web, path, origin):
    for method in ("OPTIONS", "GET", "POST"):
        response = web.request(method, path, headers={"Origin": origin, **OPERATOR})
        assert "Access-Control-Allow-Origin" not in response.headers


def test_the_metrics_token_opens_the_metrics_and_nothing_else(web):
    assert "tapebook_sequence" in web.get("/metrics", headers=SCRAPER).text
    assert "tapebook_sequence" in web.get("/metrics", headers=OPERATOR).text
    assert web.get("/console/operator/status", headers=SCRAPER).status_code == 401
    assert web.get("/metrics").status_code == 401


def test_rpc_can_be_closed_to_the_web_port(web):
    for path in ("/rpc", "/rpc/main", "/rpc/classic"):
        response = web.post(path, json={"method": "server.status"}, headers=OPERATOR)
        assert response.status_code == 404


def test_each_port_has_its_workers_and_the_metrics_add_them_up(make_server):
    config = f'{CONFIG}[web]\nworkers = 2\nmetrics_token = "scraper"\n[websocket]\nworkers = 3\n'
    server = make_server(config).start()
    server.deposit(1, BTC="100")
    key, pids = server.call("apikey.create", 1, ["trade"]), server.follower_pids()
    fronts = [pids[f"websocket-{n}"] for n in (1, 2, 3)]
    assert [pids["web-1"], pids["web-2"]] == fronts[:2] and len(set(fronts)) == 3

    with ExitStack() as stack:
        for serving in fronts[:2]:
            others = set(fronts) - {serving}
            try:
                for pid in others:
                    os.kill(pid, signal.SIGSTOP)
                web = stack.enter_context(httpx.Client(base_url=f"http://{server.web}"))
                Signer(web, key).sell("1", "100")
                stack.enter_context(Subscriber(server.ws))
            finally:
                for pid in others:
                    os.kill(pid, signal.SIGCONT)
        metrics = web.get("/metrics", headers=SCRAPER).text

    assert 'tapebook_signed_replies_total{status="200"} 2.0' in metrics
    assert 'tapebook_connections{port="ws"} 2.0' in metrics
    assert 'tapebook_connections{port="web"} 2.0' in metrics
