import os
import signal
import socket
import time
from contextlib import ExitStack, suppress

import httpx
import pytest

from tapebook.gateway.config.web import WebSettings
from tests.support.server import ANY_PORTS, CONFIG, Server, is_running, tapebook, wait_until
from tests.support.signer import Signer
from tests.support.tls import Certificates

CONNECTIONS_MAX = 8


@pytest.fixture(scope="module")
def certificates(tmp_path_factory):
    return Certificates(tmp_path_factory.mktemp("tls"))


@pytest.fixture(scope="module")
def files(certificates):
    folder = certificates.chain.parent
    certificates.authority.private_key_pem.write_to_path(folder / "other.pem")
    return folder


@pytest.fixture(scope="module")
def server(files, certificates):
    web = f"""
    [web]
    {certificates.settings}
    connections_max = {CONNECTIONS_MAX}
    connections_per_address_max = 2
    trusted_proxies = ["127.0.0.1"]
    """
    with Server(files, CONFIG + web) as server:
        yield server.start()


@pytest.fixture
def context(certificates):
    return certificates.context()


@pytest.fixture
def web(server, context):
    options = {"verify": context, "http2": True, "timeout": 60, "trust_env": False}
    with httpx.Client(base_url=f"https://{server.web}", **options) as client:
        yield client


def dial(server, source="127.0.0.1"):
    host, port = server.web.split(":")
    return socket.create_connection((host, int(port)), 60, (source, 0))


def is_served(web):
    try:
        return web.get("/healthz").status_code == 200
    except httpx.TransportError:
        return False


def test_a_signed_call_works_over_tls_and_http_2(server, web):
    server.deposit(1, BTC="3")
    trader = Signer(web, server.call("apikey.create", 1, ["read"]))

    assert web.get("/healthz").http_version == "HTTP/2"
    assert trader.balance("BTC") == ("3", "0")


def test_with_no_token_there_is_no_rpc_and_metrics_are_closed(web):
    blank = {"Authorization": "Bearer"}
    metrics = web.get("/metrics", headers=blank)

    assert web.post("/rpc", json={"method": "server.status"}, headers=blank).status_code == 404
    assert (metrics.status_code, "rpc.token" in metrics.text) == (403, True)


def test_a_refusal_before_the_body_has_come_keeps_an_http_2_connection(web):
    def late_body():
        time.sleep(0.2)
        yield b"{}"

    refused, after = web.post("/rpc", content=late_body()), web.get("/healthz")

    assert (refused.status_code, after.status_code) == (404, 200)
    assert after.extensions["stream_id"] == refused.extensions["stream_id"] + 2


def test_a_client_that_breaks_the_protocol_harms_no_other(server, web):
    before = server.follower_pids()["web"]

    with pytest.raises(httpx.TransportError):
        httpx.get(f"http://{server.web}/healthz", trust_env=False)
    with pytest.raises(httpx.TransportError):
        web.get("/", extensions={"target": "/é".encode()})

    wait_until(lambda: is_served(web))
    assert server.follower_pids()["web"] == before
    assert "Traceback" not in server.log()


def test_connections_beyond_a_limit_are_closed_until_there_is_room(server, context):
    with ExitStack() as held:

        def is_admitted(source):
            with suppress(OSError), dial(server, source) as plain:
                return held.enter_context(context.wrap_socket(plain, server_hostname="127.0.0.1"))
            return False

        assert [bool(is_admitted("127.0.0.2")) for _ in range(3)] == [True, True, False]
        admitted = [is_admitted(f"127.0.0.{3 + n}") for n in range(CONNECTIONS_MAX)]
        assert 0 < sum(map(bool, admitted)) <= CONNECTIONS_MAX - 2

    with held:
        wait_until(lambda: is_admitted("127.0.0.2"))


def test_the_web_follower_reads_the_certificate_again_when_it_starts(server, files, web):
    chain = (files / "chain.pem").read_bytes()
    (files / "chain.pem").write_text("half written")
    os.kill(server.follower_pids()["web"], signal.SIGTERM)
    try:
        wait_until(lambda: "must be PEM files" in server.log())
    finally:
        (files / "chain.pem").write_bytes(chain)

    wait_until(lambda: is_served(web))
    assert "Traceback" not in server.log()


def test_open_connections_do_not_hold_up_the_end(make_server):
    server = make_server().start()
    pid = server.follower_pids()["web"]
    with (
        httpx.Client(base_url=f"http://{server.web}") as web,
        Signer(web).websocket(),
        dial(server),
    ):
        assert server.stop() == 0

    assert not is_running(pid)
    assert "Traceback" not in server.log()


def test_a_missing_certificate_stops_serve_with_one_line(tmp_path):
    config = tmp_path / "config.toml"
    config.write_text('[web]\ncertificate = "/no/such.pem"')

    result = tapebook("serve", "--data", tmp_path / "data", "--config", config, *ANY_PORTS)

    [line] = result.stderr.splitlines()
    assert result.returncode == 2
    assert "cannot read certificate '/no/such.pem': No such file" in line


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"certificate": "chain.pem", "private_key": "other.pem"}, "belong together"),
        ({"certificate": "chain.pem"}, "belong together"),
        ({"certificate": "chain.pem", "private_key": "."}, "cannot read private_key"),
        ({"private_key": "key.pem"}, "needs a certificate"),
        ({"trusted_proxies": ("proxy",)}, "trusted_proxies"),
        ({"allowed_origins": ("example.com",)}, "allowed_origins"),
        ({"allowed_origins": ("https://example.com/app",)}, "allowed_origins"),
        ({"websocket_url": "wss://example.com;script-src"}, "websocket_url"),
    ],
)
def test_unfit_settings_are_refused_by_name(files, monkeypatch, settings, cause):
    monkeypatch.chdir(files)

    with pytest.raises(ValueError, match=cause):
        WebSettings(**settings)
