"""Proxies, private certificate authorities, zone files and systemd."""

import json
import socket
import ssl
import subprocess
import sys
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from importlib.resources import files

import httpx
import pytest

from tapebook.client import Client
from tests.support.server import CONFIG
from tests.support.subscriber import SUCCESS, Subscriber
from tests.support.tls import Certificates


@pytest.mark.parametrize("header", ["Forwarded", "X-Forwarded-For", "X-Real-IP"])
def test_a_proxy_before_a_backend_port_with_no_token_is_a_warning(server, header):
    assert server.call("server.status")["conditions"] == []

    [condition] = (
        server.call("market.list", headers={header: "192.0.2.1"})
        and server.call("server.status")["conditions"]
    )

    ready = httpx.get(f"http://{server.web}/readyz", trust_env=False)
    assert (condition["name"], ready.status_code) == ("open_behind_proxy", 200)
    assert (
        len(ready.json()["warnings"]) == 1
        and "token" not in ready.text
        and "rpc.token" in server.log()
    )


class SignIn(BaseHTTPRequestHandler):
    def do_GET(self):
        body = json.dumps({"code": 0, "data": {"user_id": 1}}).encode()
        self.send_response(200)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


def test_the_client_and_the_sign_in_service_trust_ssl_cert_file(make_server, tmp_path, monkeypatch):
    certificates, context = Certificates(tmp_path), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    certificates.authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "ca.pem"))
    context.load_cert_chain(certificates.chain, certificates.key)
    with ThreadingHTTPServer(("127.0.0.1", 0), SignIn) as outside:
        outside.socket = context.wrap_socket(outside.socket, server_side=True)
        threading.Thread(target=outside.serve_forever, args=[0.01], daemon=True).start()
        settings = f'[websocket]\nauth_url = "https://127.0.0.1:{outside.server_port}/"\n'
        settings += f'[rpc]\ntoken = "sesame"\n[web]\n{certificates.settings}'
        server = make_server(CONFIG + settings).start()

        with Client(f"https://{server.web}/rpc", token="sesame", timeout=60) as client:
            assert client.call("market.last", "BTCUSDT") == "0"
        with Subscriber(server.ws) as subscriber:
            assert subscriber.call("server.auth", "token", "web") == SUCCESS
        outside.shutdown()


def test_days_begin_by_the_packages_zones_and_not_the_hosts(tmp_path, monkeypatch):
    (tmp_path / "Asia").mkdir()
    (tmp_path / "Asia" / "Tokyo").write_bytes(files("tzdata.zoneinfo").joinpath("UTC").read_bytes())
    monkeypatch.setenv("PYTHONTZPATH", str(tmp_path))
    program = "from tapebook.replay.views.intervals import day_edges\n"
    program += "print(day_edges(86400, 1, 'Asia/Tokyo')[0])"

    assert int(subprocess.check_output([sys.executable, "-P", "-c", program])) == 15 * 3600


def test_systemd_is_told_when_it_is_ready_and_when_it_stops(make_server):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind("")  # an abstract address of the kernel's choice
        systemd.settimeout(60)
        server = make_server(
            environment={"NOTIFY_SOCKET": "@" + systemd.getsockname()[1:].decode()}
        ).start()

        assert server.stop() == 0
        assert [systemd.recv(100), systemd.recv(100)] == [b"READY=1", b"STOPPING=1"]
