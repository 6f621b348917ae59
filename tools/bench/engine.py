"""`tapebook bench engine`."""

from pathlib import Path
from statistics import median

import click

from tapebook.replay.collector import keep_pauses_short
from tapebook.tools.bench.flows import read_flow, seeded_flow
from tapebook.tools.bench.report import commands_option, report, rounds_option, seed_option, steps
from tapebook.tools.bench.rivals import installed_rivals
from tapebook.tools.bench.venue import commands_of, opened_engine, seconds_to_apply
from tapebook.tools.options import json_option

# Each is checked, and none is so tight that it changes the flow.
SAFEGUARDS = """
tick = "0.01"
step = "0.00000001"
min_value = "0.01"
open_orders_max = 1000000
self_trade = "cancel_taker"
price_band = "0.5"
"""


@click.command("engine")
@click.option(
    "--flow",
    "path",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    help="A CSV file with the columns action, ref, side, price and amount, in place of our flow.",
)
@commands_option
@rounds_option
@seed_option
@json_option
def command(path: Path | None, count: int, rounds: int, seed: int, as_json: bool) -> None:
    """Commands through the engine alone, with balances and fees.

    The books of `tapebook[bench]` run the same flow in each round, if they are installed.
    """
    flow = read_flow(path) if path else seeded_flow(count, seed)
    commands, rivals = commands_of(flow), installed_rivals()
    keep_pauses_short()
    ours: list[float] = []
    guarded: list[float] = []
    theirs: dict[str, list[float]] = {name: [] for name in rivals}
    for _ in steps(range(rounds), "rounds"):
        engine, with_safeguards = opened_engine(), opened_engine(SAFEGUARDS)
        guarded.append(seconds_to_apply(with_safeguards, commands))
        ours.append(seconds_to_apply(engine, commands))
        for name, run in rivals.items():
            theirs[name].append(run(flow))
    figures: dict[str, object] = {
        "commands": len(commands),
        "deals": engine.last_deal_id,
        "commands_per_second": round(len(commands) / median(ours)),
        "with_safeguards": {
            "deals": with_safeguards.last_deal_id,
            "times_without": median(a / b for a, b in zip(ours, guarded, strict=True)),
        },
    }
    for name, seconds in theirs.items():
        figures[name] = {
            "commands_per_second": round(len(commands) / median(seconds)),
            "tapebook_times_this": median(b / a for a, b in zip(ours, seconds, strict=True)),
        }
    report(figures, as_json)
