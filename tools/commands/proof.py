"""`tapebook proof`."""

import re
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path

import click

from tapebook.engine.commands import PublishProof
from tapebook.gateway.config.errors import ConfigError
from tapebook.gateway.config.reading import read_text
from tapebook.replay.proofs.checking import check_proof
from tapebook.replay.proofs.reading import Proof, ProofError, read_proof, read_report
from tapebook.replay.proofs.scheme import report_json, user_json
from tapebook.tools import output
from tapebook.tools.options import json_option

FILE_BYTES_MAX = 32 * 2**20

_FILE = click.Path(readable=False, path_type=Path)


@click.group("proof")
def command() -> None:
    """Check an exchange's proof of liabilities, as one of its users."""


def _public_key(context: click.Context, option: click.Parameter, text: str | None) -> bytes | None:
    if text is not None and not re.fullmatch("[0-9a-fA-F]{64}", text.strip()):
        raise click.BadParameter("a public key is 64 hexadecimal digits")
    return None if text is None else bytes.fromhex(text.strip())


@command.command()
@click.argument("proof_path", type=_FILE, metavar="PROOF")
@click.option(
    "--report",
    "report_path",
    type=_FILE,
    required=True,
    metavar="REPORT",
    help="The signed report, from `proof.report` or `proof:report`.",
)
@click.option(
    "--key",
    callback=_public_key,
    metavar="PUBLIC_KEY",
    help="The exchange's public key, from a source that you trust.",
)
@json_option
def check(proof_path: Path, report_path: Path, key: bytes | None, as_json: bool) -> None:
    """Check that a signed report counts a user's balances.

    PROOF is a JSON file, from `proof.get` or `proof:mine`. It needs no network and no data folder.
    Exits 1 if the check fails, and says why.
    """
    try:
        proof = read_proof(read_text(proof_path, FILE_BYTES_MAX))
        report = read_report(read_text(report_path, FILE_BYTES_MAX))
        check_proof(proof, report, key)
    except (ProofError, ConfigError) as error:
        failure = {"ok": False, "reason": str(error)}
        output.print_lines(output.json_lines(failure) if as_json else [f"FAILED: {error}"])
        raise click.exceptions.Exit(1) from None
    facts: dict[str, object] = {
        "ok": True,
        "user": user_json(proof.user),
        "balances": proof.balances,
    }
    facts |= {**report_json(report), "signer_proven": key is not None}
    output.print_lines(output.json_lines(facts) if as_json else _lines(proof, report, key))


def _lines(proof: Proof, report: PublishProof, key: bytes | None) -> Iterator[str]:
    rows = [
        {"asset": asset, "this user": proof.balances[asset], "all users": total}
        for asset, total in report.totals
    ]
    yield from (*output.table_lines(["asset", "this user", "all users"], rows), "")
    yield from output.field_lines(
        {
            "user": proof.user,
            "sequence": report.sequence,
            "time": f"{datetime.fromtimestamp(report.time, UTC):%Y-%m-%d %H:%M:%S} UTC",
            "root": report.root.hex(),
            "signer": report.public_key.hex(),
        }
    )
    yield ""
    yield f"The report's totals count these balances of user {proof.user} in full."
    yield "Make sure that the id is yours, and that the balances are what you had at that time."
    yield "Compare the root with one published elsewhere, or you may have a report of your own."
    if key is None:
        yield "The signer is unproven: anyone can sign a report. --key takes the exchange's own."
    else:
        yield "The report is signed by the key that you gave."
    yield "This proves what the exchange says it owes, not what its wallets hold."
    yield "ok"
