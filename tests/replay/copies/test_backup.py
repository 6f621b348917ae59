import json
import os

import pytest

from tapebook.journal.errors import DataError
from tapebook.replay.copies.filling import check_servable
from tapebook.replay.copies.manifest import read_manifest
from tapebook.replay.folder import DataFolder
from tests.support.command_line import killed_copies, printed, refusal, reported, run, verified
from tests.support.histories import (
    archive_and_trim,
    batch_ends,
    busy_commands,
    busy_digests,
    flip_byte,
    flip_file,
    folder_with,
    rewrite,
    snapshot_at,
    write_more,
)


@pytest.fixture
def folder(tmp_path):
    """It has 200 commands, of which 52 are archived."""
    folder = folder_with(tmp_path / "home" / "data", busy_commands()[:200])
    archive_and_trim(folder, 52, size=2**20)
    return folder


@pytest.fixture
def backup(tmp_path):
    return DataFolder(tmp_path / "home" / "backup")


def command(folder, backup, *options):
    return "replay", "backup", "--data", folder.path, "--to", backup.path, *options


def grow(folder):
    write_more(folder, busy_commands()[200:240])
    archive_and_trim(folder, 220, size=2**20)
    snapshot_at(folder, 230)


def test_a_repeated_backup_copies_only_what_is_new_with_the_archives(folder, backup):
    snapshot_at(folder, 52, is_named=True)
    snapshot_at(folder, 200)
    assert reported(*command(folder, backup))["copied"] == 200
    [first] = (backup.journal / "archives").iterdir()
    written = first.stat().st_ino
    grow(folder)
    flip_file(snapshot_at(folder, 235))

    assert reported(*command(folder, backup))["copied"] == 40
    assert reported(*command(folder, backup))["copied"] == 0

    assert verified(backup.path)["digest"] == busy_digests()[240]
    stats = reported("inspect", "stats", "--data", backup.path)
    assert (stats["archives"], stats["trimmed"], first.stat().st_ino) == (2, 220, written)
    assert set(os.listdir(backup.snapshots)) == {"backup_asset_52.snapshot", "state_230.snapshot"}


def test_secrets_are_left_out_unless_asked_for_and_it_says_so(folder, backup):
    folder.master_key.write_text("the-master-key")
    folder.config.write_text('[rpc]\ntoken = "the-token"\n')

    assert "Left out: master.key and tapebook.toml" in run(*command(folder, backup)).err
    held = b"".join(path.read_bytes() for path in backup.path.rglob("*") if path.is_file())
    assert b"the-master-key" not in held and b"the-token" not in held

    assert reported(*command(folder, backup, "--with-secrets"))["left_out"] == []
    folder.master_key.write_text("another")
    assert "never overwritten" in refusal(*command(folder, backup, "--with-secrets"))
    assert backup.master_key.read_text() == "the-master-key"


def test_a_backup_of_another_or_a_forked_journal_is_left_as_it_was(folder, backup, tmp_path):
    head = reported(*command(folder, backup))["head"]
    assert "another journal" in refusal(*command(folder_with(tmp_path / "other"), backup))

    fork = DataFolder(tmp_path / "fork")
    printed("replay", "restore", "--from", backup.path, "--data", fork.path, "--until", 190)
    assert "that this journal does not" in refusal(*command(fork, backup))
    write_more(fork, busy_commands()[200:240])
    assert "that this journal does not" in refusal(*command(fork, backup))

    assert verified(backup.path)["head"] == head


def test_a_folder_that_is_no_backup_is_never_written_to(folder, backup, tmp_path):
    backup.path.mkdir()
    (backup.path / "notes.txt").touch()
    restored = DataFolder(tmp_path / "restored")
    printed("replay", "restore", "--from", folder.path, "--data", restored.path, "--until", 52)

    assert "holds data" in refusal(*command(folder, backup))
    assert "holds data" in refusal(*command(folder, restored))
    assert "its own backup" in refusal(*command(folder, folder))
    assert os.listdir(backup.path) == ["notes.txt"]


def test_damage_never_enters_a_backup(folder, backup):
    printed(*command(folder, backup))
    write_more(folder, busy_commands()[200:240])
    flip_byte(folder, [220], 0)

    assert "damaged at sequence 220" in refusal(*command(folder, backup))
    assert verified(backup.path)["sequence"] == 200


@pytest.mark.parametrize("place", ["a batch", "an archive", "a snapshot"])
def test_old_damage_in_a_backup_is_found_by_verify_and_what_is_new_is_kept(folder, backup, place):
    snapshot_at(folder, 52, is_named=True)
    printed(*command(folder, backup, "--verify"))
    if place == "a batch":
        flip_byte(backup, batch_ends(backup), -5)
    else:
        flip_file(next(backup.path.rglob("*." + place.split()[1])), 200)
    write_more(folder, busy_commands()[200:205])

    assert f"the backup {backup.path} has" in refusal(*command(folder, backup, "--verify"))
    assert read_manifest(backup).sequence == 205


@pytest.mark.parametrize("lost", ["*.archive", "data.mdb", "its pages"])
def test_a_backup_that_lost_a_file_is_noticed_at_once(folder, backup, lost):
    printed(*command(folder, backup))
    if lost == "its pages":
        os.truncate(backup.journal / "data.mdb", 20_000)
    else:
        next(backup.path.rglob(lost)).unlink()

    message = refusal(*command(folder, backup))

    assert f"the backup {backup.path}" in message and "into a new folder" in message


def test_a_backup_that_lost_its_tail_is_noticed(folder, backup, tmp_path):
    printed(*command(folder, backup))
    before = batch_ends(backup)[-2]
    rewrite(backup, {200: None})
    rewrite(backup, {200: None}, is_seal=True)

    [failure] = json.loads(run("replay", "verify", "--data", backup.path, "--json").out)["failures"]

    assert failure["sequence"] == before + 1
    assert "tail is lost" in refusal(*command(folder, backup))
    restore = ("replay", "restore", "--from", backup.path, "--data", tmp_path / "new")
    assert f"--until {before}`" in refusal(*restore)


@pytest.mark.parametrize(
    ("text", "words"),
    [('{"format": 2}', "upgrade tapebook"), ("", "is damaged"), ("[" * 9000, "is damaged")],
    ids=["newer", "empty", "deep"],
)
def test_a_newer_or_damaged_manifest_is_refused_by_name(folder, backup, tmp_path, text, words):
    printed(*command(folder, backup))
    (backup.path / "backup.json").write_text(text)

    assert words in refusal("replay", "restore", "--from", backup.path, "--data", tmp_path / "new")


def test_two_backups_never_write_one_folder_and_no_exchange_runs_in_it(folder, backup):
    printed(*command(folder, backup))

    with backup.locked():
        assert "is locked" in refusal(*command(folder, backup))
    with pytest.raises(DataError, match="is a backup"):
        check_servable(backup)


@pytest.mark.parametrize("is_repeat", [False, True])
def test_a_kill_at_any_step_loses_nothing_and_the_next_backup_finishes(folder, backup, is_repeat):
    if is_repeat:
        printed(*command(folder, backup))
    grow(folder)

    homes = killed_copies(folder.path.parent, "replay", "backup", "--to", "backup")

    assert len(homes) >= 8
    for home in homes:
        data, copy = DataFolder(home / "data"), DataFolder(home / "backup")
        if is_repeat or copy.journal.exists():
            assert verified(copy.path)["sequence"] >= (200 if is_repeat else 240)
        printed(*command(data, copy))
        assert verified(copy.path)["digest"] == busy_digests()[240]
