import re

import httpx
import pytest
from websockets.exceptions import ConnectionClosed

from tapebook.gateway.api.errors import RateLimitError
from tapebook.gateway.api.public.gate import Limit
from tests.support.server import CONFIG, Server
from tests.support.signer import Signer, exact, request

PING = request("spotsKline:ping")
# So slow that a bucket holds one call, and does not fill again during a test.
LIMITS = """
[rpc]
token = "sesame"
[web]
address_rate = 0.01
key_rate = 0.01
idle_seconds = 2
trusted_proxies = ["127.0.0.1"]
"""


@pytest.fixture(scope="module")
def venue(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("limits"), CONFIG + LIMITS, token="sesame") as server:
        yield server.start()


@pytest.fixture
def web(venue):
    headers = {"Connection": "close"}
    with httpx.Client(
        base_url=f"http://{venue.web}", headers=headers, timeout=60, trust_env=False
    ) as client:
        yield client


def via(address):
    return {"X-Forwarded-For": address}


def test_an_address_over_its_rate_is_told_when_to_come_back(venue, web):
    public = Signer(web)
    addresses = ["192.0.2.1", "192.0.2.1", "192.0.2.9, 192.0.2.1", "192.0.2.2"]

    replies = [public.post(PING, headers=via(each)) for each in addresses]

    assert [each.status_code for each in replies] == [200, 429, 429, 200]
    assert 1 <= int(replies[1].headers["Retry-After"]) <= 100
    assert (replies[1].json()["id"], replies[1].json()["error"]["code"]) == (1, -32003)
    metrics = web.get("/metrics", headers=venue.headers).text
    assert float(re.search(r'signed_replies_total{status="429"} (.*)', metrics)[1]) >= 2


def test_a_key_has_one_rate_from_all_addresses_and_a_wrong_signature_uses_none(venue, web):
    first, second = (Signer(web, venue.call("apikey.create", 1, ["read"])) for _ in range(2))
    wrong = first.query() | {"Signature": "AAAA"}

    assert first.post(PING, wrong, headers=via("192.0.2.11")).status_code == 401
    assert first.post(PING, headers=via("192.0.2.12")).status_code == 200
    assert "this key" in first.post(PING, headers=via("192.0.2.13")).json()["error"]["data"]
    assert second.post(PING, headers=via("192.0.2.14")).status_code == 200


def test_calls_on_a_websocket_count_too(web):
    with Signer(web).websocket(additional_headers=via("192.0.2.21")) as socket:
        socket.send(PING)

        assert exact(socket.recv(60))["error"]["code"] == -32003


def test_a_websocket_with_no_requests_is_closed_even_if_it_pings(web):
    options = {"additional_headers": via("192.0.2.31"), "ping_interval": 0.1}
    closing = pytest.raises(ConnectionClosed, match=r"1000.*no request for 2 s")
    with Signer(web).websocket(**options) as socket, closing:
        socket.recv(50)


@pytest.mark.parametrize(("rate", "rows", "calls"), [(10, 100, 20), (10, 1000, 2), (1, 1000, 1)])
async def test_a_long_page_counts_as_several_calls_but_is_never_impossible(
    mock_clock, rate, rows, calls
):
    limit = Limit("this address", rate)

    for _ in range(calls):
        limit.count("client")
        limit.count_rows("client", rows)

    with pytest.raises(RateLimitError):
        limit.count("client")
