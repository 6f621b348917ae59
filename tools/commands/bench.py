"""`tapebook bench`."""

import click

from tapebook.tools.bench import (
    book,
    cluster,
    endurance,
    engine,
    feed,
    importing,
    past,
    proof,
    pushes,
    replay,
    restart,
    serve,
    views,
)


@click.group("bench")
def command() -> None:
    """Measure this machine. Each benchmark runs its baseline beside it."""


for _module in (
    book,
    cluster,
    endurance,
    engine,
    feed,
    importing,
    past,
    proof,
    pushes,
    replay,
    restart,
    serve,
    views,
):
    command.add_command(_module.command)
