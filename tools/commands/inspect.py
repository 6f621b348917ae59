"""`tapebook inspect`."""

import re
import time
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import nullcontext, suppress
from itertools import chain
from typing import Any

import click

from tapebook.engine.terms import MICROSECONDS
from tapebook.gateway.api.inspection.commands import METHOD_NAMES
from tapebook.gateway.api.inspection.log import LogFilter, log_entries, log_entry
from tapebook.gateway.api.inspection.orders import order_life
from tapebook.gateway.api.inspection.stats import journal_stats, snapshot_rows
from tapebook.gateway.config.fields import nearest
from tapebook.journal.reader import Journal
from tapebook.replay.folder import DataFolder
from tapebook.replay.moments import Moment, iso_time
from tapebook.replay.past import replica_at
from tapebook.tools import output
from tapebook.tools.options import data_option, json_option
from tapebook.tools.output import print_lines
from tapebook.tools.replaying import ID, TIMES, Bar, span_of, span_options

FOLLOW_PAUSE_SECONDS = 0.1

Fields = Mapping[str, Any]

_BARE = re.compile(r"[A-Za-z0-9_./:-]+")


@click.group("inspect")
def command() -> None:
    """Read the journal, in the API's words. Safe beside a running exchange."""


@command.command(epilog=TIMES)
@data_option()
@span_options
@click.option("--tail", type=ID, metavar="N", help="Start N commands before the journal's end.")
@click.option("--method", "methods", multiple=True, help="Only this method. May be repeated.")
@click.option("--user", type=ID, metavar="N", help="Only what this user sent or was touched by.")
@click.option("--market", metavar="NAME", help="Only this market.")
@click.option("--follow", "-f", is_flag=True, help="Wait for new commands, until Ctrl-C.")
@click.option("--json", "as_json", is_flag=True, help="Print a line of JSON for each command.")
def log(
    folder: DataFolder,
    first: str | None,
    last: str | None,
    tail: int | None,
    methods: tuple[str, ...],
    user: int | None,
    market: str | None,
    follow: bool,
    as_json: bool,
) -> None:
    """List commands, oldest first, each with how it ended."""
    for method in set(methods) - METHOD_NAMES:
        fault = f"the journal has no method {method!r}{nearest(method, METHOD_NAMES)}"
        raise click.BadParameter(fault, param_hint="--method")
    if tail is not None and first is not None:
        raise click.UsageError("give --tail or --from, not both")
    with (
        Journal(folder.journal) as journal,
        Bar("Replaying", journal) as bar,
        suppress(KeyboardInterrupt) if follow else nullcontext(),
    ):
        span = span_of(first, last, journal, follow)
        if market is not None and not follow:  # or else it may be added later
            _check_market(market, replica_at(folder, journal, progress=bar).engine.markets)
        if tail is not None:
            span = span._replace(after=Moment(max(journal.last_sequence() - tail, 0)))

        def wait() -> None:
            bar.close()
            output.check_reader()
            time.sleep(FOLLOW_PAUSE_SECONDS)

        wanted = LogFilter(span, frozenset(methods), user, market)
        entries = log_entries(folder, journal, wanted, bar, wait if follow else None)
        print_lines(bar.beside(map(output.json_line if as_json else _line, entries)), flush=follow)


@command.command()
@data_option()
@click.argument("sequence", type=ID)
@json_option
def show(folder: DataFolder, sequence: int, as_json: bool) -> None:
    """Show one command, with all that it caused."""
    with Journal(folder.journal) as journal, Bar("Replaying", journal) as bar:
        last = journal.last_sequence()
        entry = log_entry(folder, journal, sequence, bar) if 0 < sequence <= last else None
    if entry is None:
        raise click.ClickException(f"there is no command {sequence}: the journal has 1 to {last}")
    print_lines(output.json_lines(entry) if as_json else _story([entry], with_result=True))


@command.command()
@data_option()
@click.argument("order_id", type=ID, metavar="ID")
@json_option
def order(folder: DataFolder, order_id: int, as_json: bool) -> None:
    """Show the whole life of an order or a stop."""
    with Journal(folder.journal) as journal, Bar("Replaying", journal) as bar:
        entries = order_life(folder, journal, order_id, bar)
        first = next(entries, None) if order_id else None
        if first is None:
            raise click.ClickException(f"no order or stop has the id {order_id}")
        life = chain([first], entries)
        print_lines(bar.beside(output.json_array_lines(life) if as_json else _story(life)))


@command.command()
@data_option()
@json_option
def stats(folder: DataFolder, as_json: bool) -> None:
    """Count the journal's commands, by method, and its bytes."""
    with Journal(folder.journal) as journal, Bar("Reading", journal) as bar:
        found: dict[str, Any] = journal_stats(folder, journal, bar)
    if as_json:
        print_lines(output.json_lines(found))
        return
    rows = [{"method": name, "commands": count} for name, count in found.pop("methods").items()]
    found |= {name: _iso(found[name]) for name in ("first_time", "last_time")}
    print_lines([*output.field_lines(found), "", *output.table_lines(("method", "commands"), rows)])


@command.command()
@data_option()
@json_option
def snapshots(folder: DataFolder, as_json: bool) -> None:
    """List the snapshots, newest first, and say which a start could use."""
    with Journal(folder.journal) as journal:
        rows: list[dict[str, Any]] = list(snapshot_rows(folder, journal))
    columns = ("name", "sequence", "time", "bytes", "digest", "status")
    shown = (row | {"time": _iso(row["time"])} for row in rows)
    print_lines(output.json_array_lines(rows) if as_json else output.table_lines(columns, shown))


def _check_market(name: str, names: Collection[str]) -> None:
    if name not in names:
        fault = f"the journal has no market {name!r}{nearest(name, names)}"
        raise click.BadParameter(fault, param_hint="--market")


def _story(entries: Iterable[Fields], *, with_result: bool = False) -> Iterator[str]:
    for entry in entries:
        yield _line(entry)
        if entry["error"]:
            yield f"    {'cause':14}  {entry['error']['data']}"
        elif with_result:
            results = entry["result"] if isinstance(entry["result"], list) else [entry["result"]]
            for each in results:
                yield f"    {'result':14}  {_words(each) if isinstance(each, dict) else each}"
        for event in entry["events"]:
            fields = {name: value for name, value in event.items() if name != "event"}
            yield f"    {event['event']:14}  {_words(fields)}"


def _line(entry: Fields) -> str:
    result = entry["result"]
    if entry["error"]:
        ending = f"refused: {entry['error']['message']}"
    else:
        ending = f"order {result['id']}" if isinstance(result, dict) and "id" in result else "ok"
    if deals := sum(event["event"] == "deal" for event in entry["events"]):
        ending += f", {deals} deal{'s' * (deals > 1)}"
    call = f"{entry['method']} {_words(entry['params'])}".rstrip()
    return f"{entry['sequence']} {_iso(entry['time'])} {call} -> {ending}"


def _words(fields: Fields) -> str:
    """`name=value` for all that is set. Text is quoted unless it could be nothing else."""
    return " ".join(
        f"{name}={value if _is_bare(value) else output.json_line(value)}"
        for name, value in fields.items()
        if value not in (None, "", {})
    )


def _is_bare(value: object) -> bool:
    return isinstance(value, str) and _BARE.fullmatch(value) is not None


def _iso(seconds: float | None) -> str | None:
    return None if seconds is None else iso_time(round(seconds * MICROSECONDS))
