"""`tapebook bench pushes`."""

import multiprocessing
import re
import select
import socket
import time
from concurrent.futures import Future, ProcessPoolExecutor, wait
from contextlib import ExitStack
from typing import Any

import click

from tapebook.gateway.config.address import Address
from tapebook.gateway.node.startup import allow_many_files
from tapebook.tools.bench.crowd import CALLS, Crowd, crowd_settings
from tapebook.tools.bench.flows import resting_flow
from tapebook.tools.bench.load import percentiles_ms, run_load
from tapebook.tools.bench.process import OPEN_WEB, PATIENCE_SECONDS, scratch_folder, served
from tapebook.tools.bench.report import count_option, report, seconds_option, seed_option
from tapebook.tools.bench.sockets import call_frame, open_websocket, received
from tapebook.tools.bench.traffic import MarketTraffic, SignedTraffic
from tapebook.tools.bench.venue import CONFIG, MARKET, commands_of, opening, write_history
from tapebook.tools.options import json_option

OPEN_ORDERS = 1_000
ORDER_CONNECTIONS = 16
# The signed orders rest far out, so that they add no push.
SIGNED_RATE, SIGNED_TICKS_AWAY = 100, 2_000

OWN_RATE = 40
_OWN_ORDER = re.compile(rb'"amount":"0\.01"')  # its user has other orders too


def _order_latencies(address: Address, seed: int, seconds: float, rate: int) -> list[float]:
    return run_load(address, MarketTraffic(seed), seconds, ORDER_CONNECTIONS, 1, rate).latencies


def _signed_latencies(address: Address, key: tuple[str, str], seconds: float) -> list[float]:
    traffic = SignedTraffic(0, [key], SIGNED_TICKS_AWAY)
    load = run_load(address, traffic, seconds, ORDER_CONNECTIONS, 1, SIGNED_RATE)
    if load.accepted < len(load.latencies):
        raise click.ClickException("the server refused a signed order")
    return load.latencies


def _own_delays(address: Address, key: dict[str, str], seconds: float) -> list[tuple[float, float]]:
    """From sending each order, until its reply and until its push."""
    traffic = SignedTraffic(0, [(key["access_key"], key["secret_key"])], SIGNED_TICKS_AWAY)
    traffic.prepare(seconds)
    delays, ends = [], time.perf_counter() + seconds
    with socket.create_connection(address) as line, open_websocket(address, "/websocket") as own:
        for call in (("server.auth", key["token"], "bench"), ("order.subscribe", MARKET)):
            own.sendall(call_frame(*call))
            received(own)
        while (sent := time.perf_counter()) < ends:
            line.sendall(traffic.request(1))
            took: dict[socket.socket, float] = {}
            while waiting := [each for each in (line, own) if each not in took]:
                for each in select.select(waiting, [], [], PATIENCE_SECONDS)[0] or waiting:
                    data = received(each)
                    if each is line or _OWN_ORDER.search(data):
                        took[each] = time.perf_counter() - sent
            delays.append((took[line], took[own]))
            time.sleep(1 / OWN_RATE)
    return delays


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
    Meanwhile a trader sends 100 signed orders a second through the subscribers' front, and
    another waits for each order's reply and for its `order.update`.
    """
    allow_many_files()
    config = f"{CONFIG}{OPEN_WEB}{crowd_settings(subscribers)}workers = {workers}\n"
    with ExitStack() as stack:
        folder = stack.enter_context(scratch_folder())
        write_history(folder, opening() + commands_of(resting_flow(OPEN_ORDERS, seed)), 1_000, True)
        server = stack.enter_context(served(folder, config))
        server.wait_for_history()
        # The orders come from a process of their own, or reading pushes would count as latency.
        pool = stack.enter_context(ProcessPoolExecutor(3, multiprocessing.get_context("spawn")))
        key, own = server.make_keys()[0], server.call("apikey.create", 2, ["read", "trade"])

        def start_orders(seed: int, seconds: float) -> list[Future[Any]]:
            return [
                pool.submit(_order_latencies, server.rpc, seed, seconds, rate),
                pool.submit(_signed_latencies, server.web, key, seconds),
                pool.submit(_own_delays, server.web, own, seconds),
            ]

        wait(start_orders(seed + 2, 1))  # or the start of those processes would be measured
        alone = [each.result() for each in start_orders(seed, seconds)]
        server.wait_for_history()
        memory_before = server.memory_mib()
        crowd = Crowd(stack, server.ws, subscribers)
        crowd.read_until(lambda: all(each.pushes >= len(CALLS) for each in crowd.members))
        memory_mib = server.memory_mib() - memory_before

        started = time.perf_counter()
        orders = start_orders(seed + 1, seconds)
        delays = crowd.read_until(lambda: all(each.done() for each in orders))
        last_deal = max((row["id"] for row in server.call("market.deals", MARKET, 1, 0)), default=0)
        delays += crowd.read_until(lambda: all(e.last_deal == last_deal for e in crowd.members))
        elapsed = time.perf_counter() - started
    if not delays:
        raise click.ClickException("no order traded: raise --seconds or --rate")
    pushes = sum(each.pushes - len(CALLS) for each in crowd.members)
    baseline, signed_baseline = map(percentiles_ms, alone[:2])
    loaded, signed = (percentiles_ms(each.result()) for each in orders[:2])
    reply, update = map(percentiles_ms, zip(*orders[2].result(), strict=True))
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
        "own_order_update": update,
        "own_update_p50_times_reply": update["p50_ms"] / reply["p50_ms"],
    }
    report(figures, as_json)
