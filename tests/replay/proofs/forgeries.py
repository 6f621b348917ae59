"""A dishonest exchange. It has the signing key, and hashes with whatever `scheme` has just now.

Each attack gives a (proof, report) pair for each of its users, and works only if all of them pass.
"""

from decimal import Context, Decimal
from hashlib import sha256
from typing import NamedTuple

from tapebook.engine.commands import PublishProof
from tapebook.replay.proofs import scheme
from tapebook.replay.proofs.scheme import Node
from tapebook.replay.proofs.signing import signed
from tests.support.proofs import MASTER

ALICE, BOB, GHOST = 1, 2, 3
WIDE = Context(prec=200)


class Branch(NamedTuple):
    node: Node
    shown: list  # each leaf below as (user, number, its JSON with the path so far)


def leaf(user, number, amounts, salt=None):
    salt = salt or sha256(b"%d %d" % (user, number)).digest()
    node = Node(scheme.leaf_hash(salt, user, number, 2, amounts), amounts)
    return Branch(node, [(user, number, {"salt": salt.hex(), "amounts": amounts, "path": []})])


def beside(branch, side, node):
    step = {"side": side, "hash": node.hash.hex(), "sums": node.sums}
    return [(*whose, json | {"path": [*json["path"], step]}) for *whose, json in branch.shown]


def parent(left, right):
    node = Node(
        scheme.parent_hash(left.node, right.node), scheme.added(left[0].sums, right[0].sums)
    )
    return Branch(node, beside(left, "right", right.node) + beside(right, "left", left.node))


def btc(user, first, second):
    return leaf(user, 1, {"BTC": first}), leaf(user, 2, {"BTC": second})


def files(root, user, totals=None):
    totals = totals or root.node.sums
    report = PublishProof(9, bytes(32), 1_700_000_000, tuple(totals.items()), root.node.hash)
    leaves = [json for whose, _, json in sorted(root.shown, key=lambda e: e[1]) if whose == user]
    balances = scheme.with_zeros(scheme.added(*(each["amounts"] for each in leaves)), totals)
    proof = {"sequence": 9, "user": user, "balances": balances, "leaves": leaves}
    return proof, scheme.report_json(signed(report, MASTER))


def for_both(root, totals=None):
    return [files(root, user, totals) for user in (ALICE, BOB)]


def honest():
    return for_both(parent(*map(parent, btc(ALICE, "5", "5"), btc(BOB, "3", "3"))))


def each_is_told_the_other_has_less():
    """16 are owed, and 12 reported."""

    def lying_parent(alice, bob):
        less_of_alice, less_of_bob = (
            Node(alice[0].hash, {"BTC": "3"}),
            Node(bob[0].hash, {"BTC": "1"}),
        )
        node = Node(scheme.parent_hash(alice.node, less_of_bob), {"BTC": "6"})
        return Branch(
            node, beside(alice, "right", less_of_bob) + beside(bob, "left", less_of_alice)
        )

    return for_both(parent(*map(lying_parent, btc(ALICE, "5", "5"), btc(BOB, "3", "3"))))


def with_a_ghost(amount):
    """It lies so deep that only Bob meets it. Alice sees sums that look sound."""
    bob = parent(parent(*btc(BOB, "3", "3")), leaf(GHOST, 1, {"BTC": amount}))
    return parent(parent(*btc(ALICE, "5", "5")), bob)


def a_made_up_user_is_below_zero():
    return for_both(with_a_ghost("-4"))


def a_sum_wraps(bits, places):
    def attack():
        almost = WIDE.normalize(WIDE.subtract(WIDE.scaleb(Decimal(2**bits), -places), 4))
        return for_both(with_a_ghost(f"{almost:f}"), {"BTC": "12"})

    return attack


def a_float_would_lose_the_users():
    return for_both(with_a_ghost("1" + "0" * 29), {"BTC": "1" + "0" * 29})


def two_users_share_their_leaves():
    proof, report = files(parent(*btc(ALICE, "5", "5")), ALICE)
    return [(proof, report), (proof | {"user": BOB}, report)]


def one_leaf_is_shown_as_both_halves():
    proof, report = files(parent(*map(parent, btc(ALICE, "5", "1"), btc(BOB, "3", "3"))), ALICE)
    return [(proof | {"leaves": proof["leaves"][:1] * 2, "balances": {"BTC": "10"}}, report)]


def fields_run_together():
    """Under one root and signature, Bob is shown "BTC1ETH" 2 where Alice has "BTC" 1, "ETH" 2."""
    alice = leaf(ALICE, 1, {"BTC": "1", "ETH": "2"}), leaf(ALICE, 2, {})
    bob = leaf(BOB, 1, {"USDT": "3"}), leaf(BOB, 2, {"USDT": "3"})
    to_alice = files(parent(*map(parent, alice, bob)), ALICE)
    disguised = alice[0]._replace(node=Node(alice[0].node.hash, {"BTC1ETH": "2"})), alice[1]
    proof, report = files(parent(*map(parent, disguised, bob)), BOB)
    return [to_alice, (proof, to_alice[1] | {"totals": report["totals"]})]


def owner_node(user, number):
    return Node(sha256(b"owner %d %d" % (user, number)).digest(), {})


def a_leaf_is_taken_for_an_inner_node():
    """Bob's leaves hang below Alice's, whose salts are their hashes. So 10 of 20 are counted."""

    def stacked(number):
        bob = leaf(BOB, number, {"BTC": "5"})
        alice = leaf(ALICE, number, {"BTC": "5"}, salt=bob.node.hash)
        return Branch(alice.node, alice.shown + beside(bob, "right", owner_node(ALICE, number)))

    return for_both(parent(stacked(1), stacked(2)))


def an_odd_leaf_is_doubled(sums):
    def attack():
        (first, second), (bob, odd) = btc(ALICE, "5", "5"), btc(BOB, "3", "3")
        doubled = parent(odd, Branch(Node(odd.node.hash, sums), []))
        return for_both(parent(parent(parent(first, second), bob), doubled))

    return attack


def the_key_takes_any_signature():
    """It is the curve's neutral point, so the report could later be called a fake."""
    neutral = (1).to_bytes(32, "little").hex()
    weak = {"public_key": neutral, "signature": neutral + "00" * 32}
    return [(proof, report | weak) for proof, report in honest()]


# Each attack, with the words in which it fails.
ATTACKS = {
    "a parent's sum is split two ways": (each_is_told_the_other_has_less, "does not lead to"),
    "a negative balance": (a_made_up_user_is_below_zero, "is negative"),
    "a sum wraps at 64 bits": (a_sum_wraps(64, 8), "do not come to the report's totals"),
    "a sum wraps at 256 bits": (a_sum_wraps(256, 30), "do not come to the report's totals"),
    "a sum is rounded": (a_float_would_lose_the_users, "do not come to the report's totals"),
    "two users share leaves": (two_users_share_their_leaves, "does not lead to"),
    "one leaf counts twice": (one_leaf_is_shown_as_both_halves, "does not lead to"),
    "fields run together": (fields_run_together, "signature is not valid"),
    "a leaf as an inner node": (a_leaf_is_taken_for_an_inner_node, "does not lead to"),
    "an odd leaf doubled": (an_odd_leaf_is_doubled({"BTC": "3"}), "the same child twice"),
    "an odd leaf doubled for nothing": (an_odd_leaf_is_doubled({}), "the same child twice"),
    "a key of small order": (the_key_takes_any_signature, "signature is not valid"),
}
