"""`tapebook bench endurance`."""

import multiprocessing
import subprocess
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from functools import cache
from statistics import median

import click

from tapebook.gateway.config.address import Address
from tapebook.gateway.node.startup import allow_many_files
from tapebook.replay.folder import DataFolder
from tapebook.tools.bench.crowd import Crowd, crowd_settings
from tapebook.tools.bench.load import percentiles_ms, run_load
from tapebook.tools.bench.process import TAPEBOOK, Served, pss_mib, scratch_folder, served
from tapebook.tools.bench.report import count_option, report, seed_option, steps
from tapebook.tools.bench.serve import CONNECTIONS, calls_per_second
from tapebook.tools.bench.traffic import MarketTraffic
from tapebook.tools.bench.venue import CONFIG, MARKET, opening, write_history
from tapebook.tools.options import json_option

PERIODS_AN_ARCHIVE = 5
CLOSING_ROUNDS = 5


@click.command("endurance")
@count_option("--periods", "periods", 20, "How many periods it lasts.")
@click.option("--seconds", type=click.FloatRange(0.1, 600), default=60, help="A period's length.")
@click.option("--subscribers", type=click.IntRange(1, 20_000), default=200, show_default=True)
@seed_option
@json_option
def command(periods: int, seconds: float, subscribers: int, seed: int, as_json: bool) -> None:
    """Half of full load for a long time, with snapshots, archiving, a feed and subscribers.

    Memory is that of the server's processes and of the feed, without the files that they map.
    A machine's speed drifts, so at the end the server takes full load in turns with a new one.
    """
    allow_many_files()
    with ExitStack() as servers, ExitStack() as stack:
        folder, server = _new_server(servers, subscribers)
        rate = calls_per_second(server, MarketTraffic(seed), min(seconds, 5), 1) / 2

        def start(*words: str) -> subprocess.Popen[bytes]:
            command = [*TAPEBOOK, *words, f"--data={folder.path}"]
            process = stack.enter_context(subprocess.Popen(command, stdout=subprocess.DEVNULL))
            stack.callback(process.terminate)
            return process

        tools = [start("feed", "--follow")]
        crowd = Crowd(stack, server.ws, subscribers)
        pool = stack.enter_context(ProcessPoolExecutor(1, multiprocessing.get_context("spawn")))
        figures: dict[str, object] = {"calls_per_second": round(rate)}
        for period in steps(range(1, periods + 1), "periods"):
            load = pool.submit(_latencies, server.rpc, seed, seconds, rate)
            if period % PERIODS_AN_ARCHIVE == 2 and all(each.poll() == 0 for each in tools[1:]):
                tools.append(start("replay", "archive"))
            while not load.done():
                crowd.read_for(0.1)
            figures[f"period_{period}"] = {
                **load.result(),
                "open_orders": server.call("market.summary", MARKET)["orders"],
                "memory_mib": server.memory_mib("Pss_Anon") + pss_mib(tools[0].pid, "Pss_Anon"),
            }
        if tools[0].poll() is not None or any(each.poll() for each in tools):
            raise click.ClickException("the feed or an archive failed")
        figures["archives"] = len(list(folder.journal.glob("archives/*.archive")))
        stack.close()
        pair = server, _new_server(servers, subscribers)[1]
        figures["rate_times_a_new_server"] = _times_the_second(pair, seed, min(seconds, 3))
    report(figures, as_json)


def _new_server(stack: ExitStack, subscribers: int) -> tuple[DataFolder, Served]:
    folder = stack.enter_context(scratch_folder())
    write_history(folder, opening(), 1_000, True)
    return folder, stack.enter_context(served(folder, CONFIG + crowd_settings(subscribers)))


def _times_the_second(pair: tuple[Served, Served], seed: int, seconds: float) -> float:
    loads = [(each, MarketTraffic(seed + 2)) for each in pair]
    rounds = [
        [calls_per_second(server, traffic, seconds, 1) for server, traffic in loads]
        for _ in range(CLOSING_ROUNDS)
    ]
    return median(first / second for first, second in rounds)


@cache
def _traffic(seed: int) -> MarketTraffic:
    """One for all periods, since it cancels only the orders that it knows."""
    return MarketTraffic(seed + 1)


def _latencies(address: Address, seed: int, seconds: float, rate: float) -> dict[str, float]:
    return percentiles_ms(
        run_load(address, _traffic(seed), seconds, CONNECTIONS, 1, rate).latencies
    )
