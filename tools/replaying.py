"""What the commands that read a journal share: their options, and a progress bar."""

import os
import re
import sys
from collections.abc import Callable, Iterable, Iterator
from typing import Protocol, Self

import click
from rich import progress as bars
from rich.console import Console

from tapebook.engine.terms import ID_MAX
from tapebook.replay.moments import END, Moment, Span, parse_moment
from tapebook.tools.options import Function

ID = click.IntRange(0, ID_MAX)
NICENESS = 10
TIMES = (
    "A TIME is ISO 8601 (UTC unless it has a zone) or Unix seconds. A whole number that the "
    "journal reaches is a SEQUENCE; write 1900000000.0 to be sure of a time."
)
_LIKE_A_DATE = re.compile(r"20\d\d(0[1-9]|1[012])(0[1-9]|[12]\d|3[01])")


class Ending(Protocol):
    """A journal, or what is left of one."""

    def last_sequence(self) -> int: ...


def moment_option(name: str, parameter: str, text: str) -> Callable[[Function], Function]:
    return click.option(name, parameter, metavar="SEQUENCE|TIME", help=text)


def span_options(function: Function) -> Function:
    first = moment_option("--from", "first", "Start here.")
    last = moment_option("--to", "last", "End with this sequence, or just before this time.")
    return first(last(function))


def moment_of(text: str | None, journal: Ending, option: str) -> Moment:
    try:
        return END if text is None else parse_moment(text, journal.last_sequence())
    except ValueError as error:
        raise click.BadParameter(str(error), param_hint=option) from None


def span_of(
    first: str | None, last: str | None, journal: Ending, is_followed: bool = False
) -> Span:
    """A range may end past the journal's end. Only one that is followed may start far past it."""

    def end_of(text: str | None, option: str) -> Moment | None:
        if text is not None and re.fullmatch("[0-9]{1,9}", text):
            is_next = int(text) == journal.last_sequence() + 1
            if is_next or ((option == "--to" or is_followed) and not _LIKE_A_DATE.fullmatch(text)):
                return Moment(int(text))
        return None if text is None else moment_of(text, journal, option)

    start, end = end_of(first, "--from"), end_of(last, "--to")
    if start is not None and end is not None and start.is_time == end.is_time and start > end:
        raise click.BadParameter("it comes before --from", param_hint="--to")
    return Span.between(start, end)


class Bar:
    """A `Progress` that shows on standard error, if that is a terminal."""

    def __init__(self, label: str, journal: Ending | None = None) -> None:
        self._bars = bars.Progress(
            *bars.Progress.get_default_columns(),
            bars.MofNCompleteColumn(),
            console=Console(stderr=True),
            transient=True,
            redirect_stdout=False,
        )
        self._task = self._bars.add_task(label, total=journal.last_sequence() if journal else None)
        self._is_shown = sys.stderr.isatty()

    def __enter__(self) -> Self:
        if self._is_shown:
            self._bars.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        if self._is_shown:
            self._is_shown = False
            self._bars.stop()

    def begin(self, label: str, total: int) -> None:
        """Start again, for the next stage of the work."""
        self._bars.reset(self._task, total=total, description=label)

    def __call__(self, sequence: int) -> None:
        if self._is_shown:
            self._bars.update(self._task, completed=sequence)

    def beside(self, lines: Iterable[str]) -> Iterator[str]:
        """The lines. Unless they go to a file, the bar makes way for the first of them."""
        may_share_terminal = not sys.stdout.seekable() or sys.stdout.isatty()
        for line in lines:
            if may_share_terminal:
                self.close()
            yield line


def give_way() -> None:
    """For long work beside a server, whose orders would otherwise wait for a core."""
    os.nice(NICENESS)
