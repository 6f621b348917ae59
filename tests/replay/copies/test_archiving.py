import shutil

import pytest

from tapebook.journal.archives import list_archives
from tapebook.journal.reader import Journal
from tapebook.replay.moments import Moment
from tapebook.replay.past import replica_at
from tapebook.replay.snapshotting import save_snapshot
from tests.support.command_line import killed_copies, refusal, reported, run, verified
from tests.support.histories import (
    archive_and_trim,
    batch_ends,
    busy_commands,
    busy_digests,
    flip_byte,
    flip_file,
    folder_with,
    snapshot_at,
    write_more,
)


@pytest.fixture
def folder(tmp_path):
    return folder_with(tmp_path / "home" / "data")


def records(folder, after=0):
    with Journal(folder.journal) as journal:
        return list(journal.records(after))


def test_the_reader_gives_the_same_records_after_archiving_even_with_a_seal_at_the_joint(tmp_path):
    folder = folder_with(tmp_path, busy_commands()[:200])
    write_more(folder, busy_commands()[200:260])
    before = {after: records(folder, after) for after in [0, *batch_ends(folder)]}

    archives = archive_and_trim(folder, 200) + archive_and_trim(folder, 230)

    assert len(archives) > 3
    assert [each.first for each in archives] == [1, *(each.last + 1 for each in archives[:-1])]
    assert {after: records(folder, after) for after in before} == before


def test_archiving_stops_at_the_newest_good_snapshot_and_leaves_trimming_to_the_leader(folder):
    ends, archive = batch_ends(folder), ("replay", "archive", "--data", folder.path)
    assert reported(*archive) == {"sequence": 0, "archives": []}
    snapshot_at(folder, ends[20])
    flip_file(snapshot_at(folder, ends[30]))

    assert reported(*archive)["archives"] == [f"{1:020}-{ends[20]:020}.archive"]

    assert reported(*archive) == {"sequence": ends[20], "archives": []}
    assert reported("inspect", "stats", "--data", folder.path)["trimmed"] == 0


def test_nothing_is_archived_behind_a_false_snapshot_or_from_a_damaged_journal(folder):
    ends, archive = batch_ends(folder), ("replay", "archive", "--data", folder.path)
    with Journal(folder.journal) as journal:
        replica = replica_at(folder, journal, Moment(ends[20]))
        replica.engine.last_order_id += 1
        save_snapshot(folder, journal, replica, is_named=False)
    assert "another state" in refusal(*archive)

    flip_byte(folder, ends, 5)

    assert f"damaged at sequence {ends[4] + 1}" in refusal(*archive)
    assert list_archives(folder.journal / "archives") == []


def test_a_foreign_archive_is_named_and_not_built_upon(folder, tmp_path):
    ends = batch_ends(folder)
    [foreign] = archive_and_trim(folder_with(tmp_path / "other"), ends[5], size=2**20)
    shutil.copytree(foreign.path.parent, folder.journal / "archives")
    snapshot_at(folder, ends[20])

    assert "not of this journal" in refusal("replay", "archive", "--data", folder.path)
    audit = run("replay", "verify", "--data", folder.path)
    assert audit.status == 1 and foreign.path.name in audit.out


def test_a_kill_at_any_step_loses_nothing_and_archiving_again_finishes(folder):
    through = batch_ends(folder)[30]
    snapshot_at(folder, through)

    homes = killed_copies(folder.path.parent, "replay", "archive", "--data", "data")

    assert len(homes) >= 3
    for home in homes:
        assert verified(home / "data")["digest"] == busy_digests()[-1]
        assert reported("replay", "archive", "--data", home / "data")["sequence"] == through
        assert not list(home.rglob("*.partial"))
