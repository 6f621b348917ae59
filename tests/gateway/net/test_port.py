"""The backend port of a real server, as its clients meet it."""

import itertools
import json
import resource
import socket
import struct
from pathlib import Path

import pytest

from tapebook.gateway.api.backend.calls import BATCH_CALLS_MAX
from tapebook.gateway.net.limits import BODY_BYTES_MAX, HEAD_BYTES_MAX
from tests.support.raw_http import RawClient, call, chunked, deposit, head, post
from tests.support.server import CONFIG, Server, wait_until

USERS = itertools.count(1)
WRITE = deposit(0, 1)
CHUNKED = "Transfer-Encoding: chunked"
H2C = ("Connection: Upgrade, HTTP2-Settings", "Upgrade: h2c", "HTTP2-Settings: AAEAAEAAAAIAAAAB")


def cap_memory_and_time(pid):
    """For the whole module, so that no input here can be costly to refuse."""
    data_pages = int(Path(f"/proc/{pid}/statm").read_text().split()[5])
    memory = data_pages * resource.getpagesize() + 128 * 2**20
    resource.prlimit(pid, resource.RLIMIT_DATA, (memory, memory))
    resource.prlimit(pid, resource.RLIMIT_CPU, (60, 60))


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("port")) as shared_server:
        cap_memory_and_time(shared_server.start().process.pid)
        yield shared_server
        assert " error " not in shared_server.log()


@pytest.fixture
def raw(server):
    with RawClient(server.rpc) as client:
        yield client


@pytest.fixture
def user():
    return next(USERS)


@pytest.fixture
def _journals_nothing(server):
    """Asked on another connection, which so shows that it is unharmed."""
    before = server.call("server.status")["sequence"]
    yield
    assert server.call("server.status")["sequence"] == before


def balance(user):
    return call("asset.query", user, 0, "BTC", id="balance")


def available(reply):
    return int(reply["result"]["BTC"]["available"])


def test_a_pipeline_is_answered_in_order_and_a_query_sees_just_the_writes_before_it(raw, user):
    raw.send(b"".join(post(deposit(user, n)) + post(balance(user)) for n in range(1, 51)))
    for n in range(1, 51):
        assert raw.response().json == {"error": None, "result": "success", "id": n}
        assert available(raw.response().json) == n


def test_a_batch_is_applied_and_answered_in_order_and_is_not_atomic(server, user):
    calls = [deposit(user, 1), balance(user), 7, deposit(user, 1), call("no"), deposit(user, 2)]
    replies = server.post([*calls, balance(user)])
    assert [each["error"] and each["error"]["code"] for each in replies] == [
        *(None, None, 1, 10, 4, None, None)
    ]
    assert (available(replies[1]), available(replies[6])) == (1, 2)


def test_the_largest_batch_and_body_are_taken(server, user):
    calls = json.dumps([deposit(user, n) for n in range(BATCH_CALLS_MAX)]).encode()
    replies = server.post(calls.ljust(BODY_BYTES_MAX))
    assert [each["id"] for each in replies] == list(range(BATCH_CALLS_MAX))
    assert available(server.post(balance(user))) == BATCH_CALLS_MAX


def test_a_pipeline_deeper_than_the_port_reads_at_once_is_all_answered(raw, user):
    raw.send(b"".join(post(deposit(user, n)) for n in range(1500)))
    assert [raw.response().json["id"] for _ in range(1500)] == list(range(1500))


def test_a_config_change_is_a_barrier_for_the_calls_behind_it(server, user):
    server.config_path.write_text(CONFIG + "[assets.NEW]\nprec_save = 8\n")
    update = ("asset.update", user, 0, "NEW", "deposit", 1, "1")
    before, _, after = server.batch([update, ("config.update_asset",), update])
    assert (before["error"]["code"], after["result"]) == (1, "success")


def test_an_error_waits_its_turn_and_what_follows_broken_http_is_not_done(server, raw, user):
    raw.send(post(deposit(user, 1)) + post(b"{") + b"broken\r\n\r\n" + post(deposit(user, 2)))
    assert [raw.response().status for _ in range(3)] == [200, 400, 400]
    assert raw.has_ended()
    assert available(server.post(balance(user))) == 1


@pytest.mark.parametrize(
    "frame",
    [
        lambda body: post(body, line="POST /?any=query HTTP/1.1"),
        lambda body: post(body, line="POST http://127.0.0.1 HTTP/1.1"),
        lambda body: post(b"\xef\xbb\xbf" + json.dumps(body).encode()),
        lambda body: post(body, "Host: LOCALHOST:1", "Content-Type: text/plain"),
        lambda body: post(body, "Host: [::1]:8080"),
        lambda body: b"\r\n" + post(body),
        lambda body: head(CHUNKED) + chunked(body, 7),
        lambda body: head(CHUNKED) + chunked(body, 1)[:-2] + b"Trailer: x\r\n\r\n",
        lambda body: post(body, *H2C),
        lambda body: head(*H2C, CHUNKED) + chunked(body, 7),
        lambda body: post(body, "Connection: keep-alive", line="POST / HTTP/1.0"),
    ],
)
def test_each_way_to_frame_a_call_works_and_keeps_the_connection(raw, user, frame):
    raw.send(frame(deposit(user, 1)) + frame(deposit(user, 2)))
    assert [raw.response().json["result"] for _ in range(2)] == ["success"] * 2
    assert available(raw.send(frame(balance(user))).response().json) == 2


@pytest.mark.parametrize(
    ("headers", "line"),
    [([], "POST / HTTP/1.0"), (["Connection: close"], "POST / HTTP/1.1")],
)
def test_a_client_that_wants_the_connection_closed_gets_its_answer_first(raw, user, headers, line):
    response = raw.send(post(deposit(user, 1), *headers, line=line)).response()
    assert (response.json["result"], response.headers["Connection"]) == ("success", "close")
    assert raw.has_ended()


@pytest.mark.parametrize("writes_ahead", [0, 1])
def test_a_client_that_expects_100_continue_gets_it(raw, user, writes_ahead):
    start, gap, body = post(balance(user), "Expect: 100-continue").partition(b"\r\n\r\n")
    raw.send(post(deposit(user, 1)) * writes_ahead + start + gap)
    assert [raw.response().status for _ in range(writes_ahead + 1)][-1] == 100
    assert available(raw.send(body).response().json) == writes_ahead


def test_a_client_that_half_closes_gets_every_answer(raw, user):
    raw.send(post(deposit(user, 1)) + post(balance(user)) + post(deposit(user, 2))[:-1])
    raw.socket.shutdown(socket.SHUT_WR)
    assert raw.response().json["result"] == "success"
    assert available(raw.response().json) == 1
    assert "ended in the middle of a request" in raw.response().json["error"]["data"]
    assert raw.has_ended()


def test_clients_that_vanish_with_calls_under_way_harm_no_one(server, user):
    for n in range(30):
        with RawClient(server.rpc) as client:
            client.send(post(deposit(user, n))).response()
            client.send(post([deposit(user, n), balance(user)] * 200))
            client.socket.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
    server.deposit(user, 30, BTC="1")
    assert available(server.post(balance(user))) == 31


BAD_HTTP = {
    "garbage": (b"\x16\x03\x01\x02\x00\x01", 400, "not valid HTTP"),
    "http2": (b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n", 400, "not valid HTTP"),
    "bare newlines": (b"POST / HTTP/1.1\nContent-Length: 2\n\n{}", 400, "not valid HTTP"),
    "two lengths": (post(WRITE, "Content-Length: 3"), 400, "Content-Length"),
    "length and chunks": (post(WRITE, CHUNKED), 400, "Content-Length"),
    "negative length": (head("Content-Length: -1"), 400, "Content-Length"),
    "endless length": (head("Content-Length: " + "9" * 5000), 400, "Content-Length"),
    "bad chunk": (head(CHUNKED) + b"zz\r\n", 400, "chunk"),
    "unknown coding": (head("Transfer-Encoding: gzip"), 400, "Transfer-Encoding"),
    "null in header": (post(WRITE, "X: \0"), 400, "not valid HTTP"),
    "get": (head(line="GET / HTTP/1.1"), 405, "POST"),
    "websocket": (head("Connection: Upgrade", "Upgrade: ws", line="GET / HTTP/1.1"), 405, "POST"),
    "connect": (head(line="CONNECT localhost:1 HTTP/1.1"), 404, "/classic"),
    "path": (post(WRITE, line="POST /internal HTTP/1.1"), 404, "/classic"),
    "long body": (post(json.dumps(WRITE).encode().ljust(BODY_BYTES_MAX + 1)), 413, "1 MiB"),
    "long chunks": (head(CHUNKED) + chunked(bytes(BODY_BYTES_MAX + 1), 5000), 413, "1 MiB"),
    "long promise": (head("Expect: 100-continue", "Content-Length: 9999999999"), 413, "1 MiB"),
    "long header": (post(WRITE, "X: " + "x" * HEAD_BYTES_MAX), 431, "headers are over"),
    "endless header": (b"POST / HTTP/1.1\r\nX: " + b"x" * 2**18, 431, "headers are over"),
    "many headers": (post(WRITE, *["X: y"] * HEAD_BYTES_MAX), 431, "headers are over"),
    "long url": (b"POST /" + b"x" * 2**18, 431, "headers are over"),
    "origin": (post(WRITE, "Origin: null"), 403, "Origin"),
    "other host": (post(WRITE, "Host: example.com"), 403, "Host"),
    "lookalike host": (post(WRITE, "Host: 127.0.0.1.example.com:8080"), 403, "Host"),
}


@pytest.mark.usefixtures("_journals_nothing")
@pytest.mark.parametrize(("data", "status", "words"), BAD_HTTP.values(), ids=BAD_HTTP)
def test_bad_http_gets_its_cause_and_the_connection_closes(raw, data, status, words):
    assert raw.send(post(balance(0))).response().status == 200
    response = raw.send(data).response()
    assert (response.status, response.json["error"]["code"]) == (status, 1)
    assert words in response.json["error"]["data"]
    assert raw.has_ended()


def update(*params):
    return call("asset.update", *params)


BAD_JSON = {
    "empty": (b"", 1, "not valid JSON"),
    "cut": (json.dumps(WRITE).encode()[:-1], 1, "not valid JSON"),
    "two values": (json.dumps(WRITE).encode() * 2, 1, "not valid JSON"),
    "not utf-8": (b'{"method": "\xff"}', 1, "not valid JSON"),
    "utf-16": (json.dumps(WRITE).encode("utf-16"), 1, "not valid JSON"),
    "lone surrogate": (update(1, 0, "BTC", "\ud800", 1, "1"), 1, "not valid JSON"),
    "bare NaN": (update(1, 0, "BTC", "x", 1, float("nan")), 1, "not valid JSON"),
    "endless integer": (b'{"id": ' + b"9" * 500_000 + b"}", 1, "not valid JSON"),
    "deep": (b"[" * 500_000, 1, "nested too deeply"),
    "long batch": ([WRITE] * (BATCH_CALLS_MAX + 1), 1, "up to 1000 calls"),
    "not an object": (b"1.5", 1, "JSON object"),
    "no method": ({}, 1, "method must be a string"),
    "unknown method": (call("asset.\x1b[2J"), 4, "asset.\\x1b[2J"),
    "named params": ({"method": "asset.update", "params": {"a": 1}}, 1, "must be an array"),
    "too few": (update(1, 0, "BTC"), 1, "business: is missing"),
    "too many": (update(1, 0, "BTC", "x", 1, "1", {}, 8), 1, "up to 7 params"),
    "true for a user": (update(True, 0, "BTC", "x", 1, "1"), 1, "user_id"),
    "user past 63 bits": (update(2**63, 0, "BTC", "x", 1, "1"), 1, "user_id"),
    "unknown asset": (update(1, 0, "DOGE", "x", 1, "1"), 1, "'DOGE' is not an asset"),
    "huge amount": (update(1, 0, "BTC", "x", 1, "1e999999999"), 1, "change: must be below"),
    "NaN amount": (call("order.put_limit", 1, 0, "BTCUSDT", 1, "NaN", "1", "0", "0"), 1, "amount"),
}


@pytest.mark.usefixtures("_journals_nothing")
@pytest.mark.parametrize(("body", "code", "words"), BAD_JSON.values(), ids=BAD_JSON)
def test_a_bad_call_gets_its_cause_and_the_connection_stays(raw, body, code, words):
    error = raw.send(post(body)).response().json["error"]
    assert error["code"] == code and words in error["data"]
    assert raw.send(post(balance(0))).response().status == 200


@pytest.mark.usefixtures("_journals_nothing")
@pytest.mark.parametrize("key", ["", "k" * 129, "caf\xe9"])
def test_a_bad_idempotency_key_is_refused(server, key):
    assert "Idempotency-Key" in server.post(WRITE, {"Idempotency-Key": key})["error"]["data"]


def test_an_idempotency_key_covers_only_its_own_request(raw, user):
    keyed = post(deposit(user, 1), f"Idempotency-Key: {user}")
    raw.send(keyed + keyed + post(deposit(user, 1)))
    errors = [raw.response().json["error"] for _ in range(3)]
    assert errors[:2] == [None, None] and errors[2]["code"] == 10


@pytest.mark.parametrize("call_id", ["null", '"a"', "1.50", "1" * 40, '{"a":[1]}', "true"])
def test_any_id_is_echoed(server, user, call_id):
    body = json.dumps(deposit(user, 1) | {"id": "ID"}).replace('"ID"', call_id)
    assert server.post(body.encode())["id"] == json.loads(call_id)


def test_a_user_past_32_bits_is_not_another_user(server, user):
    server.deposit(user, BTC="5")
    assert available(server.post(balance(2**32 + user))) == 0


def test_json_at_each_depth_near_the_limit_is_answered_by_leader_and_follower(server):
    pids = wait_until(server.follower_pids)
    for depth in range(900, 1010):
        for each in (WRITE, call("asset.query_users", 0, [1] * 400)):
            body = json.dumps(each | {"id": "ID"}).replace('"ID"', "[" * depth + "]" * depth)
            server.connection.request("POST", "/", body, {"Idempotency-Key": str(depth)})
            assert server.connection.getresponse().read().startswith(b'{"error":')
    assert server.follower_pids() == pids
