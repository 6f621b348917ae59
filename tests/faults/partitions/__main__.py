"""`python -m tests.faults.partitions --count 30`: cut a real cluster's network under load."""

import json
import tempfile
from itertools import cycle, islice
from pathlib import Path

import click

from tests.faults.partitions.cuts import CUTS
from tests.faults.partitions.network import lack, run_in_sandbox


@click.command(help=__doc__)
@click.option("--count", default=30, show_default=True)
@click.option("--nodes", default=3, show_default=True, type=click.IntRange(2, 3))
@click.option("--lease-seconds", default=2.0, show_default=True)
@click.option("--seed", default=0, show_default=True)
@click.option("--only", multiple=True, type=click.Choice(list(CUTS)), help="The cuts to take.")
@click.option("--keep", type=click.Path(path_type=Path), help="A new folder for data and logs.")
def main(count, only, keep, **settings):
    if reason := lack():
        raise click.ClickException(reason)
    if keep:
        keep.mkdir(parents=True)
    with tempfile.TemporaryDirectory() as home:
        settings |= {"home": str(keep or home), "names": list(islice(cycle(only or CUTS), count))}
        status = run_in_sandbox("tests.faults.partitions.sandboxed", json.dumps(settings))
    raise SystemExit(status)


if __name__ == "__main__":
    main()
