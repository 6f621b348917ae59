"""`tapebook bench restart`."""

import sys
import time
from statistics import median

import click

from tapebook.replay.collector import keep_pauses_short
from tapebook.tools.bench.flows import resting_flow
from tapebook.tools.bench.process import scratch_folder, served
from tapebook.tools.bench.report import count_option, report, seed_option, steps
from tapebook.tools.bench.venue import (
    commands_of,
    opened_engine,
    opening,
    seconds_to_apply,
    write_history,
)
from tapebook.tools.options import json_option


@click.command("restart")
@count_option("--open-orders", "size", 1_000_000, "The size of the book.")
@count_option("--rounds", "rounds", 3, "Figures are medians of this many.")
@seed_option
@json_option
def command(size: int, rounds: int, seed: int, as_json: bool) -> None:
    """From starting `serve` on a snapshot to `ready`, beside the engine placing those orders."""
    figures: dict[str, object] = {"open_orders": size}
    with scratch_folder() as folder:
        started = time.perf_counter()
        with served(folder) as server:
            figures["empty_start_seconds"] = time.perf_counter() - started
            if sys.platform == "linux":
                figures["idle_memory_mib"] = server.memory_mib()

    keep_pauses_short()
    commands = commands_of(resting_flow(size, seed))
    pairs = []
    with scratch_folder() as folder:
        write_history(folder, opening() + commands, 1_000, snapshot=True)
        with served(folder) as server:
            server.wait_for_history()
        for _ in steps(range(rounds), "rounds"):
            placing = seconds_to_apply(opened_engine(), commands)
            started = time.perf_counter()
            with served(folder):
                pairs.append((time.perf_counter() - started, placing))
    figures |= {
        "restart_seconds": median(restart for restart, _ in pairs),
        "engine_placing_seconds": median(placing for _, placing in pairs),
        "times_engine_placing": median(restart / placing for restart, placing in pairs),
    }
    report(figures, as_json)
