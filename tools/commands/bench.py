"""`tapebook bench`."""

import click

from tapebook.gateway.discovery import modules_of


@click.group("bench")
def command() -> None:
    """Measure this machine. Each benchmark runs its baseline beside it."""


for _module in modules_of("tapebook.tools.bench"):
    if hasattr(_module, "command"):
        command.add_command(_module.command)
