"""Whether a proof and a report, which a dishonest exchange may have made, hold together."""

from tapebook.engine.commands import PublishProof
from tapebook.replay.proofs import scheme
from tapebook.replay.proofs.reading import Proof, ProofError, Step
from tapebook.replay.proofs.scheme import LEFT, Node
from tapebook.replay.proofs.signing import is_signed


def check_proof(proof: Proof, report: PublishProof, public_key: bytes | None = None) -> None:
    """Raises ProofError. `public_key` is the exchange's, from some other source."""
    if public_key not in (None, report.public_key):
        raise ProofError(f"the report names another signer, {report.public_key.hex()}")
    if not is_signed(report):
        raise ProofError("the report's signature is not valid: it is changed or forged")
    if proof.sequence != report.sequence:
        raise ProofError(
            f"the proof is of sequence {proof.sequence}, and the report of {report.sequence}"
        )
    totals = dict(report.totals)
    for index, leaf in enumerate(proof.leaves):
        place = f"proof.leaves[{index}]"
        digest = scheme.leaf_hash(leaf.salt, proof.user, index + 1, len(proof.leaves), leaf.amounts)
        root = _climb(Node(digest, leaf.amounts), leaf.path, place)
        if root.hash != report.root:
            raise ProofError(f"{place} does not lead to the report's root")
        if scheme.with_zeros(root.sums, totals) != totals:
            raise ProofError(f"the sums along {place} do not come to the report's totals")
    owed = scheme.added(*(leaf.amounts for leaf in proof.leaves))
    if scheme.with_zeros(owed, totals) != proof.balances:
        raise ProofError("proof.balances is not the sum of the leaves, in each asset of the report")


def _climb(node: Node, path: list[Step], place: str) -> Node:
    for side, sibling in path:
        if sibling.hash == node.hash:
            raise ProofError(f"a node above {place} has the same child twice")
        left, right = (sibling, node) if side == LEFT else (node, sibling)
        node = Node(scheme.parent_hash(left, right), scheme.added(left.sums, right.sums))
    return node
