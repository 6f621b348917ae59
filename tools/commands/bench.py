"""`tapebook bench`."""

import click

from tapebook.tools.bench import (
    book,
    cluster,
    engine,
    feed,
    importing,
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
    engine,
    feed,
    importing,
    proof,
    pushes,
    replay,
    restart,
    serve,
    views,
):
    command.add_command(_module.command)
