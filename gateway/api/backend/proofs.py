"""Proofs of liabilities"""

from contextlib import suppress

from tapebook.engine.commands import PublishProof, RequestProof
from tapebook.engine.outcomes import Stamp
from tapebook.engine.proofs import REPORTS_MAX
from tapebook.engine.refusals import Refusal
from tapebook.engine.state import State
from tapebook.gateway.api.backend import MAIN
from tapebook.gateway.api.backend.parameters import COUNT, USER
from tapebook.gateway.api.backend.shapes import Json
from tapebook.gateway.api.errors import invalid, unavailable
from tapebook.gateway.api.methods import LIGHT_WEIGHT_MAX, Source
from tapebook.gateway.api.params import Param
from tapebook.replay.proofs.rows import TreeError
from tapebook.replay.proofs.scheme import report_json
from tapebook.replay.proofs.shelf import opened_tree, tree_path

SEQUENCE = Param("sequence", COUNT, None, "none means that of the newest report")


def request_json(stamp: Stamp) -> Json:
    return {"sequence": stamp.sequence}


@MAIN.write("proof.publish", show=request_json, errors={Refusal.TOO_MANY_PROOFS: 10})
def publish() -> RequestProof:
    """Asks for a [proof of liabilities](proofs.md) of this very moment, and gives its `sequence`.

    Its tree is built beside the trading, and then its report is signed and journaled.
    """
    return RequestProof()


@MAIN.query("proof.report", SEQUENCE)
def report(source: Source, sequence: int | None) -> Json:
    """`sequence`, `head`, `time`, `totals` by asset, `root`, `public_key` and `signature`.

    Error 3 until it is built. The newest seven are kept.
    """
    return report_json(_published(source.state, sequence))


def reads_a_file(*_: object) -> int:
    """A weight that sends a query to the views follower, which may wait for a disk."""
    return LIGHT_WEIGHT_MAX + 1


@MAIN.query("proof.get", USER, SEQUENCE, weight=reads_a_file)
def get(source: Source, user: int, sequence: int | None) -> Json:
    """The user's proof: `sequence`, `user`, `balances` by asset, and `leaves`.

    Error 3 while its tree is being built, and error 1 for a user who was owed nothing.
    """
    published = _published(source.state, sequence)
    sequence = published.sequence
    if source.folder is None:
        raise invalid("a proof is read from its tree, which needs a server")
    with suppress(OSError, TreeError), opened_tree(tree_path(source.folder, sequence)) as tree:
        if tree.report == published:
            if (proof := tree.proof_of(user)) is None:
                raise invalid(f"user {user} was owed nothing at sequence {sequence}")
            return proof
    raise unavailable(f"the tree at sequence {sequence} is not built on this node yet")


def _published(state: State, sequence: int | None) -> PublishProof:
    if sequence is None:
        if reports := state.proofs.reports():
            return reports[-1]
        raise unavailable("no proof of liabilities has been published yet")
    request = state.proofs.requests.get(sequence)
    if request is None:
        raise invalid(f"sequence: none of the newest {REPORTS_MAX} proofs is at {sequence}")
    if request.report is None:
        raise unavailable(f"the proof at sequence {sequence} is not built yet")
    return request.report
