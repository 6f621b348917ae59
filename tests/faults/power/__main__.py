"""`python -m tests.faults.power --cuts 500`: start on what power cuts leave of real runs."""

import random
import shutil
import tempfile
import time
from collections import Counter
from pathlib import Path

import click

from tapebook.journal.errors import DataError
from tests.faults.power.cuts import PLANTS, check_cut, choose_cut, planted, quick_starts
from tests.faults.power.disk import Luck, leave
from tests.faults.power.recording import record
from tests.faults.power.tape import build_recorder

CUTS_PER_RUN = 84  # so that 500 cuts take a run with each of the six ways to begin
RUN_SECONDS_MAX = 480  # a cut repeats calls under their Idempotency-Keys, which last ten minutes


@click.command(help=__doc__)
@click.option("--cuts", default=500, show_default=True)
@click.option("--seed", default=0, show_default=True)
@click.option("--plant", type=click.Choice(list(PLANTS)), help="Leave out these syncs.")
@click.option("--keep", type=click.Path(path_type=Path), help="Save each failing folder here.")
def main(cuts, seed, plant, keep):
    totals, started = Counter(), time.monotonic()
    with tempfile.TemporaryDirectory() as name:
        home = Path(name).resolve()
        library, environment = build_recorder(home), quick_starts(home)
        recorded_at = started
        for cut in range(cuts):
            if cut % CUTS_PER_RUN == 0 or time.monotonic() > recorded_at + RUN_SECONDS_MAX:
                recorded_at = time.monotonic()
                recording = record(home / "run", library, seed + totals["runs"], environment)
                recording = planted(recording, plant) if plant else recording
                totals.update(runs=1, events=len(recording.events))
                shutil.rmtree(home / "run")
            count = choose_cut(recording.events, random.Random(f"place {seed} {cut}"))
            luck = Luck(random.Random(f"{seed} {cut}"))
            try:
                totals.update(check_cut(recording, count, luck, home / "cut", environment))
            except (AssertionError, DataError) as fault:
                totals.update(faults=1)
                last = recording.events[max(count - 1, 0)]
                click.echo(f"cut {cut}, after {last.kind.name} {last.path}: {fault}".strip())
                if keep:
                    keep.mkdir(parents=True, exist_ok=True)
                    luck = Luck(random.Random(f"{seed} {cut}"))
                    leave(recording.events[:count], keep / f"cut-{seed}-{cut}", luck)
            shutil.rmtree(home / "cut")
    click.echo(
        f"{cuts} power cuts in {totals['runs']} runs of {totals['events']} disk operations, in "
        f"{time.monotonic() - started:.0f} s: {totals['faults']} faults. In the sound cuts, "
        f"{totals['acknowledged']} acknowledged commands were there, once, and the views were "
        f"rebuilt {totals['rebuilt']} times"
    )
    raise SystemExit(totals["faults"] > 0)


if __name__ == "__main__":
    main()
