"""What is hashed and signed, and how a value is spelt. Proofs that users have saved depend on it.

Each field goes in behind its length, and the first says what kind of thing it is. So no two
different things have the same bytes.
"""

from collections.abc import Iterable, Mapping
from hashlib import sha256
from typing import NamedTuple

from tapebook.engine.commands import PublishProof
from tapebook.engine.money import PREC_MAX, format_decimal

LEFT, RIGHT = "left", "right"
# Above this, JavaScript would round a JSON number.
EXACT_NUMBERS = 2**53 - 1

# By asset, in plain decimal text.
Amounts = Mapping[str, str]


class Node(NamedTuple):
    """A leaf or an inner node. `sums` leaves out what is zero."""

    hash: bytes
    sums: Amounts


def joined(*fields: bytes) -> bytes:
    return b"".join([len(field).to_bytes(4) + field for field in fields])


def amounts_field(amounts: Amounts) -> bytes:
    return joined(*[text.encode() for pair in sorted(amounts.items()) for text in pair])


def leaf_hash(salt: bytes, user: int, number: int, count: int, amounts: Amounts) -> bytes:
    """Of the user's leaf `number`, from 1, out of `count`."""
    fields = (salt, b"%d" % user, b"%d" % number, b"%d" % count, amounts_field(amounts))
    return sha256(joined(b"tapebook proof 1 leaf", *fields)).digest()


def parent_hash(left: Node, right: Node) -> bytes:
    """It covers each child's sums. With only their total, each could be told another split."""
    fields = (left.hash, amounts_field(left.sums), right.hash, amounts_field(right.sums))
    return sha256(joined(b"tapebook proof 1 node", *fields)).digest()


EMPTY_ROOT = sha256(joined(b"tapebook proof 1 empty")).digest()


def signed_bytes(report: PublishProof) -> bytes:
    return joined(
        b"tapebook proof 1 report",
        b"%d" % report.sequence,
        report.head,
        b"%d" % report.time,
        amounts_field(dict(report.totals)),
        report.root,
        report.public_key,
    )


def added(*terms: Amounts) -> dict[str, str]:
    """Exact at any size, so no sum wraps."""
    sums: dict[str, int] = {}
    for amounts in terms:
        for asset, text in amounts.items():
            whole, _, fraction = text.partition(".")
            sums[asset] = sums.get(asset, 0) + int(whole + fraction.ljust(PREC_MAX, "0"))
    return {asset: format_decimal(units, PREC_MAX) for asset, units in sums.items()}


def with_zeros(sums: Amounts, assets: Iterable[str]) -> dict[str, str]:
    return {**dict.fromkeys(assets, "0"), **sums}


def user_json(user: int) -> int | str:
    return user if user <= EXACT_NUMBERS else str(user)


def report_json(report: PublishProof) -> dict[str, object]:
    return {
        "sequence": report.sequence,
        "head": report.head.hex(),
        "time": report.time,
        "totals": dict(report.totals),
        "root": report.root.hex(),
        "public_key": report.public_key.hex(),
        "signature": report.signature.hex(),
    }
