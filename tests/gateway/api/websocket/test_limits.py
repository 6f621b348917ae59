"""The limits of the public port, set low."""

import os
import signal
import socket
import time
from contextlib import ExitStack, suppress
from pathlib import Path

import pytest
from websockets.exceptions import ConnectionClosed, InvalidStatus

from tests.support.server import CONFIG, wait_until
from tests.support.subscriber import Subscriber


@pytest.fixture(scope="module")
def settings():
    return """
[websocket]
trusted_proxies = ["127.0.0.1"]
connections_max = 8
connections_per_address_max = 3
requests_per_second = 50
subscriptions_max = 3
message_bytes_max = 1000
unsent_bytes_max = 200000
stall_seconds = 600
ping_seconds = 600
handshake_seconds = 600
"""


def plain_socket(address):
    host, port = address.split(":")
    sock = socket.socket()
    sock.settimeout(60)
    sock.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
    sock.connect((host, int(port)))
    return sock


class RawClient:
    """It reads only when it is told to, and answers no ping."""

    def __init__(self, address):
        self.socket = plain_socket(address)
        self.file = self.socket.makefile("rb")
        self.socket.sendall(
            b"GET / HTTP/1.1\r\nHost: a\r\nUpgrade: websocket\r\nConnection: Upgrade\r\n"
            b"Sec-WebSocket-Version: 13\r\nSec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\n\r\n"
        )
        assert b" 101 " in self.file.readline()
        while self.file.readline().strip():
            pass

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.file.close()
        self.socket.close()

    def send(self, first_byte, payload=b"", times=1):
        self.socket.sendall(
            (bytes([first_byte, 0x80 | len(payload), 0, 0, 0, 0]) + payload) * times
        )

    def frame(self):
        kind, size = self.file.read(2)
        if size >= 126:
            size = int.from_bytes(self.file.read(2 if size == 126 else 8))
        return kind, self.file.read(size)

    def subscribe_to_deals(self, market):
        self.send(0x81, b'{"method": "deals.subscribe", "params": ["%s"]}' % market.encode())
        assert b"success" in self.frame()[1]

    def closing(self):
        while (frame := self.frame())[0] != 0x88:
            pass
        return int.from_bytes(frame[1][:2]), frame[1][2:].decode()


def print_deals(server, market, reader, thousands):
    """The reader must get each of them, whatever other subscribers do."""
    for _ in range(thousands):
        server.batch([("market.self_deal", market, "1", "100", 1)] * 1000)
        count = 0
        while count < 1000:
            count += len(reader.push("deals.update")[1])
        assert count == 1000


def test_connections_are_limited_by_address_and_in_all(venue):
    def enter(stack, address):
        headers = {"X-Forwarded-For": f"192.0.2.99, {address}"}
        try:
            stack.enter_context(Subscriber(venue.ws, additional_headers=headers))
        except InvalidStatus as refusal:
            return refusal.response.status_code
        return 101

    with ExitStack() as stack:
        with ExitStack() as first:
            assert [enter(first, "192.0.2.1") for _ in range(4)] == [101, 101, 101, 429]
            for n in range(5):
                wait_until(lambda n=n: enter(stack, f"192.0.2.{n + 2}") == 101)
            assert enter(stack, "192.0.2.50") == 503
        wait_until(lambda: enter(stack, "192.0.2.1") == 101)


def test_calls_beyond_the_rate_wait_and_none_is_lost(client):
    started = time.monotonic()
    for n in range(150):
        client.socket.send(f'{{"method": "server.ping", "id": {n}}}')

    assert [client.receive()["id"] for _ in range(150)] == list(range(150))
    assert time.monotonic() - started > 0.9  # a burst of 100, and then 50 a second


def test_subscriptions_are_limited_in_all_kinds_together(client):
    client.call("price.subscribe", "BTCUSDT", "ETHUSDT")
    client.call("depth.subscribe", "BTCUSDT", 5, "0")

    assert "up to 3 names" in client.error("deals.subscribe")["data"]

    client.call("price.subscribe", "BTCUSDT")
    client.call("deals.subscribe")


@pytest.mark.parametrize("message", ["x" * 1001, "é" * 501, ["x" * 600] * 2, "x" * 30_000], ids=len)
def test_a_message_over_the_limit_closes_the_connection(client, message):
    assert client.ask('{"method": "server.ping"}'.ljust(1000))["result"] == "pong"
    with suppress(ConnectionClosed):  # the close may come before the last fragment has gone
        client.socket.send(message)
    assert client.closing()[0] == 1009


def test_a_message_of_endless_empty_fragments_is_too_big(venue):
    with RawClient(venue.ws) as raw:
        raw.send(0x01)
        raw.send(0x00, times=7000)
        assert raw.closing()[0] == 1009


@pytest.mark.parametrize(("frame", "code"), [((0x83,), 1002), ((0x81, b"\xff"), 1007)])
def test_a_malformed_frame_closes_only_its_connection(venue, client, frame, code):
    with RawClient(venue.ws) as raw:
        raw.send(*frame)
        assert raw.closing()[0] == code
    assert client.call("server.ping") == "pong"


@pytest.mark.parametrize(
    "request_", [b"GET / HTTP/1.1\r\nHost: a\r\n\r\n", b"\x16\x03\x01\r\n\r\n"]
)
def test_what_is_no_handshake_gets_an_http_error(venue, request_):
    with plain_socket(venue.ws) as sock, sock.makefile("rb") as file:
        sock.sendall(request_)
        assert file.read().startswith(b"HTTP/1.1 4")


def test_unasked_pongs_do_not_count_toward_a_message(client):
    for _ in range(100):
        client.socket.pong(bytes(125))

    assert client.call("server.ping") == "pong"


def test_pings_are_answered_and_any_page_may_connect(connect):
    client = connect(origin="https://console.example")
    assert client.socket.ping().wait(60)
    client.socket.close()
    assert client.socket.close_code == 1000


def test_a_subscriber_that_never_reads_is_closed_and_holds_up_no_other(venue, client, market):
    client.call("deals.subscribe", market)
    client.push("deals.update")
    with RawClient(venue.ws) as stuck:
        stuck.subscribe_to_deals(market)

        print_deals(venue, market, client, thousands=8)

        assert stuck.closing() == (1008, "too slow: over 200000 bytes are unsent")


def test_memory_stays_flat_beside_a_subscriber_that_never_reads(venue, client, market):
    def heap_kib():
        status = Path(f"/proc/{venue.follower_pids()['websocket']}/status").read_text()
        return int(status.partition("RssAnon:")[2].split()[0])

    client.call("deals.subscribe", market)
    client.push("deals.update")
    print_deals(venue, market, client, thousands=5)
    with RawClient(venue.ws) as stuck:
        stuck.subscribe_to_deals(market)
        before = heap_kib()

        print_deals(venue, market, client, thousands=80)  # over 6 MiB of pushes

        assert heap_kib() - before < 3 * 1024


def test_killing_the_follower_loses_no_command_and_clients_come_straight_back(
    venue, connect, market, user
):
    before = connect()
    key = before.sign_in(venue, user)
    venue.sell(user, "1", "100", market)

    os.kill(venue.follower_pids()["websocket"], signal.SIGKILL)
    venue.sell(user, "2", "101", market)

    with pytest.raises(ConnectionClosed):
        before.receive()
    after = connect()  # with no retry: the port never stops listening
    after.call("server.auth", key["token"], "test")
    after.call("depth.subscribe", market, 5, "0")
    assert after.push("depth.update")[1]["asks"] == [["100", "1"], ["101", "2"]]


def test_silent_clients_are_closed(make_server):
    times = "[websocket]\nhandshake_seconds = 2\nping_seconds = 1.5\n"
    server = make_server(CONFIG + times).start()
    with (
        Subscriber(server.ws) as answering,
        RawClient(server.ws) as mute,
        plain_socket(server.ws) as unfinished,
    ):
        unfinished.sendall(b"GET / HTTP/1.1\r\n")

        assert unfinished.recv(1) == b""
        assert mute.frame() == (0x89, b"")
        assert mute.closing() == (1001, "a ping got no answer in 1.5 seconds")
        assert answering.call("server.ping") == "pong"


def test_sigterm_says_goodbye_and_does_not_wait_for_a_stuck_subscriber(make_server):
    server = make_server(CONFIG + "[websocket]\nstall_seconds = 3600\n").start()
    with Subscriber(server.ws) as reader, RawClient(server.ws) as stuck:
        reader.call("deals.subscribe", "BTCUSDT")
        stuck.subscribe_to_deals("BTCUSDT")
        print_deals(server, "BTCUSDT", reader, thousands=4)

        assert server.stop() == 0

        assert reader.closing() == (1001, "the server is closing the connection")
