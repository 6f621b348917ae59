"""A user's check, against files that are forged, changed, or only saved in another way."""

import json
import re
from hashlib import sha256

import pytest

from tapebook.replay.proofs import scheme
from tapebook.replay.proofs.scheme import Node
from tapebook.replay.proofs.signing import _has_small_order
from tapebook.tools.commands import proof as proof_command
from tests.replay.proofs import forgeries, second_checker
from tests.replay.proofs.forgeries import ATTACKS
from tests.replay.proofs.vector import PROOF, PROOF_TEXT, REPORT, REPORT_TEXT, tampered_pairs
from tests.support.command_line import run
from tests.support.proofs import fault_of

true_leaf_hash, true_added = scheme.leaf_hash, scheme.added


def faults(attack):
    return [fault for pair in attack() if (fault := fault_of(*pair))]


def test_the_forger_passes_while_it_is_honest():
    assert faults(forgeries.honest) == []


@pytest.mark.parametrize("name", ATTACKS)
def test_a_dishonest_exchange_is_caught(name):
    attack, words = ATTACKS[name]

    assert faults(attack) and all(words in each for each in faults(attack))
    assert not all(second_checker.passes(*map(json.dumps, pair)) for pair in attack())


def hash_of_the_sum(left, right):
    total = scheme.amounts_field(scheme.added(left.sums, right.sums))
    return sha256(left.hash + right.hash + total).digest()


def added_in_64_bits(*terms):
    def wrapped(text):
        return f"{forgeries.WIDE.remainder(forgeries.Decimal(text) * 10**8, 2**64) / 10**8:f}"

    return true_added({asset: wrapped(text) for asset, text in true_added(*terms).items()})


def leaf_with_no_user(salt, user, *rest):
    return true_leaf_hash(salt, 0, *rest)


def leaf_with_no_number(salt, user, number, *rest):
    return true_leaf_hash(salt, user, 0, *rest)


def leaf_like_a_node(salt, user, number, count, amounts):
    return scheme.parent_hash(Node(salt, amounts), forgeries.owner_node(user, number))


@pytest.mark.parametrize(
    ("name", "part", "flaw"),
    [
        ("a parent's sum is split two ways", "parent_hash", hash_of_the_sum),
        ("a sum wraps at 64 bits", "added", added_in_64_bits),
        ("two users share leaves", "leaf_hash", leaf_with_no_user),
        ("one leaf counts twice", "leaf_hash", leaf_with_no_number),
        ("fields run together", "joined", lambda *fields: b"".join(fields)),
        ("a leaf as an inner node", "leaf_hash", leaf_like_a_node),
    ],
)
def test_the_same_attack_works_on_a_scheme_with_that_flaw(monkeypatch, name, part, flaw):
    monkeypatch.setattr(scheme, part, flaw)

    assert faults(ATTACKS[name][0]) == []


def test_every_point_of_small_order_is_known():
    order_8 = "26e8958fc2b227b045c3f489f2ef98f0d5dfac05d3c63339b13802886d53fc05"
    prime, y = 2**255 - 19, int.from_bytes(bytes.fromhex(order_8), "little")

    for each in (0, 1, prime - 1, y, prime - y, prime, prime + 1):
        assert all(_has_small_order((each + sign).to_bytes(32, "little")) for sign in (0, 2**255))


def test_any_change_to_any_member_fails_in_both_checkers():
    pairs = tampered_pairs()

    assert len(pairs) > 1000
    assert [pair for pair in pairs if not fault_of(*pair) or second_checker.passes(*pair)] == []


@pytest.fixture
def check(tmp_path):
    def check(proof=PROOF_TEXT, report=REPORT_TEXT, *options):
        for name, content in (("proof", proof), ("report", report)):
            (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return run("proof", "check", tmp_path / "proof", "--report", tmp_path / "report", *options)

    return check


def test_the_command_says_what_is_proved_and_what_is_left_to_compare(check):
    status, out, _ = check()

    assert status == 0 and out.endswith("ok\n")
    assert re.search(r"^user +7$", out, re.M) and re.search(f"^root +{REPORT['root']}$", out, re.M)
    assert re.search(r"^BTC +1.5 +3.75$", out, re.M) and "2023-11-14 22:13:20 UTC" in out
    assert "signer is unproven" in out and "not what its wallets hold" in out


def test_a_key_proves_the_signer_or_fails_the_check(check):
    files, key = (PROOF_TEXT, REPORT_TEXT), REPORT["public_key"]

    right, wrong = check(*files, "--key", key.upper()), check(*files, "--key", key[::-1])

    assert right.status == 0 and "unproven" not in right.out
    assert wrong[:2] == (1, f"FAILED: the report names another signer, {key}\n")
    assert check(*files, "--key", "").status == check(*files, "--key", key[1:]).status == 2


def test_the_command_reports_in_json(check):
    facts = {"ok": True, "user": 7, "balances": PROOF["balances"], "signer_proven": False}
    reason = "proof.sequence is missing"

    assert json.loads(check(PROOF_TEXT, REPORT_TEXT, "--json").out) == facts | REPORT
    assert json.loads(check("{}", REPORT_TEXT, "--json").out) == {"ok": False, "reason": reason}


@pytest.mark.parametrize(
    "saved",
    [
        lambda each: json.dumps(each).encode("utf-8-sig"),
        lambda each: json.dumps(each, indent="\t").replace("\n", "\r\n").encode("utf-16"),
        lambda each: json.dumps(each, sort_keys=True).encode("utf-16-be"),
        lambda each: json.dumps({"error": None, "result": each, "id": 1.5}),
        lambda each: json.dumps({"jsonrpc": "2.0", "id": "a", "result": each}),
    ],
)
def test_files_may_be_saved_in_any_ordinary_way(check, saved):
    assert check(saved(PROOF), saved(REPORT)) == check()


@pytest.mark.parametrize(
    ("proof", "words"),
    [
        ("", "the proof is not valid JSON"),
        (bytes(range(256)), "the proof is not valid JSON"),
        ("[" * 200_000, "nested too deeply"),
        (REPORT_TEXT, "is the other one of the two"),
        ('{"error": {"code": 3}, "result": null, "id": 1}', "a reply with an error"),
        (json.dumps(PROOF | {"sequence": 3}), "the proof is of sequence 3"),
        (json.dumps(PROOF | {"\x1b[2J\nok": 1}), r'unknown member "\u001b[2J\nok"'),
        (json.dumps(PROOF | {"user": 2**53}), "proof.user must be"),
        (PROOF_TEXT.replace("{", '{"user": 8,', 1), 'the member "user" twice'),
    ],
    ids=lambda each: each[:20],
)
def test_a_bad_file_gets_one_line_that_names_the_cause(check, proof, words):
    status, out, err = check(proof)

    assert (status, err, out.count("\n")) == (1, "", 1) and words in out


def test_a_file_that_is_missing_or_huge_fails(check, tmp_path, monkeypatch):
    missing = run("proof", "check", tmp_path / "none", "--report", tmp_path)
    monkeypatch.setattr(proof_command, "FILE_BYTES_MAX", 100)

    assert missing.status == 1 and "No such file" in missing.out
    assert check().status == 1 and "is over 100 bytes" in check().out
