"""A connection's timeouts, with the test counting the seconds."""

import gc
import selectors
import socket

import pytest

from tapebook.gateway.api.backend.routes import IDLE_SECONDS_MAX, backend_site
from tapebook.gateway.api.faces import FACES
from tapebook.gateway.api.methods import Source
from tapebook.gateway.net.connection import Connection
from tapebook.gateway.net.http1 import Http1
from tapebook.gateway.net.limits import LINGER_SECONDS, STALLED_SECONDS_MAX
from tapebook.gateway.net.reader import RequestReader
from tapebook.gateway.net.rota import Rota
from tests.support.raw_http import call, deposit, post

QUERY = post(call("market.list"))


class Bench:
    """Both ends of one connection, and a host whose commits never finish."""

    def __init__(self, state, client, peer, selector):
        self.state, self.client, self.selector = state, client, selector
        self.is_closed = False
        self.rota = Rota(selector, None)
        connection = self.connection = Connection(peer, self.rota)
        connection.hand_to(Http1(backend_site(self, {b"": FACES["main"]}, ""), connection))
        connection.on_close.append(self.end)

    def is_current(self):
        return True

    def source(self):
        return Source(self.state, 0)

    def submit(self, command, waiter):
        pass

    def end(self, connection):
        self.is_closed = True

    def send(self, data):
        self.client.sendall(data)
        for _, events in self.selector.select(0):
            self.connection.on_ready(events)
        self.rota.run_slice()

    def wait(self, seconds):
        for _ in range(seconds):
            self.connection.on_second()


@pytest.fixture
def bench(exchange):
    client, peer = socket.socketpair()
    peer.setblocking(False)
    with client, peer, selectors.DefaultSelector() as selector:
        yield Bench(exchange.engine, client, peer, selector)


def test_a_byte_a_second_gets_408_however_steadily_it_comes(bench):
    for byte in QUERY[: STALLED_SECONDS_MAX + 1]:
        bench.send(bytes([byte]))
        bench.wait(1)
    assert bench.client.recv(999).startswith(b"HTTP/1.1 408")
    for _ in range(LINGER_SECONDS + 1):
        bench.send(b"x")
        bench.wait(1)
    assert bench.is_closed


def test_a_slow_request_within_the_limit_is_served_even_after_a_long_rest(bench):
    bench.wait(IDLE_SECONDS_MAX)
    bench.send(QUERY[:10])
    bench.wait(STALLED_SECONDS_MAX)
    bench.send(QUERY[10:])
    assert bench.client.recv(999).startswith(b"HTTP/1.1 200")


def test_an_idle_connection_is_closed_in_the_end(bench):
    bench.wait(IDLE_SECONDS_MAX + 1)
    assert bench.client.recv(1) == b""
    bench.wait(LINGER_SECONDS + 1)
    assert bench.is_closed


def test_a_client_that_waits_for_a_commit_is_never_timed_out(bench):
    bench.send(post(deposit(1, 1)))
    bench.wait(2 * IDLE_SECONDS_MAX)
    assert not bench.is_closed


def test_a_client_that_never_reads_is_closed(bench):
    while not bench.connection.is_busy():
        bench.send(QUERY)
    bench.wait(STALLED_SECONDS_MAX)
    assert not bench.is_closed
    bench.wait(1)
    assert bench.is_closed


def test_what_waits_behind_a_commit_counts_as_held(bench):
    bench.send(post([deposit(1, 1), call("no.such.method", id="x" * 20_000)]))
    assert bench.connection.held_bytes() > 40_000


def test_a_closed_connection_leaves_no_cycle_for_the_collector(exchange):
    def serve_one():
        client, peer = socket.socketpair()
        with client, selectors.DefaultSelector() as selector:
            host = Bench(exchange.engine, client, peer, selector)
            host.send(QUERY + post(deposit(1, 1)))
            vars(host).pop("connection").close()

    def connections():
        return sum(type(each) in (Connection, RequestReader) for each in gc.get_objects())

    gc.collect()
    gc.disable()
    try:
        before = connections()
        serve_one()
        assert connections() == before
    finally:
        gc.enable()
