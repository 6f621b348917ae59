"""`tapebook bench past`."""

import subprocess
import time
from itertools import pairwise
from statistics import median

import click

from tapebook.replay.folder import DataFolder
from tapebook.snapshots.shelf import list_snapshots
from tapebook.tools.bench.load import run_load
from tapebook.tools.bench.process import TAPEBOOK, scratch_folder, served
from tapebook.tools.bench.report import count_option, report, seed_option, steps
from tapebook.tools.bench.traffic import MarketTraffic
from tapebook.tools.bench.venue import MARKET, opening, write_history
from tapebook.tools.options import json_option

BATCH, CONNECTIONS = 100, 4


@click.command("past")
@count_option("--commands", "count", 5_000_000, "The length of the journal.")
@count_option("--rounds", "rounds", 3, "Figures are medians of this many.")
@seed_option
@json_option
def command(count: int, rounds: int, seed: int, as_json: bool) -> None:
    """`replay query --at` where it is furthest from a snapshot, and again with no snapshots.

    A server with the default settings writes the journal, and keeps what snapshots it will.
    """
    with scratch_folder() as folder:
        write_history(folder, opening(), 1_000, False)
        traffic = MarketTraffic(seed)
        with served(folder) as server:
            while (end := server.call("server.status")["sequence"]) < count:
                run_load(server.rpc, traffic, min(1, count / 100_000), CONNECTIONS, BATCH, 0)
        kept = list_snapshots(folder.snapshots)
        starts = [0, *sorted(each.sequence for each in kept), end + 1]
        start, worst = max(pairwise(starts), key=lambda gap: gap[1] - gap[0])
        seconds = median(_seconds(folder, worst - 1) for _ in steps(range(rounds), "rounds"))
        for each in kept:
            each.path.unlink()
        from_nothing = _seconds(folder, end)
    figures = {
        "commands": end,
        "snapshots": len(kept),
        "commands_replayed_at_worst": worst - 1 - start,
        "seconds_at_worst": seconds,
        "seconds_with_no_snapshot": from_nothing,
    }
    report(figures, as_json)


def _seconds(folder: DataFolder, sequence: int) -> float:
    query = ["replay", "query", f"--data={folder.path}", f"--at={sequence}", "market.last"]
    started = time.perf_counter()
    subprocess.run([*TAPEBOOK, *query, f'["{MARKET}"]'], check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - started
