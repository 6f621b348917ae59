"""What the benchmarks share on the command line: options, progress, and how figures are shown."""

import json
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import TypeVar

import click

from tapebook.engine.engine import COMPILED
from tapebook.tools.options import Function

Item = TypeVar("Item")


def steps(items: Iterable[Item], title: str) -> Iterator[Item]:
    """No thread draws this, so that nothing runs beside what is being timed."""
    with click.progressbar(
        list(items), label=title, file=sys.stderr, hidden=not sys.stderr.isatty()
    ) as bar:
        yield from bar


def report(figures: Mapping[str, object], as_json: bool) -> None:
    figures = {"compiled": COMPILED, **figures}
    if as_json:
        click.echo(json.dumps(figures))
        return
    rows = list(_rows(figures, ""))
    width = max(len(name) for name, _ in rows)
    for name, text in rows:
        click.echo(f"{name:<{width}}  {text:>12}".rstrip())


def _rows(figures: Mapping[str, object], indent: str) -> Iterator[tuple[str, str]]:
    for key, value in figures.items():
        name = indent + key.replace("_", " ")
        if isinstance(value, Mapping):
            yield name, ""
            yield from _rows(value, indent + "  ")
        elif isinstance(value, bool | str):
            yield name, str(value).lower()
        else:
            yield name, f"{value:,.2f}" if isinstance(value, float) else f"{value:,}"


def count_option(
    flag: str, name: str, default: int, text: str, low: int = 1
) -> Callable[[Function], Function]:
    bounds = click.IntRange(low, 20_000_000)
    return click.option(flag, name, type=bounds, default=default, show_default=True, help=text)


commands_option = count_option("--commands", "count", 200_000, "The length of the seeded flow.")
rounds_option = count_option("--rounds", "rounds", 7, "Figures are medians of this many.")
seed_option = count_option("--seed", "seed", 1, "Seeds the flow.", low=0)
seconds_option = click.option(
    "--seconds",
    type=click.FloatRange(0.05, 600),
    default=4,
    show_default=True,
    help="How long each load lasts.",
)
