"""`tapebook import`."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click

from tapebook.engine.money import format_decimal, parse_decimal
from tapebook.gateway.config.extras import require
from tapebook.gateway.config.journaled import settings_of
from tapebook.gateway.config.reading import decode_text, read_config
from tapebook.gateway.config.syntax import is_json_text
from tapebook.gateway.config.template import config_text
from tapebook.replay.folder import DataFolder
from tapebook.tools.client.backend import Client
from tapebook.tools.client.errors import ClientError
from tapebook.tools.importing import balances
from tapebook.tools.importing.balances import Credit
from tapebook.tools.importing.numbers import MARKS
from tapebook.tools.importing.sheet import Doubt, Sheet
from tapebook.tools.importing.viabtc.location import HISTORY_PASSWORD, Location, parse_location
from tapebook.tools.options import backend_options, data_option, json_option
from tapebook.tools.output import Row, field_lines, json_lines, print_lines, printable, table_lines
from tapebook.tools.replaying import Bar

FILE_BYTES_MAX = 256 * 2**20
_TOTALS = ("asset", "rows", "total", "done_before")


@click.group("import")
def command() -> None:
    """Bring data in from elsewhere."""


def _location(context: click.Context, option: click.Parameter, url: str | None) -> Location | None:
    own = [HISTORY_PASSWORD] if option.name == "history" else []
    try:
        return None if url is None else parse_location(url, *own)
    except ValueError as error:
        raise click.BadParameter(str(error)) from None


@command.command("viabtc")
@click.option(
    "--config",
    type=click.Path(path_type=Path),
    required=True,
    metavar="FILE",
    help="The match engine's config.json, or a TOML config with the same assets and markets.",
)
@click.option(
    "--log",
    required=True,
    callback=_location,
    metavar="URL",
    help="The database of slices and operations: mysql://USER@HOST:PORT/NAME.",
)
@click.option("--history", callback=_location, metavar="URL", help="The database of history.")
@data_option()
@click.option(
    "--partial-history",
    is_flag=True,
    help="Carry a history that has gaps, and list them. The live state must still add up.",
)
@json_option
def import_viabtc(
    config: Path,
    log: Location,
    history: Location | None,
    folder: DataFolder,
    partial_history: bool,
    as_json: bool,
) -> None:
    """Make a new data folder of a stopped ViaBTC server's databases, which are only read.

    It carries balances, open orders, ids, once-only deposit ids and history. The password comes
    from TAPEBOOK_MYSQL_PASSWORD, or for a history with its own from
    TAPEBOOK_MYSQL_HISTORY_PASSWORD. If the source does not add up, it exits 1 and leaves nothing
    that `serve` would take.
    """
    require("pymysql", "mysql", "import viabtc", "PyMySQL")
    from tapebook.tools.importing.viabtc.moving import import_exchange

    settings = settings_of(read_config(config))
    text = decode_text(config.read_bytes())
    if is_json_text(text) or not text:  # a pipe can be read only once
        text = config_text(settings)
    with Bar("Connecting") as bar:
        report = import_exchange(folder, settings, text, log, history, partial_history, bar)
    fields = report._asdict()
    print_lines(json_lines(fields) if as_json else _report_lines(fields, folder))


def _report_lines(fields: dict[str, Any], folder: DataFolder) -> Iterator[str]:
    for table in (fields.pop("reconciliation"), fields.pop("history")):
        yield from (*table_lines(list(table[0]), table), "")
    gaps, notes = fields.pop("gaps"), fields.pop("notes")
    yield from (*field_lines(fields), "")
    yield from (f"Gap: {each}" for each in gaps)
    yield from (f"Note: {each}" for each in notes)
    yield f"The books agree with the source. Start with: tapebook serve --data {folder.path}"


@command.command("balances")
@click.argument("file", type=click.Path(exists=True, dir_okay=False, path_type=Path))
@backend_options
@click.option(
    "--dry-run", is_flag=True, help="Check the file and print its totals, but credit nothing."
)
@click.option(
    "--decimal",
    type=click.Choice(list(MARKS)),
    help="The decimal mark, where the file does not show it.",
)
@json_option
def import_balances(
    file: Path, url: str, token: str, dry_run: bool, decimal: str | None, as_json: bool
) -> None:
    """Credit balances from a CSV file with the columns user_id, asset and balance.

    The whole file is checked first, and with any doubt nothing is credited. Each row is credited
    once, on account 0 under the business "migration" and the id 1, so it is safe to run again.
    """
    with file.open("rb") as opened:
        if len(data := opened.read(FILE_BYTES_MAX + 1)) > FILE_BYTES_MAX:
            raise click.ClickException(f"the file is over {FILE_BYTES_MAX} bytes; split it")
    sheet = Sheet(decode_text(data), balances.COLUMNS)
    try:
        client = Client(url, token=token, timeout=60)
    except ValueError as error:
        raise click.UsageError(str(error)) from None
    try:
        with client:
            totals = _import(client, sheet, MARKS.get(decimal or ""), dry_run)
    except ClientError as error:
        raise click.ClickException(printable(f"{error}; it is safe to run this again")) from None
    ending = (
        "Nothing was credited, for this was a dry run." if dry_run else "Every row is credited."
    )
    print_lines(
        json_lines({"dry_run": dry_run, "totals": totals})
        if as_json
        else [*table_lines(_TOTALS, totals), "", ending]
    )


def _import(client: Client, sheet: Sheet, mark: str | None, is_dry: bool) -> list[Row]:
    assets = client.call("asset.list")
    if not isinstance(assets, dict):
        raise click.ClickException("--url speaks the classic dialect: end it in /main instead")
    places = {name: each["prec_save"] for name, each in assets.get("0", {}).items()}
    reader = balances.Reader(sheet, places, mark)
    for note in sheet.notes + ["the decimal mark is a comma"] * reader.is_comma_inferred:
        click.echo(printable(note), err=True)
    done: set[Credit] = set()
    for batch in balances.in_batches(reader.credits):
        for each, before in zip(batch, balances.credited_before(client, batch), strict=True):
            if before == each.amount:
                done.add(each)
            elif before is not None:
                reader.doubts.append(
                    Doubt(each.line, f"it was credited before, but with {before:f}")
                )
    _stop_for(reader.doubts, "nothing was credited")
    if not reader.credits:
        raise click.ClickException("the file has no rows below its header")
    owed = [] if is_dry else [each for each in reader.credits if each.amount and each not in done]
    refused = [
        each for batch in balances.in_batches(owed) for each in balances.credit(client, batch)
    ]
    _stop_for(refused, "all other rows were credited")
    return _totals(reader.credits, done, places)


def _stop_for(doubts: list[Doubt], consequence: str) -> None:
    for line, text in sorted(doubts):
        click.echo(printable(f"line {line}: {text}"), err=True)
    if doubts:
        raise click.ClickException(f"the lines above need mending; {consequence}")


def _totals(credits: list[Credit], done: set[Credit], places: dict[str, int]) -> list[Row]:
    rows, before = Counter(each.asset for each in credits), Counter(each.asset for each in done)
    units: Counter[str] = Counter()
    for each in credits:
        units[each.asset] += parse_decimal(f"{each.amount:f}", places[each.asset])
    return [
        dict(
            zip(
                _TOTALS,
                (name, rows[name], format_decimal(units[name], places[name]), before[name]),
                strict=True,
            )
        )
        for name in sorted(rows)
    ]
