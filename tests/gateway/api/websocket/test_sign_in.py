"""API keys and the outside services, on a server with the other choice of each shape."""

import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from tests.support.subscriber import SUCCESS


class Outside(BaseHTTPRequestHandler):
    """A test's token tells it what to answer: "STATUS BODY"."""

    def do_GET(self):
        self.server.requests.append((self.path, self.headers))
        status, _, body = self.headers["Authorization"].partition(" ")
        if status == "hang":
            self.rfile.read()
        if not status.isdigit():
            return
        body = "x" * 100_000 if body == "huge" else body
        self.send_response(int(status))
        self.send_header("Set-Cookie", "session=the-last-users")
        self.send_header("Location", "/elsewhere")
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body.encode())

    def log_message(self, *_):
        pass


@pytest.fixture(scope="module")
def outside():
    with ThreadingHTTPServer(("127.0.0.1", 0), Outside) as server:
        server.requests = []
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture(scope="module")
def settings(outside):
    return f"""
[websocket]
auth_url = "http://127.0.0.1:{outside.server_port}/auth"
sign_url = "http://127.0.0.1:{outside.server_port}/sign?venue=1"
asset_update = "object"
today_volume = "24h"
"""


def admitting(user):
    return "200 " + json.dumps({"code": 0, "message": "ok", "data": {"user_id": user}})


def test_the_outside_service_admits_a_token(client, outside, user):
    assert client.call("server.auth", admitting(user), "web") == SUCCESS

    path, headers = outside.requests[-1]
    assert (path, headers["Authorization"]) == ("/auth", admitting(user))
    assert client.call("asset.query", "BTC")["BTC"]["available"] == "1000000"


def test_a_signature_goes_out_with_its_query_and_no_ones_cookie(client, outside, user):
    for _ in range(2):
        assert client.call("server.sign", "a&b=é", admitting(user), 1700000000000) == SUCCESS

    path, headers = outside.requests[-1]
    assert path == "/sign?venue=1&access_id=a%26b%3D%C3%A9&tonce=1700000000000"
    assert "Cookie" not in headers


@pytest.mark.parametrize(
    ("token", "code"),
    [
        ('200 {"code": 1, "data": {"user_id": 1}}', 11),
        ('200 {"code": 1, "data": []}', 11),
        ("401", 11),
        (admitting(1) + "\r\nX-Forged: 1", 11),
        ("é", 11),
        ('200 {"code": 0}', 3),
        ('200 {"code": false, "data": {"user_id": 1}}', 3),
        (admitting(True), 3),
        (admitting(2**63), 3),
        ("200 <html>", 3),
        ("200 huge", 3),
        ("302", 3),
        ("500", 3),
        ("drop", 3),
        ("hang", 5),
    ],
)
def test_anything_but_an_admission_leaves_the_connection_anonymous(client, token, code):
    assert client.error("server.auth", token, "web")["code"] == code
    assert client.error("asset.query")["code"] == 6


@pytest.mark.parametrize("status", [200, 401])
def test_the_services_own_message_is_passed_on(client, status):
    error = client.error("server.auth", f'{status} {{"code": 7, "message": "expired"}}', "web")

    assert error == {"code": 11, "message": "authentication failed", "data": "expired"}


def test_an_api_keys_token_never_goes_outside(venue, client, outside, user):
    asked = len(outside.requests)
    client.sign_in(venue, user)
    unfit = venue.call("apikey.create", user, ["trade"])

    error = client.error("server.auth", unfit["token"], "web")

    assert (error["code"], error["data"]) == (11, "the key lacks the read permission")
    venue.call("apikey.revoke", unfit["access_key"])
    assert client.error("server.auth", unfit["token"], "web")["code"] == 11
    assert len(outside.requests) == asked


def test_revoking_a_key_closes_its_connections_and_no_others(venue, connect, user):
    idle, subscribed, other = connect(), connect(), connect()
    key = idle.sign_in(venue, user)
    subscribed.call("server.auth", key["token"], "web")
    subscribed.call("order.subscribe")
    other.sign_in(venue, user)

    venue.batch(
        [
            ("apikey.revoke", key["access_key"]),
            ("order.put_limit", user, 0, "BTCUSDT", 1, "1", "100", "0", "0"),
        ]
    )

    assert idle.closing() == subscribed.closing() == (1008, "the API key is revoked")
    assert not subscribed.pushes
    assert other.call("order.query", "BTCUSDT", 0, 1)["total"] == 1
    assert connect().error("server.auth", key["token"], "web")["code"] == 11


def test_asset_updates_can_be_objects(venue, client, user):
    client.sign_in(venue, user)
    client.call("asset.subscribe")

    venue.deposit(user, ETH="2")

    assert client.push("asset.update") == {"ETH": {"available": "2", "freeze": "0"}}
