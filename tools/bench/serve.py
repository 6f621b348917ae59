"""`tapebook bench serve`."""

import itertools
import json
import multiprocessing
import ssl
import subprocess
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from multiprocessing.synchronize import Event
from pathlib import Path
from statistics import median

import click
import httpx

from tapebook.gateway.config.address import Address
from tapebook.journal.records import Record
from tapebook.journal.store import Store
from tapebook.tools.bench.flows import resting_flow
from tapebook.tools.bench.load import Load, percentiles_ms, run_load
from tapebook.tools.bench.plot import latency_svg
from tapebook.tools.bench.process import OPEN_WEB, PATIENCE_SECONDS, Served, scratch_folder, served
from tapebook.tools.bench.report import count_option, report, seconds_option, seed_option, steps
from tapebook.tools.bench.sockets import run_pipeline
from tapebook.tools.bench.traffic import MarketTraffic, SignedTraffic, Traffic
from tapebook.tools.bench.venue import CONFIG, MARKET, commands_of, opening, write_history
from tapebook.tools.options import json_option

CONNECTIONS = 64
BATCH = 100
LOAD_PERCENTS = (10, 25, 50, 75, 90)
HEAVY_QUERIES = (
    ("market.summary", MARKET),
    ("asset.history", 1, 0, "", "", 0, 0, 1_000, 1_000),
    ("market.deals", MARKET, 10_000, 0),
    ("order.book", MARKET, 1, 0, 1_000),
)


@click.command("serve")
@seconds_option
@count_option("--rounds", "rounds", 3, "Rates are medians of this many.")
@count_option("--open-orders", "size", 1_000, "The size of the book at the start.")
@click.option("--plot", type=click.Path(dir_okay=False, path_type=Path), help="Write an SVG here.")
@seed_option
@json_option
def command(
    seconds: float, rounds: int, size: int, plot: Path | None, seed: int, as_json: bool
) -> None:
    """End to end over HTTP, durable, with every follower running.

    Each rate's clock runs on until the history has caught up. TLS needs the `openssl` program.
    """
    market, trading = MarketTraffic(seed), Traffic(seed)
    signed = _signed_rates(seed, seconds, rounds, size)
    with scratch_folder() as folder:
        write_history(folder, opening() + commands_of(resting_flow(size, seed)), 1_000, True)
        with served(folder, CONFIG + OPEN_WEB) as server:
            trader = SignedTraffic(seed, server.make_keys()[:1])
            server.wait_for_history()
            alone = _one_client(server.rpc, market, seconds, folder.path / "bare")
            figures: dict[str, object] = {
                "one_client": alone,
                "one_signed_client": _one_client(
                    server.web, trader, seconds, folder.path / "bare-2"
                ),
                "half_trading": _rates(server, trading, seconds, rounds),
                "half_trading_signed": signed,
            }
            figures["market_like"] = rates = _rates(server, market, seconds, rounds)
            curve = {}
            for percent in steps(LOAD_PERCENTS, "fixed rates"):
                rate = rates["calls_per_second"] * percent / 100
                curve[f"at_{percent}%_of_that"] = _at_rate(server, market, seconds, rate)
            with _disturbed(server):
                disturbed = _at_rate(server, market, seconds, rates["calls_per_second"] / 2)
    disturbed["p99_times_one_client"] = disturbed["p99_ms"] / alone["p50_ms"]
    if plot:
        plot.write_text(latency_svg(list(curve.values())))
    report({**figures, **curve, "at_50%_with_snapshots_and_queries": disturbed}, as_json)


def calls_per_second(server: Served, traffic: Traffic, seconds: float, batch: int) -> float:
    connections = CONNECTIONS if batch == 1 else CONNECTIONS // 8
    return _rate_of(run_load(server.rpc, traffic, seconds, connections, batch, 0), server)


def _rate_of(load: Load, server: Served) -> float:
    server.wait_for_history()
    return load.accepted / (time.perf_counter() - load.started)


def _signed_rates(seed: int, seconds: float, rounds: int, size: int) -> dict[str, float]:
    """Half-trading orders on the backend port, signed, over TLS and on one WebSocket, in turns."""
    with ExitStack() as stack:
        doors: dict[str, tuple[Served, Callable[[], Load]]] = {}
        for has_tls in (False, True):
            folder = stack.enter_context(scratch_folder())
            write_history(folder, opening() + commands_of(resting_flow(size, seed)), 1_000, True)
            settings, tls = _certify(folder.path) if has_tls else ("", None)
            server = stack.enter_context(served(folder, CONFIG + OPEN_WEB + settings))
            signed = SignedTraffic(seed, keys := server.make_keys())
            load = partial(run_load, seconds=seconds, connections=CONNECTIONS, batch=1, rate=0)
            doors["tls" if has_tls else "plain"] = (
                server,
                partial(load, server.web, signed, tls=tls),
            )
            if not has_tls:
                doors["backend"] = server, partial(load, server.rpc, Traffic(seed))
                terms = (server.web, keys[0], signed, seconds, CONNECTIONS)
                doors["websocket"] = server, partial(run_pipeline, *terms)
        rates = [
            {name: _rate_of(run(), server) for name, (server, run) in doors.items()}
            for _ in steps(range(rounds), "signed")
        ]
    return {
        "calls_per_second": round(median(each["plain"] for each in rates)),
        "times_backend_port": median(each["plain"] / each["backend"] for each in rates),
        "calls_per_second_over_tls": round(median(each["tls"] for each in rates)),
        "tls_times_plain": median(each["tls"] / each["plain"] for each in rates),
        "calls_per_second_on_one_websocket": round(median(each["websocket"] for each in rates)),
        "websocket_times_plain": median(each["websocket"] / each["plain"] for each in rates),
    }


def _certify(folder: Path) -> tuple[str, ssl.SSLContext]:
    """The web port's settings for a new certificate, and a client's context that trusts it."""
    path = folder / "localhost.pem"
    command = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=localhost -days 1"
    names = ["-addext", "subjectAltName=DNS:localhost"]
    try:
        subprocess.run(
            [*command.split(), *names, "-keyout", path, "-out", path],
            check=True,
            capture_output=True,
        )
    except (OSError, subprocess.CalledProcessError) as error:
        raise click.ClickException(f"openssl could not make a certificate: {error}") from None
    return f"certificate = {json.dumps(str(path))}\n", ssl.create_default_context(cafile=path)


def _rates(server: Served, traffic: Traffic, seconds: float, rounds: int) -> dict[str, float]:
    pairs = [
        [calls_per_second(server, traffic, seconds, batch) for batch in (1, BATCH)]
        for _ in steps(range(rounds), "rates")
    ]
    return {
        "calls_per_second": round(median(single for single, _ in pairs)),
        "batched_calls_per_second": round(median(batched for _, batched in pairs)),
        "batched_times_single": median(batched / single for single, batched in pairs),
    }


def _at_rate(server: Served, traffic: Traffic, seconds: float, rate: float) -> dict[str, float]:
    load = run_load(server.rpc, traffic, seconds, CONNECTIONS, 1, rate)
    return {"calls_per_second": round(rate), **percentiles_ms(load.latencies)}


def _one_client(address: Address, traffic: Traffic, seconds: float, bare: Path) -> dict[str, float]:
    """In turns with bare commits of one order's size, since a disk's speed drifts."""
    store = Store(bare, writable=True)
    orders: list[float] = []
    commits: list[float] = []
    for _ in range(10):
        latencies = run_load(address, traffic, seconds / 20, 1, 1, 0).latencies
        orders += latencies
        for _ in latencies:
            started = time.perf_counter()
            store.append([Record(len(commits) + 1, False, bytes(100))])
            commits.append(time.perf_counter() - started)
    store.close()
    return {
        **percentiles_ms(orders),
        "bare_commit_ms": 1000 * median(commits),
        "times_bare_commit": median(orders) / median(commits),
    }


@contextmanager
def _disturbed(server: Served) -> Iterator[None]:
    """Asks for snapshots, one after another, and for about four heavy queries a second."""
    # From a process of its own: a thread would hold up the load generator, and count as latency.
    context = multiprocessing.get_context("spawn")
    has_begun, is_done = context.Event(), context.Event()
    process = context.Process(target=_disturb, args=(server.rpc, has_begun, is_done), daemon=True)
    process.start()
    try:
        has_begun.wait(PATIENCE_SECONDS)
        yield
    finally:
        is_done.set()
        process.join()
    if process.exitcode:
        raise click.ClickException("the snapshots and heavy queries could not be asked for")


def _disturb(address: Address, has_begun: Event, is_done: Event) -> None:
    with httpx.Client(trust_env=False, timeout=PATIENCE_SECONDS) as client:
        has_begun.set()
        for method, *params in itertools.cycle((("asset.backup",), *HEAVY_QUERIES)):
            client.post(f"http://{address}/", json={"method": method, "params": params})
            if is_done.wait(0.2):
                return
