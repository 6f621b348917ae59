import json
from urllib.parse import urlencode

import pytest
from websockets.exceptions import ConnectionClosed, InvalidStatus

from tests.support.server import wait_until
from tests.support.signer import exact, order, request, signed_query

ACCOUNTS = request("spots:accounts")
BUY = order("LONG", "1", "1")


def refusal(response):
    return response.status_code, response.json()["error"]["data"].partition(":")[0]


def test_a_signer_written_from_the_document_is_accepted(user):
    response = user(BTC="2").post(ACCOUNTS)

    assert response.status_code == 200
    assert response.json().keys() == {"jsonrpc", "id", "result"}
    assert response.json()["result"]["BTC"]["available"] == 2


@pytest.mark.parametrize(
    ("change", "field"),
    [
        ({"symbolName": "ETH_USDT"}, "Signature"),
        ({"added": "1"}, "Signature"),
        ({"Signature": "é"}, "Signature"),
        ({"Signature": ""}, "Signature"),
        ({"AccessKey": "unknown"}, "AccessKey"),
        ({"SignatureMethod": "HmacSHA1"}, "SignatureMethod"),
        ({"SignatureVersion": "2"}, "SignatureVersion"),
        ({"Timestamp": "2022-13-01T00:00:00"}, "Timestamp"),
        ({"Timestamp": "0001-01-01T00:00:00+23:59"}, "Timestamp"),
        (
            {"Timestamp": ["2022-07-09T07:30:00"] * 2},
            "a field of the signature is in the query twice",
        ),
    ],
)
def test_a_changed_parameter_is_refused(user, change, field):
    trader = user()
    query = trader.query(symbolName="BTC_USDT")

    assert trader.post(request("spots:open"), query).status_code == 200
    assert refusal(trader.post(request("spots:open"), query | change)) == (401, field)


@pytest.mark.parametrize(("age", "status"), [(30, 200), (-30, 200), (62, 401), (-90, 401)])
def test_a_timestamp_may_be_a_minute_off(user, age, status):
    trader = user()

    assert trader.post(ACCOUNTS, trader.query(age=age)).status_code == status


def test_a_signature_holds_for_one_host_path_and_secret(user):
    trader, other = user(), user()
    wrong_secret = trader.key | {"secret_key": other.key["secret_key"]}

    for query in (
        signed_query(trader.key, "example.com"),
        trader.query("/ws/endpoint"),
        signed_query(wrong_secret, trader.host),
    ):
        response = trader.post(ACCOUNTS, query)
        assert refusal(response) == (401, "Signature")
        assert rf"GET\n{trader.host}\n/api/endpoint\nAccessKey=" in response.json()["error"]["data"]


def test_the_query_is_decoded_and_sorted_before_it_is_checked(user, web):
    trader = user()
    query = trader.query(note="a b+é~")
    loosely = urlencode(sorted(query.items(), reverse=True)).replace("%3A", ":")

    assert web.post(f"/api/endpoint?{loosely}", content=ACCOUNTS).status_code == 200
    assert trader.post(ACCOUNTS, signed_query(trader.key, "127.0.0.1")).status_code == 200


def test_a_revoked_key_is_refused_at_once(user, venue):
    trader = user(USDT="10")
    trader.call("spots:accounts")

    venue.call("apikey.revoke", trader.key["access_key"])

    assert trader.error("spots:accounts")[:2] == (401, -32001)
    assert trader.error("spots:createOrder", order=BUY)[:2] == (401, -32001)


def test_a_query_that_was_accepted_once_still_expires_and_ends_with_its_key(user, venue):
    trader = user()
    old, new, body = trader.query(age=54), trader.query(), request("spots:accounts")
    assert [trader.post(body, query).status_code for query in (old, new)] == [200, 200]

    wait_until(lambda: trader.post(body, old).status_code == 401)
    venue.call("apikey.revoke", trader.key["access_key"])

    assert trader.post(body, new).status_code == 401


def test_a_missing_permission_is_forbidden(user):
    reader, trader = user(["read"], USDT="10"), user(["trade"], USDT="10")

    assert reader.error("spots:createOrder", order=BUY)[:2] == (403, -32002)
    assert reader.balance("USDT") == ("10", "0")
    assert trader.buy("1", at="1")["status"] == "PENDING"
    assert trader.error("spotsKline:orderMatches", symbol="BTC_USDT")[:2] == (403, -32002)


def test_only_market_data_needs_no_key(public):
    assert public.call("spotsKline:ping", ts=1)["type"] == "PONG"
    assert public.error("spots:accounts")[:2] == (401, -32001)
    assert public.error("spotsKline:orderChanges", symbol="BTC_USDT")[0] == 401


def test_no_parameter_can_name_another_user(user):
    rich, poor = user(BTC="5"), user()

    body = request("spots:accounts", user=rich.id, access_key=rich.key["access_key"])
    response = poor.post(body, poor.query(user=rich.id))

    assert response.json()["result"]["BTC"]["available"] == 0


def test_the_query_wins_over_the_body(user):
    trader = user(USDT="100")
    query = trader.query(price="7", postOnly="true", **{"order.quantity": "2"})

    placed = exact(trader.post(request("spots:createOrder", order=BUY), query).text)["result"]

    assert (placed["price"], placed["quantity"], placed["features"]) == (7, 2, 0x80)


def test_a_whole_call_fits_in_the_query_where_it_is_signed(user):
    trader = user(USDT="100")
    create = trader.query(method="spots:createOrder", order=json.dumps(BUY))
    ids = [trader.post(b"", create).json()["result"]["id"] for _ in range(2)]

    cancelled = trader.post(b"", trader.query(method="spots:batchCancel", orderIds=",".join(ids)))

    assert cancelled.json()["result"] == {"code": 0}
    assert trader.balance("USDT") == ("100", "0")


@pytest.mark.parametrize(
    ("body", "code"),
    [
        (b"", -32700),
        (b'{"method": ', -32700),
        (b'{"method": "\xff"}', -32700),
        (b"[" * 50_000, -32700),
        (b"[]", -32600),
        (b'{"id": 1}', -32600),
        (b" " * 2**16 + b"{}", -32600),
        (b" " * 2**20 + b"{}", -32600),
        (request("server.metrics"), -32601),
        (request("asset.update"), -32601),
        (b'{"method": "spotsKline:ticker", "params": ["BTC_USDT"]}', -32602),
        (request("spotsKline:ticker"), -32602),
        (request("spotsKline:ticker", symbol="NO_SUCH"), -32602),
        (request("spotsKline:ticker", symbol="MARGIN"), -32602),
        (request("spotsKline:ticks", symbol="BTC_USDT", limit=501), -32602),
        (request("spotsKline:ticks", symbol="BTC_USDT", limit=1.5), -32602),
        (request("spotsKline:ticks", symbol="BTC_USDT", limit=True), -32602),
    ],
    ids=lambda value: str(value)[:40],
)
def test_a_malformed_call_is_status_400(public, body, code):
    response = public.post(body)

    assert (response.status_code, response.json()["error"]["code"]) == (400, code)


def test_a_websocket_takes_the_same_calls_in_order(user):
    with user(USDT="100").websocket() as socket:
        for message in (request("spots:createOrder", order=BUY), b"", request("spots:open")):
            socket.send(message)
        placed, malformed, listed = (exact(socket.recv(60)) for _ in range(3))

    assert malformed["error"]["code"] == -32700
    assert listed["result"]["order"] == [placed["result"]]


def test_an_unsigned_websocket_gets_market_data_only(public):
    with public.websocket() as socket:
        socket.send(request("spotsKline:orderBook", symbol="BTC_USDT"))
        socket.send(ACCOUNTS)

        assert exact(socket.recv(60))["result"]["buyOrders"] == []
        assert exact(socket.recv(60))["error"]["code"] == -32001


def test_a_websocket_with_a_bad_signature_is_not_opened(user):
    trader = user()

    with pytest.raises(InvalidStatus, match="401"):
        trader.websocket(trader.query("/ws/endpoint", age=120))


def test_revoking_a_key_closes_its_websockets_only(user, venue):
    revoked, other = user(), user()
    with revoked.websocket() as closing, other.websocket() as staying:
        venue.call("apikey.revoke", revoked.key["access_key"])

        with pytest.raises(ConnectionClosed, match=r"1008.*revoked"):
            closing.recv(30)
        staying.send(ACCOUNTS)
        assert "result" in exact(staying.recv(60))


def test_a_websocket_message_is_bounded_and_never_compressed(public):
    with public.websocket(compression="deflate") as socket:
        assert "Sec-WebSocket-Extensions" not in socket.response.headers
        socket.send(" " * (2**16 + 1))

        with pytest.raises(ConnectionClosed, match="1009"):
            socket.recv(60)
