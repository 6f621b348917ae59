"""`tapebook import`."""

from collections import Counter
from pathlib import Path

import click

from tapebook.engine.money import format_decimal, parse_decimal
from tapebook.gateway.config.reading import decode_text
from tapebook.tools.client.backend import Client
from tapebook.tools.client.errors import ClientError
from tapebook.tools.importing import balances
from tapebook.tools.importing.balances import Credit
from tapebook.tools.importing.numbers import MARKS
from tapebook.tools.importing.sheet import Doubt, Sheet
from tapebook.tools.options import backend_options, json_option
from tapebook.tools.output import Row, json_lines, print_lines, printable, table_lines

FILE_BYTES_MAX = 256 * 2**20
_TOTALS = ("asset", "rows", "total", "done_before")


@click.group("import")
def command() -> None:
    """Bring data in from elsewhere."""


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
    places = {
        name: each["prec_save"] for name, each in client.call("asset.list").get("0", {}).items()
    }
    reader = balances.Reader(sheet, places, mark)
    for note in sheet.notes:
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
