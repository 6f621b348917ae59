"""Reports and proofs from an `Exchange`, or from a running server."""

import io
import json
import tempfile

from tapebook.replay.master_key import MasterKey
from tapebook.replay.proofs.checking import check_proof
from tapebook.replay.proofs.reading import ProofError, read_proof, read_report
from tapebook.replay.proofs.rows import RowReader, RowWriter
from tapebook.replay.proofs.scheme import report_json
from tapebook.replay.proofs.tree import Tree, grow_tree
from tests.support.server import wait_until

MASTER_TEXT = bytes(range(32)).hex()
MASTER = MasterKey(bytes.fromhex(MASTER_TEXT))


def tree_bytes(engine, master=MASTER, journal_id=bytes(16)):
    file = io.BytesIO()
    rows = RowWriter(file)
    grow_tree(engine, journal_id, bytes(range(32, 64)), master, rows.add)
    rows.finish()
    return file.getvalue()


def proven(engine, **options):
    """The report on the engine's state, and each user's proof by id."""
    with tempfile.TemporaryFile(buffering=0) as file:
        file.write(tree_bytes(engine, **options))
        tree = Tree(RowReader(file))
        proofs = {user: tree.proof_of(user) for user in engine.ledger.users}
    return report_json(tree.report), proofs


def asked(exchange):
    """Ask an `Exchange` for a proof, and give the report that is then due."""
    exchange.call("proof.publish")
    return grow_tree(exchange.engine, bytes(16), bytes(32), MASTER)


def as_text(document):
    return document if isinstance(document, str) else json.dumps(document)


def fault_of(proof, report):
    """Why the check fails, or None. Each is a document or its text."""
    try:
        return check_proof(read_proof(as_text(proof)), read_report(as_text(report)))
    except ProofError as error:
        return str(error)


def once_built(server, method, *params):
    def attempt():
        reply = server.reply(method, *params)
        assert reply["error"] is None or reply["error"]["code"] in (3, 5), reply
        return reply["result"]

    return wait_until(attempt, 120)


def publish(server):
    """Give the report."""
    return once_built(server, "proof.report", server.call("proof.publish")["sequence"])
