"""One client's demands, or its slowness, fall on that client alone. The clock is a mock."""

import selectors
import socket

import pytest
import trio

from tapebook.gateway.api.errors import RpcError, timeout
from tapebook.gateway.config.errors import ConfigError
from tapebook.gateway.config.reading import parse_config
from tapebook.gateway.config.websocket import WebSocketSettings
from tapebook.gateway.net.allowance import Allowance, Budgets, Turns
from tapebook.gateway.net.connection import Connection
from tapebook.gateway.net.frames import close_frame, frame
from tapebook.gateway.net.http import Request, Site
from tapebook.gateway.net.rota import Rota
from tapebook.gateway.net.websocket import WebSocket

SETTINGS = WebSocketSettings()


async def seconds_for(work):
    started = trio.current_time()
    await work()
    return trio.current_time() - started


async def test_a_crowd_of_heavy_queries_delays_another_address_by_one(nursery, autojump_clock):
    turns, outcomes = Turns(lambda: timeout("too late"), lanes=1, share=0.5), []

    async def query(address, seconds):
        try:
            async with turns.of(address):
                await trio.sleep(seconds)
            outcomes.append("answered")
        except RpcError as error:
            outcomes.append(error.code)

    for _ in range(100):
        nursery.start_soon(query, "greedy", 1)
    await trio.sleep(0.25)

    assert await seconds_for(lambda: query("modest", 0)) == 0.75
    await trio.sleep(10)
    assert outcomes.count(5) >= 95 and len(outcomes) == 101


async def test_an_address_that_used_its_share_of_the_history_rests(autojump_clock):
    turns = Turns(lambda: timeout("too late"), lanes=1, share=0.5)

    async def hundred_queries():
        for _ in range(100):
            async with turns.of("greedy"):
                await trio.sleep(0.5)

    assert await seconds_for(hundred_queries) == pytest.approx(100, abs=5)


async def test_heavy_work_delays_the_same_address_only(autojump_clock):
    budgets = Budgets(SETTINGS)
    heavy, neighbour, other = (Allowance(name, budgets, SETTINGS) for name in "aab")

    heavy.worked(3)

    assert await seconds_for(other.request) == 0
    assert await seconds_for(neighbour.request) == 4


async def test_new_connections_do_not_renew_an_addresss_rate(autojump_clock):
    budgets = Budgets(SETTINGS)

    async def connect_and_ask():
        for _ in range(3000):
            await Allowance("a", budgets, SETTINGS).request()

    assert await seconds_for(connect_and_ask) == pytest.approx(1)


def test_a_client_that_stops_reading_is_told_so_after_whole_frames():
    ours, theirs = socket.socketpair()
    with ours, theirs, selectors.DefaultSelector() as selector:
        ours.setblocking(False)
        connection, push = Connection(ours, Rota(selector, None)), frame(b"x" * 1000)
        websocket = WebSocket(Request(Site({}, None, 0), connection), SETTINGS)
        for _ in range(2000):
            websocket.send(push)
        connection.flush()

        while connection.talk is websocket:
            connection.on_second()
        assert connection.age_seconds == SETTINGS.stall_seconds + 1  # whole seconds are counted

        last, received = close_frame(1008, "too slow: nothing was read for 15 seconds"), b""
        while not received.endswith(last):
            received += theirs.recv(2**20)
            connection.on_ready(selectors.EVENT_WRITE)
            connection.rota.run_slice()
        count = len(received) // len(push)
        assert received == push * count + last and count < 2000


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ('auth_url = "accounts.example/auth"', "auth_url must be a URL"),
        ('sign_url = "https://accounts.example:port/"', "sign_url must be a URL"),
        ('trusted_proxies = ["nginx"]', "trusted_proxies: 'nginx'"),
    ],
)
def test_a_setting_that_cannot_work_is_named(line, message):
    with pytest.raises(ConfigError, match=message):
        parse_config(f"[websocket]\n{line}")
