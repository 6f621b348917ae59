import os
import shutil

import pytest

from tests.support.command_line import killed_copies, refusal, reported, run, verified
from tests.support.histories import (
    batch_ends,
    busy_digests,
    flip_file,
    folder_with,
    lose_tail,
    snapshot_at,
)


@pytest.fixture
def folder(tmp_path):
    return folder_with(tmp_path / "home" / "data")


def test_a_rebuild_writes_the_named_snapshots_and_a_new_one_and_drops_damaged_ones(folder):
    ends = batch_ends(folder)
    flip_file(snapshot_at(folder, ends[20]))
    flip_file(snapshot_at(folder, 52, is_named=True))

    made = reported("replay", "rebuild", "--data", folder.path)

    assert (made["digest"], made["removed"]) == (busy_digests()[-1], [f"state_{ends[20]}"])
    names = {"backup_asset_52.snapshot", f"state_{ends[-1]}.snapshot"}
    assert set(os.listdir(folder.snapshots)) == names
    assert verified(folder.path)["snapshots"] == 2


def test_a_rebuild_replaces_the_read_models_with_ones_that_reach_the_journals_end(folder):
    ends = batch_ends(folder)
    folder.views.mkdir()
    (folder.views / "data.mdb").write_bytes(b"rubbish")

    reported("replay", "rebuild", "--data", folder.path)

    lose_tail(folder, ends, 20)
    shutil.rmtree(folder.snapshots)
    audit = run("replay", "verify", "--data", folder.path)
    assert audit.status == 1 and f"{folder.views} has seen sequence {ends[-1]}" in audit.out


def test_a_rebuild_refuses_a_folder_in_use_and_a_lost_tail(folder):
    with folder.locked():
        assert "is locked" in refusal("replay", "rebuild", "--data", folder.path)
    lose_tail(folder, batch_ends(folder), 20)
    assert "tail is lost" in refusal("replay", "rebuild", "--data", folder.path)


def test_a_kill_at_any_step_of_a_snapshot_leaves_only_whole_ones(folder):
    homes = killed_copies(folder.path.parent, "replay", "rebuild")

    reports = [verified(home / "data") for home in homes]

    assert {report["digest"] for report in reports} == {busy_digests()[-1]}
    assert {report["snapshots"] for report in reports} == {0, 1, 2}
    assert any(list(home.glob("data/snapshots/.*.partial")) for home in homes)
