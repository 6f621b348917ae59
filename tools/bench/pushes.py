"""`tapebook bench pushes`."""

import multiprocessing
import re
import selectors
import socket
import time
from collections.abc import Callable
from concurrent.futures import Future, ProcessPoolExecutor, wait
from contextlib import ExitStack

import click

from tapebook.gateway.api.wire import encode
from tapebook.gateway.config.address import Address
from tapebook.gateway.node.startup import allow_many_files
from tapebook.tools.bench.flows import resting_flow
from tapebook.tools.bench.load import percentiles_ms, run_load
from tapebook.tools.bench.process import OPEN_WEB, PATIENCE_SECONDS, scratch_folder, served
from tapebook.tools.bench.report import count_option, report, seconds_option, seed_option, steps
from tapebook.tools.bench.traffic import MarketTraffic, SignedTraffic
from tapebook.tools.bench.venue import CONFIG, MARKET, commands_of, opening, write_history
from tapebook.tools.options import json_option

OPEN_ORDERS = 1_000
ORDER_CONNECTIONS = 16
# The signed orders rest far out, so that they add no push.
SIGNED_RATE, SIGNED_TICKS_AWAY = 100, 2_000

_HANDSHAKE = (
    b"GET / HTTP/1.1\r\nHost: localhost\r\nUpgrade: websocket\r\nConnection: Upgrade\r\n"
    b"Sec-WebSocket-Version: 13\r\nSec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\n\r\n"
)
_CALLS = (("depth.subscribe", [MARKET, 20, "0"]), ("deals.subscribe", [MARKET]))
_PUSH_END = b'],"id":null}'
_DEAL = re.compile(rb'\{"id":(\d+),"time":([\d.]+)')


class _Subscriber:
    """It finds pushes by their text: a real client's parsing would take the server's cores."""

    def __init__(self, sock: socket.socket) -> None:
        self.socket = sock
        self.pushes = 0
        self.last_deal = 0
        self._unread = b""
        sock.sendall(_HANDSHAKE)
        if b" 101 " not in sock.recv(4096):
            raise click.ClickException("the server refused a subscriber")
        for method, params in _CALLS:
            body = encode({"method": method, "params": params, "id": 1})
            sock.sendall(bytes((0x81, 0x80 | len(body), 0, 0, 0, 0)) + body)

    def read(self) -> list[float]:
        """Take what has come, and return how long ago each deal's order was stamped."""
        data = self.socket.recv(2**16)
        now = time.time()
        if not data:
            raise click.ClickException("the server closed a subscriber")
        whole, end, self._unread = (self._unread + data).rpartition(_PUSH_END)
        self.pushes += whole.count(_PUSH_END) + bool(end)
        deals = _DEAL.findall(whole)
        self.last_deal = max([self.last_deal, *(int(deal_id) for deal_id, _ in deals)])
        return [now - float(stamp) for _, stamp in deals]


class _Crowd:
    def __init__(self, stack: ExitStack, address: Address, size: int) -> None:
        self.members: list[_Subscriber] = []
        self._selector = stack.enter_context(selectors.DefaultSelector())
        for _ in steps(range(size), "subscribers"):
            sock = stack.enter_context(socket.create_connection(address, PATIENCE_SECONDS))
            self.members.append(_Subscriber(sock))
            self._selector.register(sock, selectors.EVENT_READ, self.members[-1])

    def read_until(self, is_done: Callable[[], bool]) -> list[float]:
        delays: list[float] = []
        heard = time.monotonic()
        while not is_done():
            for key, _ in self._selector.select(0.05):
                delays += key.data.read()
                heard = time.monotonic()
            if time.monotonic() > heard + PATIENCE_SECONDS:
                raise click.ClickException("the pushes stopped")
        return delays


def _order_latencies(address: Address, seed: int, seconds: float, rate: int) -> list[float]:
    return run_load(address, MarketTraffic(seed), seconds, ORDER_CONNECTIONS, 1, rate).latencies


def _signed_latencies(address: Address, key: tuple[str, str], seconds: float) -> list[float]:
    traffic = SignedTraffic(0, [key], SIGNED_TICKS_AWAY)
    load = run_load(address, traffic, seconds, ORDER_CONNECTIONS, 1, SIGNED_RATE)
    if load.accepted < len(load.latencies):
        raise click.ClickException("the server refused a signed order")
    return load.latencies


@click.command("pushes")
@click.option(
    "--subscribers",
    type=click.IntRange(1, 20_000),
    default=1_000,
    show_default=True,
    help="Each takes 20 levels of depth, and the deals.",
)
@count_option("--rate", "rate", 1_000, "Orders, amends and cancels a second.")
@click.option(
    "--workers",
    type=click.IntRange(1, 64),
    default=1,
    show_default=True,
    help="The setting `websocket.workers`.",
)
@seconds_option
@seed_option
@json_option
def command(
    subscribers: int, rate: int, workers: int, seconds: float, seed: int, as_json: bool
) -> None:
    """WebSocket subscribers to a busy market, beside the same orders with no subscriber.

    The delay is from an order's stamp, before its commit, until a subscriber has read its deal.
    Meanwhile a trader sends 100 signed orders a second through the subscribers' front.
    """
    allow_many_files()
    config = (
        f"{CONFIG}{OPEN_WEB}[websocket]\nworkers = {workers}\nconnections_max = {subscribers}\n"
        f"connections_per_address_max = {subscribers}\nrequests_per_address_per_second = 100000\n"
        "ping_seconds = 86400\n"
    )
    with ExitStack() as stack:
        folder = stack.enter_context(scratch_folder())
        write_history(folder, opening() + commands_of(resting_flow(OPEN_ORDERS, seed)), 1_000, True)
        server = stack.enter_context(served(folder, config))
        server.wait_for_history()
        # The orders come from a process of their own, or reading pushes would count as latency.
        pool = stack.enter_context(ProcessPoolExecutor(2, multiprocessing.get_context("spawn")))
        key = server.make_keys()[0]

        def start_orders(seed: int, seconds: float) -> list[Future[list[float]]]:
            return [
                pool.submit(_order_latencies, server.rpc, seed, seconds, rate),
                pool.submit(_signed_latencies, server.web, key, seconds),
            ]

        wait(start_orders(seed + 2, 1))  # or the start of the two processes would be measured
        alone = [each.result() for each in start_orders(seed, seconds)]
        server.wait_for_history()
        memory_before = server.memory_mib()
        crowd = _Crowd(stack, server.ws, subscribers)
        crowd.read_until(lambda: all(each.pushes >= len(_CALLS) for each in crowd.members))
        memory_mib = server.memory_mib() - memory_before

        started = time.perf_counter()
        orders = start_orders(seed + 1, seconds)
        delays = crowd.read_until(lambda: all(each.done() for each in orders))
        last_deal = max((row["id"] for row in server.call("market.deals", MARKET, 1, 0)), default=0)
        delays += crowd.read_until(lambda: all(e.last_deal == last_deal for e in crowd.members))
        elapsed = time.perf_counter() - started
    if not delays:
        raise click.ClickException("no order traded: raise --seconds or --rate")
    pushes = sum(each.pushes - len(_CALLS) for each in crowd.members)
    baseline, signed_baseline = map(percentiles_ms, alone)
    loaded, signed = (percentiles_ms(each.result()) for each in orders)
    figures = {
        "subscribers": subscribers,
        "pushes_per_second": round(pushes / elapsed),
        "deals_to_each": len(delays) // subscribers,
        "order_to_push": percentiles_ms(delays),
        "kib_per_connection": 1024 * memory_mib / subscribers,
        "order_latency": loaded,
        "order_latency_with_no_subscriber": baseline,
        "p50_times_no_subscriber": loaded["p50_ms"] / baseline["p50_ms"],
        "signed_latency": signed,
        "signed_latency_with_no_subscriber": signed_baseline,
        "signed_p99_times_no_subscriber": signed["p99_ms"] / signed_baseline["p99_ms"],
    }
    report(figures, as_json)
