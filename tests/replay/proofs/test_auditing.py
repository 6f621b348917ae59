"""`replay verify` and its kin, on journals whose reports an operator may have forged."""

import json
from contextlib import suppress

import pytest

from tapebook.engine.commands import PassTime, RequestProof, UpdateBalance
from tapebook.engine.engine import Engine
from tapebook.journal.reader import Journal
from tapebook.journal.records import Batch, encode_batch, position_after
from tapebook.replay.folder import DataFolder
from tapebook.replay.master_key import MasterKey
from tapebook.replay.proofs.auditing import ProofAudit
from tapebook.replay.proofs.building import build_trees
from tapebook.replay.proofs.shelf import shelved_report
from tapebook.replay.proofs.signing import signed
from tapebook.replay.proofs.tree import grow_tree
from tapebook.replay.replica import Replica
from tapebook.replay.scrub import scrub
from tests.engine.vocabulary import reloaded
from tests.faults.test_disk import small_disk  # noqa: F401
from tests.support.command_line import printed, reported, run, verified
from tests.support.exchange import START, Exchange
from tests.support.histories import flip_file
from tests.support.proofs import MASTER, MASTER_TEXT

OTHER_MASTER = MasterKey(b"another")


class Operator:
    """Writes a journal batch by batch. Users 1 and 2 have 5 and 3 BTC."""

    def __init__(self, path):
        self.folder, self.engine = DataFolder(path), Engine()
        with Journal(self.folder.journal, writable=True) as journal:
            self.journal_id, self.position = journal.id, journal.origin
        self.folder.master_key.write_text(MASTER_TEXT)
        exchange = Exchange()
        exchange.user(BTC="5")
        exchange.user(BTC="3")
        self.write(*(command for _, command in exchange.commands))

    def write(self, *commands):
        engine = self.engine
        batch = Batch(engine.sequence + 1, START, engine.sequence, engine.checksum(), [*commands])
        record = encode_batch(batch, self.position.head)
        self.position = position_after(record, self.position)
        with Journal(self.folder.journal, writable=True) as journal:
            journal.store.append([record])
        return [engine.apply(each, START) for each in commands]

    def ask(self):
        self.write(RequestProof())
        return self.report_on(self.engine)

    def report_on(self, state):
        return grow_tree(state, self.journal_id, self.position.head, MASTER)

    def failures(self):
        status, out, _ = run("replay", "verify", "--data", self.folder.path, "--json")
        failures = [(each["sequence"], each["reason"]) for each in json.loads(out)["failures"]]
        assert status == bool(failures)
        return failures


@pytest.fixture
def operator(tmp_path):
    return Operator(tmp_path / "data")


def with_a_debt_moved(operator):
    """The totals are true, but user 1's coins are booked to a friend."""
    operator.write(RequestProof())
    cooked = reloaded(operator.engine)
    cooked.ledger.users[99] = cooked.ledger.users.pop(1)
    return operator.report_on(cooked)


def test_every_report_is_checked_also_those_no_longer_kept(operator):
    reports = [operator.ask() for _ in range(9)]
    operator.write(UpdateBalance(1, 0, "BTC", "later", 1, 7), *reports)
    operator.ask()

    assert verified(operator.folder.path)["proofs"] == [
        {"sequence": each.sequence, "root": each.root.hex(), "root_checked": True}
        for each in reports
    ]
    assert "So does its root." in printed("replay", "verify", "--data", operator.folder.path)


@pytest.mark.parametrize("key", [None, "ab" * 32, "not a key"])
def test_without_its_master_key_a_root_is_said_to_be_unchecked(operator, key):
    operator.write(with_a_debt_moved(operator))
    operator.folder.master_key.unlink()
    if key:
        operator.folder.master_key.write_text(key)

    assert verified(operator.folder.path)["proofs"][0]["root_checked"] is False
    assert "root is unchecked" in printed("replay", "verify", "--data", operator.folder.path)


@pytest.mark.parametrize(
    ("forge", "words"),
    [
        (with_a_debt_moved, "another root"),
        (lambda it: with_a_debt_moved(it)._replace(master_fingerprint="other"), "another root"),
        (
            lambda it: signed(with_a_debt_moved(it), OTHER_MASTER)._replace(
                master_fingerprint=MASTER.fingerprint
            ),
            "another root",
        ),
        (lambda it: signed(it.ask()._replace(head=bytes(32)), MASTER), "another head"),
        (lambda it: it.ask()._replace(signature=bytes(64)), "is not signed"),
    ],
)
def test_a_forged_report_that_the_engine_cannot_see_through_fails_the_audit(operator, forge, words):
    report = forge(operator)
    assert operator.write(report) == [None]

    [(sequence, reason)] = operator.failures()

    assert sequence == report.sequence and words in reason


def test_the_audit_adds_up_the_balances_itself(operator):
    operator.folder.master_key.unlink()
    audit, report = ProofAudit(operator.folder, operator.journal_id), operator.ask()
    replica = Replica(operator.engine, operator.position.head)
    operator.engine.ledger.users[1][0, "BTC"].available += 1  # which the engine's totals miss
    assert list(audit.review(replica)) == []

    operator.write(report)

    [(_, reason)] = audit.review(replica)
    assert "other totals" in reason


def test_a_request_inside_a_batch_has_no_head_and_so_no_tree(operator):
    operator.write(RequestProof(), PassTime())
    inside = operator.engine.sequence - 1
    operator.write(operator.report_on(operator.engine)._replace(sequence=inside))
    later = operator.ask()

    with Journal(operator.folder.journal) as journal:
        wanted = {inside: None, later.sequence: None}
        [fault] = build_trees(operator.folder, journal, MASTER, wanted)

    assert f"{inside} cannot be built" in fault and "another head" in operator.failures()[0][1]
    assert shelved_report(operator.folder, later.sequence) == later


def test_a_rebuild_makes_the_trees_and_never_one_that_differs_from_the_journal(operator):
    operator.write(report := operator.ask())
    trees = reported("replay", "rebuild", "--data", operator.folder.path)["trees"]
    operator.write(with_a_debt_moved(operator))

    status, _, err = run("replay", "rebuild", "--data", operator.folder.path)

    assert trees == [f"proof_{report.sequence}"]
    assert status == 1 and "differs from what the journal says" in err
    assert [each.stem for each in operator.folder.proofs.iterdir()] == trees


def test_no_tree_is_begun_on_a_full_disk(operator, small_disk):  # noqa: F811
    operator.write(report := operator.ask())
    operator.folder.proofs.symlink_to(small_disk)
    with suppress(OSError):
        (small_disk / "filler").write_bytes(bytes(2**26))

    assert "must have 1 MiB free" in run("replay", "rebuild", "--data", operator.folder.path).err
    (small_disk / "filler").unlink()
    printed("replay", "rebuild", "--data", operator.folder.path)
    assert shelved_report(operator.folder, report.sequence) == report


def test_the_scrub_deletes_a_tree_whose_damage_no_one_has_met(operator):
    operator.write(operator.ask(), operator.ask())
    printed("replay", "rebuild", "--data", operator.folder.path)
    damaged, sound = operator.folder.proofs.iterdir()
    flip_file(damaged)

    with Journal(operator.folder.journal) as journal:
        assert not any(scrub(operator.folder, journal))

    assert list(operator.folder.proofs.iterdir()) == [sound]


def test_a_backup_keeps_the_reports_and_a_restore_asks_for_their_key(operator, tmp_path):
    operator.write(report := operator.ask())
    printed("replay", "rebuild", "--data", operator.folder.path)
    printed("replay", "backup", "--data", operator.folder.path, "--to", tmp_path / "backup")
    new = DataFolder(tmp_path / "new")

    restored = run("replay", "restore", "--from", tmp_path / "backup", "--data", new.path)

    assert "No proof is built or served until you put back" in restored.err
    assert reported("replay", "rebuild", "--data", new.path)["trees"] == []
    new.master_key.write_text(MASTER_TEXT)
    printed("replay", "rebuild", "--data", new.path)
    assert shelved_report(new, report.sequence) == report
    assert not (tmp_path / "backup" / "proofs").exists()


def test_an_old_report_is_read_from_the_journal(operator):
    operator.write(report := operator.ask())
    data = ("--data", operator.folder.path)

    logged = json.loads(printed("inspect", "log", *data, "--method", "proof.sign", "--json"))

    assert logged["params"] == reported("replay", "query", *data, "proof.report")
    assert logged["params"]["root"] == report.root.hex()
