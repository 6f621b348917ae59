import json
import re
import shutil

import pytest

from tapebook.engine.commands import UpdateBalance
from tapebook.journal.reader import Journal
from tapebook.journal.records import decode_unchained, encode_batch, position_after
from tapebook.replay.audit import Failure, audit
from tapebook.replay.folder import DataFolder
from tapebook.replay.moments import Moment
from tapebook.replay.past import replica_at
from tapebook.replay.snapshotting import save_snapshot
from tests.support.command_line import printed, refusal, reported, run, verified
from tests.support.histories import (
    DAMAGES,
    archive_and_trim,
    batch_ends,
    busy_digests,
    flip_file,
    flipped,
    folder_with,
    numbered_story,
    rewrite,
    snapshot_at,
    stored,
)
from tests.support.server import ANY_PORTS, tapebook


@pytest.fixture
def folder(tmp_path):
    return folder_with(tmp_path / "data")


def failures(folder, *options):
    ran = run("replay", "verify", "--data", folder.path, "--json", *options)
    report = json.loads(ran.out)
    assert (ran.status, report["ok"]) == (1, False)
    return [Failure(**each) for each in report["failures"]]


def forged(folder, path, change):
    """The same journal with changed batches, and a chain that is sound again."""
    forgery = DataFolder(path)
    with (
        Journal(folder.journal) as journal,
        Journal(forgery.journal, writable=True, new_id=journal.id) as copy,
    ):
        position = copy.origin
        for record in journal.records(0):
            copy.store.append(
                [new := encode_batch(change(decode_unchained(record)), position.head)]
            )
            position = position_after(new, position)
    return forgery


def test_a_sound_journal_passes_with_its_end_and_digest(folder):
    ends = batch_ends(folder)
    archive_and_trim(folder, ends[20])
    for end in (ends[3], ends[20], ends[-1]):
        snapshot_at(folder, end)

    report = verified(folder.path)

    assert (report["ok"], report["failures"], report["snapshots"]) == (True, [], 3)
    assert (report["sequence"], report["unchecked"]) == (ends[-1], 0)
    assert report["head"] == stored(folder, ends[-1])[:32].hex()
    assert report["digest"] == busy_digests()[-1]


def test_each_asset_is_reconciled_with_contracts_and_self_deals_apart(tmp_path):
    folder_with(tmp_path, numbered_story().commands)

    btc, _, usdt = verified(tmp_path)["reconciliation"]

    assert (btc["users"], btc["house"], btc["self_dealt"]) == ("299.998", "0.002", "3")
    # The maker paid 0.1515. The position cost 1 and 1.5 overnight, and won 10 x 2.
    assert usdt == {
        "asset": "USDT", "opening": "0", "deposits": "300000",
        "withdrawals": "0.5", "users": "300016.8485",
        "house": "-17.3485", "fees": "2.6515", "contracts": "-20", "paid_out": "0",
        "difference": "0",
        "self_dealt": "0",
    }  # fmt: skip


@pytest.mark.parametrize("place", [1, 25, -3])
@pytest.mark.parametrize("damage", DAMAGES)
def test_damage_fails_at_the_first_bad_sequence(folder, damage, place):
    ends = batch_ends(folder)
    damage(folder, ends, place)

    assert [each.sequence for each in failures(folder)] == [ends[place - 1] + 1]
    text = run("replay", "verify", "--data", folder.path).out
    assert f"FAILED at sequence {ends[place - 1] + 1}: " in text and "\nok" not in text


@pytest.mark.parametrize("damage", DAMAGES)
def test_a_start_that_meets_damage_refuses_and_its_advice_works(folder, damage, tmp_path):
    ends = batch_ends(folder)
    damage(folder, ends, 25)

    ran = tapebook("serve", "--data", folder.path, *ANY_PORTS)

    assert (ran.returncode, ran.stdout) == (1, "")
    assert "tapebook replay restore" in ran.stderr and f"sequence {ends[24] + 1}:" in ran.stderr
    new = tmp_path / "new"
    printed("replay", "restore", "--from", folder.path, "--data", new, "--until", ends[24])
    assert verified(new)["digest"] == busy_digests()[ends[24]]


@pytest.mark.parametrize("place", [25, -1])
@pytest.mark.parametrize(("offset", "bit"), [(-5, 0x40), (-4, 0x01)], ids=["length", "flags"])
def test_a_flip_in_lmdbs_own_structure_is_named_and_all_before_it_can_be_restored(
    folder, tmp_path, place, offset, bit
):
    ends, path = batch_ends(folder), folder.journal / "data.mdb"
    archive_and_trim(folder, ends[10])
    key = ends[place].to_bytes(8) + b"\0" + stored(folder, ends[place])[:32]
    content = bytearray(path.read_bytes())
    for found in re.finditer(re.escape(key), bytes(content)):
        content[found.start() + offset] ^= bit  # in the header that LMDB puts before a key
    path.write_bytes(content)
    sound = ends[place - 1]

    [failure] = failures(folder)
    assert failure.sequence == sound + 1 and f"{path} is broken at page" in failure.reason

    restore = ("replay", "restore", "--from", folder.path, "--data", tmp_path / "new")
    assert f"--until {sound}`" in refusal(*restore)
    printed(*restore, "--until", sound)
    assert verified(tmp_path / "new")["digest"] == busy_digests()[sound]


def test_the_last_batch_cannot_be_dropped_from_under_its_seal(folder):
    ends = batch_ends(folder)
    rewrite(folder, {ends[-1]: None})

    assert [each.sequence for each in failures(folder)] == [ends[-2] + 1]


def test_a_changed_seal_fails_and_a_missing_one_leaves_an_unchecked_tail(folder):
    *_, before, last = batch_ends(folder)
    rewrite(folder, {last: flipped(stored(folder, last, is_seal=True))}, is_seal=True)
    assert [each.sequence for each in failures(folder)] == [last]

    rewrite(folder, {last: None}, is_seal=True)

    assert verified(folder.path)["unchecked"] == last - before
    assert f"commands {before + 1} to {last}." in printed("replay", "verify", "--data", folder.path)


def test_a_changed_deposit_in_a_sound_chain_fails_the_leaders_checksum(folder, tmp_path):
    def enrich(batch):
        if batch.first == 11:
            assert isinstance(batch.commands[0], UpdateBalance)
            batch.commands[0] = batch.commands[0]._replace(change=10**30)
        return batch

    [failure] = failures(forged(folder, tmp_path / "forged", enrich))

    assert failure.sequence == 11 and "differ from the leader's checksum" in failure.reason


def test_only_a_noted_head_or_a_snapshot_shows_a_careful_forgery(folder, tmp_path):
    ends = batch_ends(folder)
    early, late = (stored(folder, end)[:32].hex() for end in (ends[5], ends[30]))
    forgery = forged(
        folder, tmp_path / "forged", lambda b: b._replace(time=b.time + (b.first > 99))
    )
    assert verified(forgery.path)["ok"]

    [failure] = failures(forgery, "--expect-head", early, "--expect-head", late)
    assert late in failure.reason
    report = reported("replay", "verify", "--data", folder.path, "--expect-head", late.upper())
    assert report["expected_heads"] == {late: ends[30]}

    shutil.copytree(snapshot_at(folder, ends[30]).parent, forgery.snapshots)
    [failure] = failures(forgery)
    assert failure.sequence == ends[30] and "other commands" in failure.reason


def test_each_bad_snapshot_is_named_and_the_journal_is_still_read_to_its_end(folder, tmp_path):
    ends = batch_ends(folder)
    shutil.copytree(snapshot_at(folder_with(tmp_path / "other"), ends[1]).parent, folder.snapshots)
    flip_file(snapshot_at(folder, ends[2]))
    snapshot_at(folder, ends[3]).rename(folder.snapshots / f"state_{ends[4]}.snapshot")
    with Journal(folder.journal) as journal:
        replica = replica_at(folder, journal, Moment(ends[5]))
        replica.engine.ledger.assets["BTC"].house += 1
        save_snapshot(folder, journal, replica, is_named=False)

    found = failures(folder)

    assert [each.sequence for each in found] == [ends[1], ends[2], ends[4], ends[5]]
    causes = ("another journal", "damaged", "misnamed", "another state")
    assert all(cause in each.reason for cause, each in zip(causes, found, strict=True))
    assert busy_digests()[-1] in run("replay", "verify", "--data", folder.path).out


def test_a_broken_invariant_is_traced_to_the_command_that_broke_it(folder):
    def no_ether(state):
        ether = state.ledger.assets.get("ETH")
        return ["someone holds ether"] if ether and ether.deposited else []

    with Journal(folder.journal) as journal:
        report = audit(folder, journal, invariants=no_ether)

    assert report.failures == [Failure(51, "an invariant breaks: someone holds ether")]


def test_a_damaged_archive_is_named(folder):
    _, damaged, *_ = archive_and_trim(folder, batch_ends(folder)[30])
    whole = damaged.path.read_bytes()
    flips = [flipped(whole, place) for place in range(12, len(whole) - 12, 29)]

    for content in (*flips, flipped(whole, -6), whole[:-30], b""):
        damaged.path.write_bytes(content)
        [failure] = failures(folder)
        assert failure.sequence == damaged.first and str(damaged.path) in failure.reason


def test_mistakes_get_one_clear_message(folder, tmp_path):
    assert "no journal in" in refusal("replay", "verify", "--data", tmp_path / "nowhere")
    assert not (tmp_path / "nowhere").exists()
    bad_head = ("replay", "verify", "--data", folder.path, "--expect-head", "abc")
    assert "64 hexadecimal" in refusal(*bad_head, status=2)
