"""`tapebook bench replay`."""

import time
from statistics import median

import click

from tapebook.journal.reader import Journal
from tapebook.replay.collector import keep_pauses_short
from tapebook.replay.recovery import catch_up, empty_replica
from tapebook.tools.bench.flows import seeded_flow
from tapebook.tools.bench.process import scratch_folder
from tapebook.tools.bench.report import (
    commands_option,
    count_option,
    report,
    rounds_option,
    seed_option,
    steps,
)
from tapebook.tools.bench.venue import (
    commands_of,
    opened_engine,
    opening,
    seconds_to_apply,
    write_history,
)
from tapebook.tools.options import json_option


@click.command("replay")
@commands_option
@count_option("--batch", "batch", 32, "Commands in each record of the journal.")
@rounds_option
@seed_option
@json_option
def command(count: int, batch: int, rounds: int, seed: int, as_json: bool) -> None:
    """Replay from the journal, with its proofs and without views, beside the engine alone."""
    commands = commands_of(seeded_flow(count, seed))
    pairs = []
    with scratch_folder() as folder:
        write_history(folder, opening() + commands, batch, snapshot=False)
        keep_pauses_short()
        with Journal(folder.journal) as journal:
            for _ in steps(range(rounds), "rounds"):
                started = time.perf_counter()
                catch_up(empty_replica(journal), journal)
                replayed = time.perf_counter() - started
                pairs.append((replayed, seconds_to_apply(opened_engine(), commands)))
            stored = sum(len(record.data) for record in journal.records(0))
    figures = {
        "commands": count,
        "commands_per_second": round(count / median(replayed for replayed, _ in pairs)),
        "engine_commands_per_second": round(count / median(alone for _, alone in pairs)),
        "times_engine": median(alone / replayed for replayed, alone in pairs),
        "journal_bytes_per_command": round(stored / count),
    }
    report(figures, as_json)
