"""A user's two files, read strictly: each member must be there, once, in its one spelling."""

import json
import re
from typing import Any, NamedTuple

from tapebook.engine.commands import PublishProof
from tapebook.engine.money import PREC_MAX
from tapebook.engine.proofs import DIGEST_BYTES, SIGNATURE_BYTES
from tapebook.engine.settings import NAME
from tapebook.engine.terms import ID_MAX
from tapebook.replay.proofs.scheme import EXACT_NUMBERS, LEFT, RIGHT, Amounts, Node

LEAVES_MAX = 16
PATH_STEPS_MAX = 64
WHOLE_DIGITS_MAX = 60
LAST_SECOND = 253_402_300_799  # of the year 9999

_AMOUNT = re.compile(
    rf"(0|[1-9][0-9]{{,{WHOLE_DIGITS_MAX - 1}}})(\.[0-9]{{,{PREC_MAX - 1}}}[1-9])?"
)
_WHOLE = re.compile("0|[1-9][0-9]{,18}")
_ENVELOPE = {"result", "error", "id", "jsonrpc"}
_REPORT = ("sequence", "head", "time", "totals", "root", "public_key", "signature")
_PROOF = ("sequence", "user", "balances", "leaves")


class ProofError(Exception):
    """The check fails, for this reason."""


class Step(NamedTuple):
    side: str
    sibling: Node


class Branch(NamedTuple):
    salt: bytes
    amounts: Amounts
    path: list[Step]


class Proof(NamedTuple):
    sequence: int
    user: int
    balances: Amounts
    leaves: list[Branch]


def read_report(text: str) -> PublishProof:
    sequence, head, time, totals, root, key, signature = _document(text, "report", _REPORT)
    return PublishProof(
        _whole(sequence, "report.sequence", EXACT_NUMBERS),
        _bytes(head, "report.head"),
        _whole(time, "report.time", LAST_SECOND),
        tuple(sorted(_amounts(totals, "report.totals", has_zeros=True).items())),
        _bytes(root, "report.root"),
        _bytes(key, "report.public_key"),
        _bytes(signature, "report.signature", SIGNATURE_BYTES),
    )


def read_proof(text: str) -> Proof:
    sequence, user, balances, leaves = _document(text, "proof", _PROOF)
    return Proof(
        _whole(sequence, "proof.sequence", EXACT_NUMBERS),
        _user(user),
        _amounts(balances, "proof.balances", has_zeros=True),
        [_branch(*each) for each in _items(leaves, "proof.leaves", 2, LEAVES_MAX)],
    )


def _branch(value: object, place: str) -> Branch:
    salt, amounts, path = _members(value, place, ("salt", "amounts", "path"))
    return Branch(
        _bytes(salt, f"{place}.salt"),
        _amounts(amounts, f"{place}.amounts"),
        [_step(*each) for each in _items(path, f"{place}.path", 1, PATH_STEPS_MAX)],
    )


def _step(value: object, place: str) -> Step:
    side, digest, sums = _members(value, place, ("side", "hash", "sums"))
    if side not in (LEFT, RIGHT):
        raise ProofError(f'{place}.side must be "{LEFT}" or "{RIGHT}"')
    return Step(side, Node(_bytes(digest, f"{place}.hash"), _amounts(sums, f"{place}.sums")))


def _document(text: str, name: str, members: tuple[str, ...]) -> list[Any]:
    def once_each(pairs: list[tuple[str, object]]) -> dict[str, object]:
        found: dict[str, object] = {}
        for key, value in pairs:
            if key in found:
                raise ProofError(f"the {name} has the member {_quoted(key)} twice")
            found[key] = value
        return found

    def plain(digits: str) -> int | float:
        return int(digits) if _WHOLE.fullmatch(digits) else float(digits)  # which no member takes

    try:
        value = json.loads(text, object_pairs_hook=once_each, parse_int=plain)
    except ValueError as error:
        raise ProofError(f"the {name} is not valid JSON: {error}") from None
    except RecursionError:
        raise ProofError(f"the {name} is nested too deeply") from None
    if isinstance(value, dict) and value and value.keys() <= _ENVELOPE:
        if value.get("error") is not None:
            raise ProofError(f"the {name} is a reply with an error: ask for it again")
        value = value.get("result")
    if isinstance(value, dict) and value.keys() == {*(_PROOF if members is _REPORT else _REPORT)}:
        raise ProofError(f"the file that is given as the {name} is the other one of the two")
    return _members(value, name, members)


def _members(value: object, place: str, names: tuple[str, ...]) -> list[Any]:
    if not isinstance(value, dict):
        raise ProofError(f"{place} must be a JSON object")
    if missing := [name for name in names if name not in value]:
        raise ProofError(f"{place}.{missing[0]} is missing")
    if extra := [name for name in value if name not in names]:
        raise ProofError(f"{place} has the unknown member {_quoted(extra[0])}")
    return [value[name] for name in names]


def _items(value: object, place: str, fewest: int, most: int) -> list[tuple[object, str]]:
    if not isinstance(value, list) or not fewest <= len(value) <= most:
        raise ProofError(f"{place} must be a list of {fewest} to {most}")
    return [(each, f"{place}[{index}]") for index, each in enumerate(value)]


def _whole(value: object, place: str, most: int) -> int:
    if type(value) is not int or value > most:
        raise ProofError(f"{place} must be a whole number from 0 to {most}")
    return value


def _user(value: object) -> int:
    if type(value) is int and value <= EXACT_NUMBERS:
        return value
    if isinstance(value, str) and _WHOLE.fullmatch(value) and EXACT_NUMBERS < int(value) <= ID_MAX:
        return int(value)
    raise ProofError("proof.user must be a user's id: a number below 2^53, or from there a string")


def _bytes(value: object, place: str, count: int = DIGEST_BYTES) -> bytes:
    if not isinstance(value, str) or not re.fullmatch(f"[0-9a-f]{{{2 * count}}}", value):
        raise ProofError(f"{place} must be {2 * count} hexadecimal digits, in lower case")
    return bytes.fromhex(value)


def _amounts(value: object, place: str, has_zeros: bool = False) -> Amounts:
    if not isinstance(value, dict):
        raise ProofError(f"{place} must be a JSON object")
    for asset, amount in value.items():
        if not NAME.fullmatch(asset):
            raise ProofError(f"{place} has {_quoted(asset)}, which is not an asset's name")
        if isinstance(amount, str) and amount.startswith("-"):
            raise ProofError(f"{place}.{asset} is negative, which would hide what others are owed")
        if not isinstance(amount, str) or not _AMOUNT.fullmatch(amount):
            raise ProofError(f'{place}.{asset} must be an amount in plain form, such as "1.5"')
        if amount == "0" and not has_zeros:
            raise ProofError(f"{place}.{asset} is zero, and so must be left out")
    return value


def _quoted(name: str) -> str:
    return json.dumps(name[:40])
