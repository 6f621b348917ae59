"""`tapebook replay`."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path

import click

from tapebook.gateway.api.errors import RpcError
from tapebook.gateway.api.inspection.queries import answer, live_method
from tapebook.gateway.api.wire import decode
from tapebook.journal.errors import DataError
from tapebook.journal.reader import Journal
from tapebook.replay import audit, rebuilding, statements
from tapebook.replay.collector import loading
from tapebook.replay.copies import archiving
from tapebook.replay.copies.backup import back_up
from tapebook.replay.copies.filling import OTHER_SUFFIX
from tapebook.replay.copies.restore import Restored, restore
from tapebook.replay.copies.source import Source
from tapebook.replay.folder import DataFolder
from tapebook.replay.past import replica_at
from tapebook.tools import output
from tapebook.tools.options import data_option, json_option
from tapebook.tools.output import Row, print_lines
from tapebook.tools.replaying import (
    ID,
    TIMES,
    Bar,
    give_way,
    moment_of,
    moment_option,
    span_of,
    span_options,
)

_FOLDER = click.Path(file_okay=False, path_type=Path)
_at_option = moment_option("--at", "at", "As of just after this.  [default: the journal's end]")
_AFTER_FAILURE = (
    "If the journal is at fault, `tapebook replay repair` joins it with a backup or another "
    "node's folder. docs/recovery.md says what to do for each failure."
)
_ROOT_UNCHECKED = "Its root is unchecked, for that takes the master key that made it"
_csv_option = click.option("--csv", "as_csv", is_flag=True, help="Print CSV.")


@click.group("replay")
def command() -> None:
    """Audit the journal, read the past, back up, restore and repair.

    All but `rebuild` and `repair` are safe beside a running exchange.
    """


@command.command()
@data_option()
@click.option(
    "--expect-head",
    "heads",
    multiple=True,
    metavar="HASH",
    help="Fail unless this head, noted earlier, is in the chain. May be repeated.",
)
@click.option(
    "--require-solvent", is_flag=True, help="Fail if the house is below zero in any asset."
)
@click.option("--views", is_flag=True, help="Also compare the views with those of a replay.")
@json_option
def verify(
    folder: DataFolder, heads: tuple[str, ...], require_solvent: bool, views: bool, as_json: bool
) -> None:
    """Replay everything, and prove it.

    Checks the hash chain, the leader's checksums, each snapshot, each report of liabilities and
    the invariants, and reconciles each asset. Exits 1 if a check fails, and names the first bad
    sequence.
    """
    if not all(re.fullmatch("[0-9a-fA-F]{64}", head) for head in heads):
        raise click.BadParameter("a head is 64 hexadecimal digits", param_hint="--expect-head")
    give_way()
    try:
        with Journal(folder.journal) as journal, Bar("Verifying", journal) as bar, loading():
            report = audit.audit(folder, journal, map(bytes.fromhex, heads), bar, with_views=views)
    except DataError as error:
        if as_json:
            print_lines(output.json_lines(audit.unreadable(error)._asdict()))
        raise
    is_damaged = not report.ok
    if require_solvent and not report.solvent and report.reconciliation:
        failure = audit.Failure(None, "the house is below zero")
        report = report._replace(ok=False, failures=[*report.failures, failure])
    print_lines(output.json_lines(report._asdict()) if as_json else _audit_lines(report))
    if is_damaged and not as_json:
        click.echo(_AFTER_FAILURE, err=True)
    if not report.ok:
        raise click.exceptions.Exit(1)


def _audit_lines(report: audit.Report) -> Iterator[str]:
    if report.reconciliation:
        yield from (*output.table_lines(list(report.reconciliation[0]), report.reconciliation), "")
    names = ("sequence", "head", "digest", "snapshots")
    yield from output.field_lines({name: getattr(report, name) for name in names})
    for head, sequence in report.expected_heads.items():
        if sequence is not None:
            yield f"The head {head} is in the chain, at sequence {sequence}."
    if report.views is not None:
        yield f"The views agree with a replay, at sequence {report.views}."
    for proof in report.proofs:
        root = "So does its root" if proof["root_checked"] else _ROOT_UNCHECKED
        yield f"The report of liabilities at {proof['sequence']} agrees in head and totals. {root}."
    if report.unchecked:
        first = report.sequence - report.unchecked + 1
        yield f"No checksum of the leader's covers commands {first} to {report.sequence}."
    for row in report.reconciliation:
        if row["house"].startswith("-"):
            yield f"NOT SOLVENT: the house has {row['house']} {row['asset']}, and users hold that."
    for failure in report.failures:
        place = "" if failure.sequence is None else f" at sequence {failure.sequence}"
        yield f"FAILED{place}: {failure.reason}"
    if report.ok:
        yield "ok"


@command.command(epilog=TIMES)
@data_option()
@_at_option
@click.option("--dialect", type=click.Choice(["main", "classic"]), default="main")
@click.option("--json", "as_json", is_flag=True, help="Print the JSON on one line.")
@click.argument("name", metavar="METHOD")
@click.argument("params", default="[]", metavar="[PARAMS_JSON]")
def query(
    folder: DataFolder, at: str | None, dialect: str, as_json: bool, name: str, params: str
) -> None:
    """Print a live-state method's result, as of any moment."""
    try:
        given = decode(params.encode(errors="replace"))
    except RpcError:
        given = None
    if not isinstance(given, list):
        raise click.BadParameter("it must be a JSON array, such as [1]", param_hint="PARAMS_JSON")
    place = ""
    try:
        method = live_method(name, dialect)
        with Journal(folder.journal) as journal, Bar("Replaying", journal) as bar, loading():
            moment = moment_of(at, journal, "--at")
            state = replica_at(folder, journal, moment, bar).engine
            place = f" (at sequence {state.sequence})"
            result = answer(method, given, state, moment)
    except RpcError as error:
        raise click.ClickException(f"{error.code}, {error}{place}") from None
    print_lines([output.json_line(result)] if as_json else output.json_lines(result))


@command.command(epilog=TIMES)
@data_option()
@click.option("--user", type=ID, required=True, metavar="N", help="The user's id.")
@span_options
@_csv_option
@json_option
def statement(
    folder: DataFolder, user: int, first: str | None, last: str | None, as_csv: bool, as_json: bool
) -> None:
    """List a user's every balance change, oldest first."""
    with Journal(folder.journal) as journal, Bar("Replaying", journal) as bar:
        rows = statements.statement(folder, journal, user, span_of(first, last, journal), bar)
        print_lines(bar.beside(_listing(as_csv, as_json)(statements.STATEMENT_COLUMNS, rows)))


@command.command(epilog=TIMES)
@data_option()
@_at_option
@_csv_option
@json_option
def balances(folder: DataFolder, at: str | None, as_csv: bool, as_json: bool) -> None:
    """List every balance that is not zero, exactly."""
    listing = _listing(as_csv, as_json)
    with Journal(folder.journal) as journal, Bar("Replaying", journal) as bar, loading():
        replica = replica_at(folder, journal, moment_of(at, journal, "--at"), bar)
    print_lines(listing(statements.BALANCE_COLUMNS, statements.balances(replica.engine)))


def _listing(
    as_csv: bool, as_json: bool
) -> Callable[[Sequence[str], Iterable[Row]], Iterator[str]]:
    if as_csv and as_json:
        raise click.UsageError("give --csv or --json, not both")
    if as_json:
        return lambda columns, rows: output.json_array_lines(rows)
    return output.csv_lines if as_csv else output.table_lines


@command.command()
@data_option()
@json_option
def rebuild(folder: DataFolder, as_json: bool) -> None:
    """Make the read models and a snapshot from the journal alone.

    Stop the exchange first. Damaged snapshots are deleted. The trees of liabilities are built
    again too, if their master key is in the folder.
    """
    with Journal(folder.journal) as journal, Bar("Rebuilding", journal) as bar:
        rebuilt = rebuilding.rebuild(folder, journal, bar)
    _report(rebuilt._asdict(), as_json)


@command.command()
@data_option()
@click.option("--to", "path", type=_FOLDER, required=True, metavar="PATH", help="The backup.")
@click.option(
    "--with-secrets",
    is_flag=True,
    help="Also copy master.key, and tapebook.toml, which may hold tokens.",
)
@click.option(
    "--verify",
    "is_verified",
    is_flag=True,
    help="Then audit the whole backup, which finds damage in what it held before.",
)
@json_option
def backup(
    folder: DataFolder, path: Path, with_secrets: bool, is_verified: bool, as_json: bool
) -> None:
    """Copy the journal, its archives and a snapshot.

    PATH is a new or empty folder, or an earlier backup, which gets only what it lacks.
    """
    give_way()
    with Journal(folder.journal) as journal, Bar("Copying", journal) as bar:
        made = back_up(folder, journal, DataFolder(path), with_secrets, bar)
    if is_verified:
        _verify_backup(DataFolder(path))
    _report(made._asdict(), as_json)
    if made.left_out:
        names = " and ".join(made.left_out)
        click.echo(f"Left out: {names}. Keep a copy elsewhere, or give --with-secrets.", err=True)


def _verify_backup(backup: DataFolder) -> None:
    with Journal(backup.journal) as journal, Bar("Verifying", journal) as bar, loading():
        failures = audit.audit(backup, journal, progress=bar).failures
    if failures:
        raise DataError(
            f"the backup {backup.path} has what was new, but is damaged at sequence "
            f"{failures[0].sequence}: {failures[0].reason}. Back up into a new folder, and keep "
            "this one until that has passed `--verify`"
        )


@command.command("restore", epilog=TIMES)
@click.option(
    "--from",
    "path",
    type=_FOLDER,
    required=True,
    metavar="PATH",
    help="A backup, or a data folder, which may be damaged after --until.",
)
@data_option()
@moment_option("--until", "until", "Give up all that came after this.")
@json_option
def restore_command(path: Path, folder: DataFolder, until: str | None, as_json: bool) -> None:
    """Make a new data folder from a backup.

    DIR must be missing or empty: nothing is ever overwritten.
    """
    with Source(DataFolder(path)) as source, Bar("Restoring", source) as bar, loading():
        made = restore([source], folder, moment_of(until, source, "--until"), bar)
    _report_restored(made, folder, as_json)


@command.command(epilog=TIMES)
@data_option()
@click.option(
    "--from",
    "other_path",
    type=_FOLDER,
    required=True,
    metavar="OTHER",
    help="A backup, or another node's data folder. It may be damaged too, in other places.",
)
@click.option(
    "--to", "path", type=_FOLDER, required=True, metavar="NEW", help="A new or empty folder."
)
@moment_option("--until", "until", "Give up all that came after this.")
@json_option
def repair(
    folder: DataFolder, other_path: Path, path: Path, until: str | None, as_json: bool
) -> None:
    """Make one sound data folder out of two damaged or partial copies.

    Each batch is taken from a copy in which it fits the hash chain. Neither copy is changed. Stop
    the exchange that runs on DIR first.
    """
    if folder.path.resolve() == other_path.resolve():
        raise click.BadParameter("it must be another folder than --data", param_hint="--from")
    if folder.is_locked():
        raise DataError(f"{folder.path} is in use: stop it, or its next commands would be left out")
    with Source(folder) as damaged, Source(DataFolder(other_path)) as other:
        longer = max(damaged, other, key=Source.last_sequence)
        moment = moment_of(until, longer, "--until")
        with Bar("Repairing", longer) as bar, loading():
            made = restore([damaged, other], DataFolder(path), moment, bar, as_same_node=True)
    _report_restored(made, DataFolder(path), as_json)
    for source in (damaged, other):
        if until is None and not source.is_end_known:
            click.echo(
                f"The end of the journal in {source.folder.path} cannot be read. Nothing shows "
                f"that it went past sequence {made.sequence}, but compare with your own records.",
                err=True,
            )


def _report_restored(made: Restored, folder: DataFolder, as_json: bool) -> None:
    _report(made._asdict(), as_json)
    for name in made.secrets:
        if name.endswith(OTHER_SUFFIX):
            click.echo(
                f"The copies differ: the one not in use is kept as {folder.path / name}.", err=True
            )
    if made.api_keys and folder.master_key.name not in made.secrets:
        click.echo(f"No API key works until you put back {folder.master_key}.", err=True)
    if made.proofs and folder.master_key.name not in made.secrets:
        click.echo(f"No proof is built or served until you put back {folder.master_key}.", err=True)
    if folder.config.name not in made.secrets:
        click.echo("No config was restored: put yours back, or `serve` writes one.", err=True)


@command.command()
@data_option()
@json_option
def archive(folder: DataFolder, as_json: bool) -> None:
    """Compress the journal behind the newest snapshot.

    That snapshot is first proven by a replay. The leader then trims its live store: at once if it
    is running, or else after its next start.
    """
    give_way()
    with Journal(folder.journal) as journal, Bar("Verifying", journal) as bar, loading():
        names = [each.path.name for each in archiving.archive(folder, journal, bar)]
        through = archiving.archived_position(journal).sequence
    _report({"sequence": through, "archives": names}, as_json)
    if not names:
        click.echo("No good snapshot is past the archives: `asset.backup` takes one.", err=True)


def _report(fields: Row, as_json: bool) -> None:
    shown = {
        name: (" ".join(value) or None) if isinstance(value, list) else value
        for name, value in fields.items()
    }
    print_lines(output.json_lines(fields) if as_json else output.field_lines(shown))
