"""`tapebook bench book`."""

import gc
import time
import tracemalloc
from collections.abc import Iterator
from contextlib import contextmanager
from statistics import median

import click

from tapebook.engine.commands import Command, UpdateBalance
from tapebook.engine.engine import Engine
from tapebook.journal.codec import from_row, kind_of
from tapebook.journal.packing import pack, unpack
from tapebook.replay.collector import keep_pauses_short
from tapebook.tools.bench.flows import resting_flow, seeded_flow
from tapebook.tools.bench.report import (
    commands_option,
    count_option,
    report,
    rounds_option,
    seed_option,
    steps,
)
from tapebook.tools.bench.venue import commands_of, opened_engine, seconds_to_apply
from tapebook.tools.options import json_option

SMALL_BOOK = 1_000
TURN_COMMANDS = 20_000


@click.command("book")
@count_option("--open-orders", "size", 1_000_000, "The size of the large book.")
@commands_option
@rounds_option
@seed_option
@json_option
def command(size: int, count: int, rounds: int, seed: int, as_json: bool) -> None:
    """The engine with a large book beside one with a small book: rate, pauses and memory."""
    resting = commands_of(resting_flow(size, seed))
    figures = {
        "bytes_per_open_order": _bytes_each(resting),
        "bytes_per_deposit": _bytes_each(
            [UpdateBalance(1, 0, "BTC", "deposit", n + 2, 1) for n in range(min(size, 200_000))]
        ),
    }
    keep_pauses_short()
    pauses: list[float] = []
    large = opened_engine()
    with _collections_timed(pauses):
        stall = max(seconds_to_apply(large, resting[n : n + 100]) for n in range(0, size, 100))
    rates = [
        _rates([opened_engine(), large], count, seed + turn, pauses)
        for turn in steps(range(rounds), "rounds")
    ]
    report(
        {
            "open_orders": len(large.orders),
            "commands_per_second": round(median(rate for _, rate in rates)),
            "small_book_commands_per_second": round(median(rate for rate, _ in rates)),
            "times_small_book": median(ours / baseline for baseline, ours in rates),
            "longest_collector_pause_ms": 1000 * max(pauses, default=0.0),
            "slowest_100_orders_ms": 1000 * stall,
            **figures,
        },
        as_json,
    )


def _rates(engines: list[Engine], count: int, seed: int, pauses: list[float]) -> list[float]:
    """In short turns, since a shared machine's speed drifts within a second."""
    flows = [commands_of(seeded_flow(count, seed, SMALL_BOOK, e.last_order_id)) for e in engines]
    seconds = [0.0] * len(engines)
    gc.collect()  # of the flows' own lists, which are no cost of the engine's
    with _collections_timed(pauses):
        for start in range(0, count, TURN_COMMANDS):
            for n, engine in enumerate(engines):
                seconds[n] += seconds_to_apply(engine, flows[n][start : start + TURN_COMMANDS])
    return [count / each for each in seconds]


def _bytes_each(commands: list[Command]) -> int:
    """Each command is decoded afresh, so that what the engine keeps of it is counted."""
    engine = opened_engine()
    rows = [(kind_of(each), pack(each)) for each in commands]
    tracemalloc.start()
    for kind, row in rows:
        engine.apply(from_row(kind, unpack(row)), engine.time)
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    return held // len(commands)


@contextmanager
def _collections_timed(pauses: list[float]) -> Iterator[None]:
    started = 0.0

    def watch(phase: str, info: object) -> None:
        nonlocal started
        if phase == "start":
            started = time.thread_time()
        else:
            pauses.append(time.thread_time() - started)

    gc.callbacks.append(watch)
    try:
        yield
    finally:
        gc.callbacks.remove(watch)
