"""Reports as lines of a table, CSV or JSON. In each of them, users' text stays text."""

import csv
import io
import json
import os
import re
import select
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice

import msgspec
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from tapebook.gateway.api.wire import encode

Row = Mapping[str, object]

# A table is laid out in memory, so a long one comes in pages.
PAGE_ROWS = 500
# No line is folded and no amount cut short to fit a terminal.
_WIDTH = 200_000
_TEXT_COLUMNS = {"asset", "business", "detail", "method", "name", "reference", "status"}
# Where a spreadsheet would see a formula, a number or a date. Some start a cell after a semicolon.
_NOT_TEXT = re.compile(r"^(?=\s*[=+\-@']|[\d\s.,:/eE%+-]*\d[\s.%]*$)|(?<=;)(?=[\s\"]*[=+\-@])")


def printable(text: str) -> str:
    """With JSON's escapes for whatever could forge a line or drive a terminal."""
    if text.isprintable():
        return text
    return "".join(each if each.isprintable() else json.dumps(each)[1:-1] for each in text)


def print_lines(lines: Iterable[str], *, flush: bool = False) -> None:
    """A reader that has had enough, as `head` does, ends it quietly."""
    try:
        for line in lines:
            print(printable(line), flush=flush)
        sys.stdout.flush()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def check_reader() -> None:
    """Raise BrokenPipeError if no one reads any more, even when there is nothing to write."""
    poll = select.poll()
    poll.register(sys.stdout, 0)
    if poll.poll(0):
        raise BrokenPipeError


def json_line(value: object) -> str:
    return encode(value).decode()


def json_lines(value: object) -> list[str]:
    return msgspec.json.format(encode(value)).decode().split("\n")


def json_array_lines(rows: Iterable[Row]) -> Iterator[str]:
    """One array, a row a line. If the rows fail midway it is left open, and so is not JSON."""
    held = None
    for row in rows:
        yield "[" if held is None else f"{held},"
        held = json_line(row)
    yield from ["[]"] if held is None else [held, "]"]


def csv_lines(columns: Sequence[str], rows: Iterable[Row]) -> Iterator[str]:
    yield ",".join(columns)
    for row in rows:
        line = io.StringIO()
        cells = (
            _NOT_TEXT.sub("'", printable(value))
            if isinstance(value := row[name], str) and name in _TEXT_COLUMNS
            else value
            for name in columns
        )
        csv.writer(line, lineterminator="").writerow(cells)
        yield line.getvalue()


def table_lines(columns: Sequence[str], rows: Iterable[Row]) -> Iterator[str]:
    remaining = iter(rows)
    yield from _page_lines(columns, list(islice(remaining, PAGE_ROWS)))
    while page := list(islice(remaining, PAGE_ROWS)):
        yield from ("", *_page_lines(columns, page))


def field_lines(fields: Row) -> list[str]:
    width = max(map(len, fields), default=0)
    return [f"{name:{width}}  {'-' if value is None else value}" for name, value in fields.items()]


def _page_lines(columns: Sequence[str], rows: list[Row]) -> list[str]:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for name in columns:
        table.add_column(name, justify="left" if name in _TEXT_COLUMNS else "right", no_wrap=True)
    for row in rows:
        cells = ("-" if row[name] is None else str(row[name]) for name in columns)
        table.add_row(*(Text(printable(cell)) for cell in cells))
    page = io.StringIO()
    Console(file=page, width=_WIDTH, height=PAGE_ROWS, color_system=None).print(table)
    return [line.rstrip() for line in page.getvalue().splitlines()]
