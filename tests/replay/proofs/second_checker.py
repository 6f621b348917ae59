"""Another checker, which follows docs/proofs.md step by step and imports nothing of ours."""

import decimal
import hashlib
import json
import re
import struct

from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PublicKey

EXACT = decimal.Context(prec=200, traps=[decimal.Inexact])


class Digits(str):
    """A JSON number, as it was written."""


def need(condition):
    if not condition:
        raise ValueError


def parse(text):
    def unique(pairs):
        need(len(dict(pairs)) == len(pairs))
        return dict(pairs)

    return json.loads(text, object_pairs_hook=unique, parse_int=Digits)


def spelt(value, pattern, kind=str):
    need(type(value) is kind and re.fullmatch(pattern, value))
    return value


def number(value, below=2**53):
    need(int(spelt(value, "0|[1-9][0-9]*", Digits)) < below)
    return value


def raw(value, size=32):
    return bytes.fromhex(spelt(value, "[0-9a-f]" * 2 * size))


def amounts(value, zeros):
    need(type(value) is dict)
    for name, amount in value.items():
        spelt(name, r"[A-Za-z0-9][A-Za-z0-9_./:-]{0,29}")
        need(spelt(amount, r"(0|[1-9][0-9]{0,59})(\.[0-9]{0,29}[1-9])?") != "0" or zeros)
    return value


def members(value, names):
    need(type(value) is dict and sorted(value) == sorted(names.split()))
    return [value[name] for name in names.split()]


def join(*fields):
    out = b""
    for field in fields:
        if isinstance(field, dict):
            field = join(*(part for name in sorted(field) for part in (name, field[name])))
        data = field if isinstance(field, bytes) else str(field).encode("ascii")
        out += struct.pack(">I", len(data)) + data
    return out


def add(one, other):
    sums = {
        name: EXACT.add(decimal.Decimal(one.get(name, 0)), decimal.Decimal(other.get(name, 0)))
        for name in {*one, *other}
    }
    return {name: f"{EXACT.normalize(amount):f}" for name, amount in sums.items()}


def without_zeros(value):
    return {name: amount for name, amount in value.items() if amount != "0"}


def check(proof_text, report_text):
    """Gives the hashes on the way: the message's, and then each path's from its leaf up."""
    names = "sequence head time totals root public_key signature"
    sequence, head, time, totals, root, key, signature = members(parse(report_text), names)
    message = join(
        "tapebook proof 1 report", number(sequence), raw(head), number(time, 253402300800),
        amounts(totals, True), raw(root), raw(key),
    )  # fmt: skip
    Ed25519PublicKey.from_public_bytes(raw(key)).verify(raw(signature, 64), message)
    y = int.from_bytes(raw(key), "little") & (2**255 - 1)
    need(y * (y * y - 1) * (121665 * y**4 - 243332 * y * y + 121666) % (2**255 - 19))
    seen = [hashlib.sha256(message).hexdigest()]

    own, user, balances, leaves = members(parse(proof_text), "sequence user balances leaves")
    need(number(own) == sequence)
    need(number(user) if type(user) is Digits else 2**53 <= int(spelt(user, "[1-9][0-9]*")) < 2**63)
    need(type(leaves) is list and 2 <= len(leaves) <= 16)
    owed = {}
    for place, leaf in enumerate(leaves, 1):
        salt, sums, path = members(leaf, "salt amounts path")
        owed = add(owed, amounts(sums, False))
        fields = join("tapebook proof 1 leaf", raw(salt), user, place, len(leaves), sums)
        digest = hashlib.sha256(fields).digest()
        need(type(path) is list and 1 <= len(path) <= 64)
        for step in path:
            seen.append(digest.hex())
            side, other, other_sums = members(step, "side hash sums")
            need(side in ("left", "right") and raw(other) != digest)
            ours, theirs = (digest, sums), (raw(other), amounts(other_sums, False))
            children = theirs + ours if side == "left" else ours + theirs
            digest = hashlib.sha256(join("tapebook proof 1 node", *children)).digest()
            sums = add(sums, other_sums)
        need(digest == raw(root) and sums == without_zeros(totals))
    need(amounts(balances, True).keys() == totals.keys() and without_zeros(balances) == owed)
    return seen


def passes(proof_text, report_text):
    try:
        return bool(check(proof_text, report_text))
    except (ValueError, InvalidSignature, RecursionError):
        return False
