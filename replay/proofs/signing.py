"""A report's Ed25519 signature.

`cryptography` is imported late, since most processes that get here never sign or check.
"""

from tapebook.engine.commands import PublishProof
from tapebook.replay.master_key import MasterKey
from tapebook.replay.proofs.scheme import signed_bytes

_FIELD_PRIME = 2**255 - 19


def signed(report: PublishProof, master: MasterKey) -> PublishProof:
    """The report with its last three fields filled in, the same each time."""
    from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

    key = Ed25519PrivateKey.from_private_bytes(master.signing_seed())
    report = report._replace(
        public_key=key.public_key().public_bytes_raw(), master_fingerprint=master.fingerprint
    )
    return report._replace(signature=key.sign(signed_bytes(report)))


def is_signed(report: PublishProof) -> bool:
    from cryptography.exceptions import InvalidSignature
    from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PublicKey

    try:
        key = Ed25519PublicKey.from_public_bytes(report.public_key)
        key.verify(report.signature, signed_bytes(report))
    except InvalidSignature:
        return False
    return not _has_small_order(report.public_key)


def _has_small_order(public_key: bytes) -> bool:
    """Under such a key anyone can sign anything, so its owner could disown a report.

    The factors are zero at the points of order 4, of order 1 or 2, and of order 8.
    """
    y = int.from_bytes(public_key, "little") % 2**255
    return y * (y**2 - 1) * (121665 * y**4 - 243332 * y**2 + 121666) % _FIELD_PRIME == 0
