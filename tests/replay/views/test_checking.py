"""The scrub of the views, and `verify --views`."""

import fcntl
import json
import os
import random
import shutil
from contextlib import closing

import pytest
import zstandard
from msgspec.msgpack import decode, encode

from tapebook.journal.reader import Journal
from tapebook.replay.past import advance
from tapebook.replay.recovery import empty_replica
from tapebook.replay.views import catalog, signed_orders, streams
from tapebook.replay.views.catalog import Views
from tapebook.replay.views.errors import UnusableViewsError
from tapebook.replay.views.keys import AFTER, key_of, number_key
from tapebook.replay.views.rebuild import rebuild_views
from tapebook.replay.views.store import Store
from tests.support.command_line import printed, reported, run
from tests.support.histories import every_kind_of_command, folder_with
from tests.support.views import hide_a_row


@pytest.fixture
def folder(tmp_path):
    folder = folder_with(tmp_path / "data")
    with Journal(folder.journal) as journal:
        rebuild_views(folder, journal)
    return folder


def faults(folder):
    ran = run("replay", "verify", "--views", "--json", "--data", folder.path)
    found = [each["reason"] for each in json.loads(ran.out)["failures"]]
    assert ran.status == bool(found)
    return found


def filled(path, rows):
    store = Store(path)
    table = store.table("rows")
    for number in range(rows):
        table.put(number_key(2 * number), b"a row")
    store.commit()
    return store, table


def test_a_scrub_is_not_misled_by_what_is_put_while_it_goes_on(tmp_path):
    store, table = filled(tmp_path, 3000)
    chance = random.Random(1)
    with closing(store):
        for _ in range(2):
            steps = 0
            while not table.scrub(100):
                steps += 1
                for _ in range(20):
                    table.put(number_key(chance.randrange(7000)), b"new")
                if chance.random() < 0.3:
                    store.commit()
            assert steps >= 30


def test_a_scrub_finds_rows_that_their_page_no_longer_counts(tmp_path):
    filled(tmp_path, 3000)[0].close()
    hide_a_row(tmp_path / "data.mdb", number_key(2000))

    with closing(Store(tmp_path)) as store:
        store.table("rows")
        with pytest.raises(UnusableViewsError, match="of 3000 rows"):
            list(store.scrub())


def test_a_table_whose_name_is_hidden_is_not_made_again_empty(folder):
    hide_a_row(folder.views / "data.mdb", b"untraded by owner")

    with pytest.raises(UnusableViewsError, match="a table is missing"):
        Store(folder.views)


@pytest.mark.parametrize("story", [None, every_kind_of_command])
def test_views_agree_with_a_replay_wherever_their_commits_fell(tmp_path, monkeypatch, story):
    folder = folder_with(tmp_path / "data", story and story().commands, batch_size=1)
    with monkeypatch.context() as patch, Journal(folder.journal) as journal:
        patch.setattr(streams, "BLOCK_NUMBERS", 4)  # compiled code keeps its own
        patch.setattr(signed_orders, "_BLOCK_ENDS", 2)
        with Views(folder.views, journal) as views:
            replica = empty_replica(journal)
            for _ in advance(replica, journal, listener=views.listener(replica.engine)):
                views.store.flush()
            views.advance(replica.position)
            views.commit()

    text = printed("replay", "verify", "--views", "--data", folder.path)

    assert f"The views agree with a replay, at sequence {replica.position.sequence}." in text


@pytest.mark.parametrize(
    ("spoil", "fault"),
    [
        (lambda row: b"", "lack a row"),
        (lambda row: encode([*decode(row), [decode(row)[0][0], [999999]]]), "have an extra row"),
        (lambda row: bytes(8), "the backlog is malformed"),
        (lambda row: encode([[[99], [1]]]), "the backlog is malformed"),
        (lambda row: encode([[[0], [-1]]]), "the backlog is malformed"),
    ],
)
def test_a_wrong_backlog_with_a_right_checksum_is_found(folder, spoil, fault):
    with closing(Store(folder.views)) as store:
        table, key = store.table("backlog"), key_of(("BTCUSDT",))
        table.put(key, spoil(table.get(key)))
        store.commit()

    [found] = faults(folder)
    assert fault in found


def test_a_wrong_row_with_a_right_checksum_is_found_in_every_table(folder):
    with Journal(folder.journal) as journal, Views(folder.views, journal) as views:
        views.backlog.settle_all()
        views.store.commit()
    with closing(Store(folder.views)) as store:
        names = []
        for name in set(store.stored_names()) - {"meta", "backlog"}:
            table = store.table(name)
            if found := table.last(b"\x00", AFTER):
                key, value = found
                is_text = value.startswith(b"[") and value.endswith(b"]")
                wrong = value.replace(b"1", b"2").replace(b"0", b"3") if is_text else bytes(8)
                if value.startswith(zstandard.FRAME_HEADER):
                    wrong = zstandard.compress(zstandard.decompress(value)[:-1] + b",7]")
                table.put(key, wrong)
                names.append(name)
        store.commit()

    assert len(names) > 15
    assert [fault.split("'")[1] for fault in faults(folder)] == sorted(names)


def test_hidden_rows_fail_the_audit_only_with_the_views(folder):
    hide_a_row(folder.views / "data.mdb", key_of(("BTCUSDT",)))

    assert reported("replay", "verify", "--data", folder.path)["ok"]
    assert faults(folder) == [f"the views in {folder.views} are unusable: their file is damaged"]


def test_no_zeroed_page_of_the_views_kills_the_audit(folder):
    file, size = folder.views / "data.mdb", os.sysconf("SC_PAGESIZE")
    whole = file.read_bytes()
    for start in range(0, len(whole), len(whole) // size // 4 * size):
        file.write_bytes(whole[:start] + bytes(size) + whole[start + size :])
        assert all("unusable" in fault for fault in faults(folder))


def test_missing_views_are_a_failure_and_none_are_made(folder):
    shutil.rmtree(folder.views)

    assert "there are none" in faults(folder)[0] and not folder.views.exists()


def test_a_commit_waits_for_a_copy_but_not_for_ever(tmp_path, monkeypatch):
    monkeypatch.setattr(catalog, "COMMIT_SECONDS_MIN", 0)
    folder = folder_with(tmp_path / "data")
    with Journal(folder.journal) as journal, Views(folder.views, journal) as views:
        replica, copier = empty_replica(journal), os.open(folder.views, os.O_RDONLY)
        fcntl.flock(copier, fcntl.LOCK_SH)
        for _ in advance(replica, journal, listener=views.listener(replica.engine)):
            views.advance(replica.position)
        assert views.committed == 0

        monkeypatch.setattr(catalog, "COPY_SECONDS_MAX", 0)
        views.advance(replica.position)
        os.close(copier)

        assert views.committed == replica.position.sequence
