import os
import shutil

import pytest

from tapebook.journal.archives import list_archives
from tapebook.replay.folder import DataFolder
from tests.support.command_line import printed, refusal, reported, run, verified
from tests.support.histories import (
    archive_and_trim,
    busy_commands,
    busy_digests,
    flip_byte,
    flip_file,
    folder_with,
    rewrite,
    snapshot_at,
    write_more,
)


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """`data` has 120 commands, of which 56 are archived. `backup` has the first 100."""
    home = tmp_path_factory.mktemp("home")
    data = folder_with(home / "data", busy_commands()[:52])
    write_more(data, busy_commands()[52:100])
    archive_and_trim(data, 52)
    archive_and_trim(data, 56)
    printed("replay", "backup", "--data", data.path, "--to", home / "backup")
    write_more(data, busy_commands()[100:120])
    return home


@pytest.fixture
def data(home, tmp_path):
    return DataFolder(shutil.copytree(home / "data", tmp_path / "data"))


@pytest.fixture
def backup(home, tmp_path):
    return DataFolder(shutil.copytree(home / "backup", tmp_path / "backup"))


@pytest.fixture
def new(tmp_path):
    return DataFolder(tmp_path / "new")


def command(data, other, new, *options):
    return "replay", "repair", "--data", data.path, "--from", other.path, "--to", new.path, *options


def contents(folder):
    files = (path for path in folder.path.rglob("*") if path.is_file())
    return {path: path.read_bytes() for path in files if path.name != "lock.mdb"}


def test_old_damage_costs_nothing_that_came_after_the_backup(data, backup, new, make_server):
    snapshot_at(data, 110)
    snapshot_at(backup, 52, is_named=True)
    data.config.write_text("# config")
    backup.master_key.write_text("a" * 64)
    flip_byte(data, [70], 0)
    before = contents(data) | contents(backup)

    made = reported(*command(data, backup, new))

    assert (made["sequence"], made["given_up"]) == (120, 0)
    assert verified(new.path)["digest"] == made["digest"] == busy_digests()[120]
    assert (new.config.read_text(), new.master_key.read_text()) == ("# config", "a" * 64)
    assert set(os.listdir(new.snapshots)) == {"backup_asset_52.snapshot", "state_120.snapshot"}
    assert reported("inspect", "stats", "--data", new.path)["trimmed"] == 56
    assert contents(data) | contents(backup) == before
    server = make_server()
    new.path.rename(server.data)
    assert server.start().call("server.status")["sequence"] >= 120


@pytest.mark.parametrize("is_swapped", [False, True])
def test_both_may_be_damaged_and_either_may_be_the_longer(data, backup, new, is_swapped):
    ours, theirs = (list_archives(each.journal / "archives") for each in (data, backup))
    flip_file(ours[0].path, 200)
    theirs[1].path.unlink()
    for sequence in (60, 62, 99):
        flip_byte(data, [sequence], 0)
        flip_byte(backup, [sequence + 1], 0)

    printed(*command(*((backup, data) if is_swapped else (data, backup)), new))

    assert verified(new.path)["digest"] == busy_digests()[120]


def test_a_damaged_id_is_told_from_another_journal(data, backup, new, tmp_path):
    assert "different journals" in refusal(*command(data, folder_with(tmp_path / "other"), new))
    journal_id = bytes.fromhex(reported("inspect", "stats", "--data", data.path)["journal_id"])
    path = data.journal / "data.mdb"
    path.write_bytes(path.read_bytes().replace(journal_id, journal_id[::-1]))

    assert reported(*command(data, backup, new))["digest"] == busy_digests()[120]


@pytest.mark.parametrize("sequence", [110, 120])
def test_what_neither_holds_is_given_up_only_when_asked(data, backup, new, sequence):
    flip_byte(data, [sequence], 0)

    assert f"`--until {sequence - 1}`" in refusal(*command(data, backup, new))
    assert not new.journal.exists()

    made = reported(*command(data, backup, new, "--until", sequence - 1))
    assert (made["digest"], made["given_up"]) == (busy_digests()[sequence - 1], 121 - sequence)


def test_a_lost_end_is_refused_if_a_snapshot_saw_it_and_is_otherwise_mentioned(data, backup, new):
    snapshot = snapshot_at(data, 110)
    os.truncate(data.journal / "data.mdb", 100)
    assert "`--until 100`" in refusal(*command(data, backup, new))

    snapshot.unlink()

    ran = run(*command(data, backup, new))
    assert ran.status == 0 and f"The end of the journal in {data.path} cannot be read" in ran.err


def test_two_histories_are_never_mixed(data, backup, new, tmp_path):
    fork = DataFolder(tmp_path / "fork")
    printed("replay", "restore", "--from", backup.path, "--data", fork.path, "--until", 90)
    write_more(fork, busy_commands()[200:240])

    assert "sequence 91: two histories part there" in refusal(*command(data, fork, new))


def test_a_key_or_config_that_differs_is_kept_and_a_node_stays_in_its_cluster(data, backup, new):
    for folder, text in ((data, "ours"), (backup, "theirs")):
        folder.master_key.write_text(text)
        folder.config.write_text("the same")
    data.cluster.write_text("a node")

    assert "master.key.other" in run(*command(data, backup, new)).err

    assert {path.name: path.read_text() for path in new.path.iterdir() if path.is_file()} == {
        "master.key": "ours",
        "master.key.other": "theirs",
        "tapebook.toml": "the same",
        "cluster": "a node",
        "lock": "",
    }


def test_a_sound_key_wins_over_a_ruined_one(data, backup, new):
    data.master_key.write_text("zz")
    backup.master_key.write_text("a" * 64)

    assert "master.key.other" in run(*command(data, backup, new)).err

    assert new.master_key.read_text() == "a" * 64


@pytest.mark.parametrize("is_emptied", [False, True])
def test_a_folder_whose_whole_journal_is_lost_is_made_of_the_backup(data, backup, new, is_emptied):
    snapshot_at(data, 52)
    shutil.rmtree(data.journal)
    if is_emptied:
        data.journal.mkdir()
        (data.journal / "data.mdb").touch()
        assert "is cut short" in refusal("replay", "backup", "--data", data.path, "--to", new.path)

    assert reported(*command(data, backup, new))["digest"] == busy_digests()[100]


def test_the_other_folder_may_be_served_and_the_damaged_one_may_not(server, new, tmp_path):
    server.deposit(1, BTC="1")
    live, old = DataFolder(server.data), DataFolder(tmp_path / "old")
    sequence = reported("replay", "restore", "--from", live.path, "--data", old.path)["sequence"]
    rewrite(old, {sequence: b"damaged"})
    server.deposit(2, BTC="1")

    assert "is in use" in refusal(*command(live, old, new))
    assert "another folder" in refusal(*command(old, old, new), status=2)
    assert reported(*command(old, live, new))["head"] == server.call("server.status")["head"]
