import os

import pytest

from tapebook.replay.folder import DataFolder
from tapebook.replay.moments import iso_time
from tests.support.command_line import killed_copies, printed, refusal, reported, run, verified
from tests.support.histories import (
    DAMAGES,
    archive_and_trim,
    batch_ends,
    busy_commands,
    busy_digests,
    folder_with,
    snapshot_at,
    stored,
    write_more,
)
from tests.support.server import ANY_PORTS, tapebook


@pytest.fixture
def source(tmp_path):
    source = folder_with(tmp_path / "home" / "source")
    archive_and_trim(source, batch_ends(source)[10], size=2000)
    snapshot_at(source, 52, is_named=True)
    return source


@pytest.fixture
def new(tmp_path):
    return DataFolder(tmp_path / "new")


def command(source, new, *options):
    return "replay", "restore", "--from", source.path, "--data", new.path, *options


def test_a_whole_restore_from_a_backup_is_the_same_exchange_and_is_private(source, new, tmp_path):
    source.master_key.write_text("key")
    source.config.write_text("# config")
    backup = DataFolder(tmp_path / "backup")
    printed("replay", "backup", "--data", source.path, "--to", backup.path, "--with-secrets")
    new.path.mkdir(mode=0o755)

    made = reported(*command(backup, new))

    original = verified(source.path)
    assert verified(new.path) == original | {"snapshots": 2}
    assert (made["head"], made["digest"]) == (original["head"], original["digest"])
    assert (new.master_key.read_text(), new.config.read_text()) == ("key", "# config")
    for path in (new.path, backup.path, *new.path.rglob("*"), *backup.path.rglob("*")):
        assert path.stat().st_mode & 0o777 == (0o700 if path.is_dir() else 0o600), path


def test_a_restore_can_end_at_any_sequence_and_the_journal_goes_on_from_there(source, tmp_path):
    ends = batch_ends(source)
    snapshot_at(source, ends[20])
    for until in (1, 5, 52, *range(ends[10] - 1, ends[10] + 2), *range(ends[20] - 1, ends[21] + 1)):
        new = DataFolder(tmp_path / f"until-{until}")

        made = reported(*command(source, new, "--until", until))

        report = verified(new.path)
        assert (report["sequence"], report["digest"]) == (until, busy_digests()[until])
        assert (made["head"], made["given_up"]) == (report["head"], ends[-1] - until)
        write_more(new, busy_commands()[until : until + 2])
        assert verified(new.path)["digest"] == busy_digests()[until + 2]


def test_cutting_a_batch_keeps_the_heads_before_it(source, new):
    ends = batch_ends(source)
    before = next(end for end in ends[11:] if end + 1 not in ends)
    printed(*command(source, new, "--until", before + 1))

    head = stored(source, before)[:32].hex()
    report = reported("replay", "verify", "--data", new.path, "--expect-head", head)

    assert (report["expected_heads"], report["unchecked"]) == ({head: before}, 1)


def test_a_restore_until_a_time_keeps_all_that_is_stamped_with_it(source, new):
    time = busy_commands()[200][0]

    made = reported(*command(source, new, "--until", iso_time(time)))

    assert made["sequence"] == sum(stamp <= time for stamp, _ in busy_commands())


@pytest.mark.parametrize("damage", DAMAGES)
def test_damage_stops_a_restore_even_behind_a_good_snapshot(source, new, damage):
    ends = batch_ends(source)
    snapshot_at(source, ends[-1])
    damage(source, ends, 30)

    assert f"`--until {ends[29]}`" in refusal(*command(source, new))
    assert [path.name for path in new.path.rglob("*") if path.is_file()] == ["lock"]
    assert "did not finish" in tapebook("serve", "--data", new.path, *ANY_PORTS).stderr

    printed(*command(source, new, "--until", ends[29]))
    assert verified(new.path)["digest"] == busy_digests()[ends[29]]


@pytest.mark.parametrize("name", ["journal", "snapshots", "master.key", ".hidden"])
def test_a_folder_that_holds_anything_is_not_touched(source, new, name):
    new.path.mkdir()
    (new.path / name).write_text("precious")

    assert f"holds data ('{name}')" in refusal(*command(source, new))
    assert [path.read_text() for path in new.path.iterdir()] == ["precious"]


def test_a_point_outside_the_journal_is_refused(source, new):
    assert "ends at sequence" in refusal(*command(source, new, "--until", 9999), status=2)
    assert "no command" in refusal(*command(source, new, "--until", "2001-01-01"))
    assert not new.journal.exists()


def test_links_in_the_source_are_not_followed(source, new, tmp_path):
    private = tmp_path / "private"
    private.write_text("not part of any exchange")
    for path in (source.master_key, source.config, source.snapshots / "backup_asset_9.snapshot"):
        path.symlink_to(private)

    assert "until you put back" in run(*command(source, new, "--until", 40)).err
    assert {*os.listdir(new.path)} == {"journal", "lock", "snapshots"}
    assert os.listdir(new.snapshots) == ["state_40.snapshot"]

    (source.journal / "lock.mdb").unlink()
    (source.journal / "lock.mdb").symlink_to(private)
    assert "is a link" in refusal(*command(source, DataFolder(tmp_path / "second")))
    assert private.read_text() == "not part of any exchange"


def test_a_kill_at_any_step_leaves_no_exchange_or_the_whole_one(source):
    source.master_key.write_text("key")

    homes = killed_copies(source.path.parent, "replay", "restore", "--from", "source")

    *unfinished, finished = (DataFolder(home / "data") for home in homes)
    assert len(unfinished) >= 8
    ran = tapebook("serve", "--data", unfinished[-1].path, *ANY_PORTS)
    assert ran.returncode == 1 and "did not finish" in ran.stderr
    for folder in unfinished:
        assert "no journal" in refusal("replay", "verify", "--data", folder.path)
        printed(*command(source, folder))
    for folder in (*unfinished, finished):
        assert verified(folder.path)["digest"] == busy_digests()[-1]
        assert folder.master_key.read_text() == "key"
