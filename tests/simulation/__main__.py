"""`python -m tests.simulation --seeds 1000`. A failure names its seed, which replays it."""

import logging
from collections import Counter

import click
from rich.progress import track

from tests.simulation import world
from tests.simulation.cluster import world as cluster_world


@click.command(help=__doc__)
@click.option("--seeds", default=100, show_default=True, help="How many to run.")
@click.option("--first", default=0, show_default=True, help="The first of them.")
@click.option("--cluster", is_flag=True, help="Simulate a cluster, and not a single node.")
def main(seeds, first, cluster):
    simulate = (cluster_world if cluster else world).simulate
    command = "python -m tests.simulation" + " --cluster" * cluster
    logging.disable()
    totals = Counter()
    for seed in track(range(first, first + seeds), "simulating", transient=True):
        try:
            end, counts = simulate(seed)
        except Exception as error:
            error.add_note(f"To replay it: {command} --first {seed} --seeds 1")
            raise
        totals += counts + Counter(command=end.sequence)
    click.echo(f"{seeds} seeds passed")
    for name, count in totals.most_common():
        click.echo(f"{count:>10,}  {name}")


main()
