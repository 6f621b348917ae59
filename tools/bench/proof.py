"""`tapebook bench proof`."""

import random
import time
from collections.abc import Callable, Iterator
from statistics import median

import click

from tapebook.engine.commands import Command, SetRules, UpdateBalance
from tapebook.engine.terms import MICROSECONDS, RULES_VERSION
from tapebook.gateway.api.wire import encode
from tapebook.gateway.config.journaled import settings_of
from tapebook.gateway.config.reading import parse_config
from tapebook.replay.collector import collect_frozen, loading
from tapebook.replay.proofs.checking import check_proof
from tapebook.replay.proofs.reading import read_proof, read_report
from tapebook.replay.proofs.shelf import tree_path
from tapebook.tools.bench.process import scratch_folder, served
from tapebook.tools.bench.report import count_option, report, seed_option, steps
from tapebook.tools.bench.venue import write_history
from tapebook.tools.options import json_option

PAGE_ROWS = 100
BATCH = 1_000


@click.command("proof")
@count_option("--users", "users", 100_000, "In the larger tree. The smaller has a tenth.", low=10)
@count_option("--assets", "assets", 10, "How many each user holds.")
@count_option("--queries", "queries", 300, "Their times are medians of this many.")
@seed_option
@json_option
def command(users: int, assets: int, queries: int, seed: int, as_json: bool) -> None:
    """Publish a proof of liabilities at two sizes, and time one user's beside a page of history.

    The time to publish runs from the call to the journaled report, on a real server.
    """
    sizes = steps({"small": users // 10, "large": users}.items(), "sizes")
    report({name: _measure(count, assets, queries, seed) for name, count in sizes}, as_json)


def _measure(users: int, assets: int, queries: int, seed: int) -> dict[str, object]:
    config = "[assets]\n" + "".join(f"COIN{n} = {{ prec_save = 16 }}\n" for n in range(assets))
    chance = random.Random(seed)
    with scratch_folder() as folder:
        with loading():
            write_history(folder, list(_commands(config, users, chance)), BATCH, snapshot=True)
        collect_frozen()
        with served(folder, config) as server:
            server.wait_for_history()
            started = time.perf_counter()
            sequence = server.call("proof.publish")["sequence"]
            signed = server.call("proof.report", sequence)
            seconds = time.perf_counter() - started
            proof = encode(server.call("proof.get", users)).decode()
            check_proof(read_proof(proof), read_report(encode(signed).decode()))
            page = ("asset.history", 1, 0, "", "", 0, 0, 0, PAGE_ROWS)
            rounds = [
                (
                    _seconds(server.call, "proof.get", chance.randint(1, users)),
                    _seconds(server.call, *page),
                )
                for _ in range(queries)
            ]
        size = tree_path(folder, sequence).stat().st_size
    per_proof, per_page = (round(median(each) * MICROSECONDS) for each in zip(*rounds, strict=True))
    return {
        "users": users,
        "seconds_to_publish": seconds,
        "microseconds_per_user": round(seconds / users * MICROSECONDS),
        "tree_bytes_per_user": size // users,
        "proof_bytes": len(proof),
        "proof_microseconds": per_proof,
        "history_page_microseconds": per_page,
    }


def _commands(config: str, users: int, chance: random.Random) -> Iterator[Command]:
    """Every balance uses all its decimal places, and user 1 has a full page of history."""
    settings = parse_config(config)
    yield from (SetRules(RULES_VERSION), *settings_of(settings))
    for user in range(1, users + 1):
        for asset in settings.assets:
            yield UpdateBalance(user, 0, asset, "deposit", 0, chance.randrange(1, 10**20))
    for number in range(1, PAGE_ROWS + 1):
        yield UpdateBalance(1, 0, "COIN0", "deposit", number, 10**16)


def _seconds(call: Callable[..., object], *arguments: object) -> float:
    started = time.perf_counter()
    call(*arguments)
    return time.perf_counter() - started
