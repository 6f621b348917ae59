"""The `tapebook` command. It exits 0, 1 for a failed check or refused call, or 2 for bad usage."""

import importlib
import io
import sys
from contextlib import suppress
from keyword import iskeyword

import click

from tapebook import __version__
from tapebook.gateway.config.errors import ConfigError
from tapebook.journal.errors import CommitError, DataError, ProcessIdTakenError, first_cause
from tapebook.tools.process_id import go_on_in_a_child

# Each is the `command` of the module of that name in `commands/`.
_COMMANDS = [
    "bench",
    "call",
    "check",
    "demo",
    "feed",
    "import",
    "inspect",
    "proof",
    "replay",
    "serve",
]
# More than the processes of an exchange that read its journal.
_OTHER_PROCESS_IDS = 100


class _Commands(click.Group):
    """Imports a command only when it is asked for, so that each starts quickly."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return _COMMANDS

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self.list_commands(ctx):
            return None
        module = importlib.import_module(
            f"tapebook.tools.commands.{cmd_name}{'_' * iskeyword(cmd_name)}"
        )
        command: click.Command = module.command
        return command


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, message="tapebook %(version)s")
def tapebook() -> None:
    """An event-sourced exchange server."""


def _run() -> None:
    # An id is refused when a journal is opened, which is before a command has done anything.
    for _ in range(_OTHER_PROCESS_IDS):
        with suppress(ProcessIdTakenError):
            tapebook(prog_name="tapebook")
        go_on_in_a_child()
    tapebook(prog_name="tapebook")


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")  # as JSON must be, whatever the locale is
    try:
        _run()
    except* MemoryError:
        click.echo("tapebook: out of memory", err=True)
        status = 1
    except* (ConfigError, DataError, CommitError, OSError) as errors:
        error = first_cause(errors)
        advice = error.advice if isinstance(error, DataError) else ""
        click.echo(f"tapebook: {error}{f'. {advice}' * bool(advice)}", err=True)
        status = 2 if isinstance(error, ConfigError) else 1
    sys.exit(status)
