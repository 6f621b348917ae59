"""`python -m tests.simulation --seeds 1000`. A failure names its seed, which replays it."""

import logging
from collections import Counter

import click
from rich.progress import track

from tests.simulation.world import simulate


@click.command(help=__doc__)
@click.option("--seeds", default=100, show_default=True, help="How many to run.")
@click.option("--first", default=0, show_default=True, help="The first of them.")
def main(seeds, first):
    logging.disable()
    totals = Counter()
    for seed in track(range(first, first + seeds), "simulating", transient=True):
        try:
            end, counts = simulate(seed)
        except Exception as error:
            error.add_note(f"To replay it: python -m tests.simulation --first {seed} --seeds 1")
            raise
        totals += counts + Counter(command=end.sequence)
    click.echo(f"{seeds} seeds passed")
    for name, count in totals.most_common():
        click.echo(f"{count:>10,}  {name}")


main()
