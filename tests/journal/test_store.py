import fcntl
import os
import signal
import struct
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import lmdb
import pytest

from tapebook.journal.errors import DataError, NewerFormatError
from tapebook.journal.records import Record
from tapebook.journal.store import FORMAT, READ_BYTES, Store

ENDLESS_WRITER = """
import itertools, pathlib, sys
from tapebook.journal.records import Record
from tapebook.journal.store import Store
store = Store(pathlib.Path(sys.argv[1]), writable=True)
for last in itertools.count(store.last_sequence() + 1):
    store.append([Record(last, False, b"data")])
    print(last, flush=True)
"""
KILLED_READER = """
import lmdb, os, sys
held = lmdb.open(sys.argv[1], readonly=True).begin()
os.kill(os.getpid(), 9)
"""


@pytest.fixture
def path(tmp_path):
    return tmp_path / "journal"


@pytest.fixture
def store(path):
    with closing(Store(path, writable=True)) as opened:
        yield opened


def records(first, last, size=10):
    return [Record(n, False, bytes(size)) for n in range(first, last + 1)]


def test_records_and_the_id_are_there_after_a_new_open(store, path):
    assert store.last_sequence() == 0
    stored = [Record(3, False, b"a"), Record(3, True, b"seal"), Record(2**40, False, b"b")]
    store.append(stored)
    store.close()
    with closing(Store(path)) as again:
        assert (again.id, again.last_sequence()) == (store.id, 2**40)
        assert again.read(0, True) == stored
        assert again.read(3, True) == stored[1:]
        assert again.read(3, False) == stored[2:]
        assert (again.get(3), again.get(3, True), again.get(2)) == (*stored[:2], None)


@pytest.mark.parametrize("last", [4, 5, 6])
def test_a_record_that_is_not_past_the_end_fails_its_whole_commit(store, last):
    store.append(records(5, 5))
    with pytest.raises(DataError, match=f"already reaches sequence {last}"):
        store.append([*records(6, 6), Record(last, False, b"late")])
    assert store.read(0, True) == records(5, 5)


def test_one_read_is_bounded(store):
    store.append(records(1, 20, READ_BYTES // 4))
    assert [each.last for each in store.read(0, True)] == [1, 2, 3, 4]


def test_trimming_keeps_the_boundary_and_sends_older_reads_to_the_archives(store):
    store.append(records(1, 10))
    assert store.trim(6)
    assert (store.trimmed(), store.get(5), store.get(6).last) == (6, None, 6)
    assert (store.read(5, True), store.read(6, True)) == (None, records(7, 10))


def test_only_the_owner_can_read_the_files(store, path):
    assert [each for each in [path, *path.iterdir()] if each.stat().st_mode & 0o077] == []


def test_a_reader_makes_no_journal(path):
    with pytest.raises(DataError, match="there is no journal"):
        Store(path)
    assert not path.exists()


@pytest.mark.parametrize("writable", [False, True])
@pytest.mark.parametrize(
    ("key", "value", "error", "words"),
    [
        (b"\x00", (FORMAT + 1).to_bytes(4), NewerFormatError, f"version {FORMAT + 1}.*upgrade"),
        (b"other", b"data", DataError, "not a tapebook journal"),
    ],
)
def test_a_newer_or_foreign_store_is_refused_by_name(path, writable, key, value, error, words):
    with lmdb.open(str(path)) as foreign, foreign.begin(write=True) as transaction:
        transaction.put(key, value)
    with pytest.raises(error, match=words):
        Store(path, writable=writable)


def test_a_file_that_is_not_lmdb_is_refused(path):
    path.mkdir()
    (path / "data.mdb").write_bytes(b"text " * 5000)
    with pytest.raises(DataError, match="cannot be opened"):
        Store(path, writable=True)


@pytest.mark.parametrize("lost", [1, 4096, 2**18])
def test_a_file_cut_short_is_refused_and_is_no_bus_error(store, path, lost):
    store.append(records(1, 100, 5000))
    store.close()
    os.truncate(path / "data.mdb", (path / "data.mdb").stat().st_size - lost)
    with pytest.raises(DataError, match="cut short"):
        Store(path)


def test_a_file_that_trimming_left_shorter_than_its_last_page_still_opens(store, path, monkeypatch):
    monkeypatch.setattr("tapebook.journal.store.TRIMMED_PER_COMMIT", 2000)  # which leaves it so
    store.append(records(1, 2500, 900))
    while not store.trim(2500):
        pass
    store.close()
    with lmdb.open(str(path), readonly=True) as raw:
        assert (path / "data.mdb").stat().st_size <= raw.info()["last_pgno"] * raw.stat()["psize"]
    with closing(Store(path)) as again:
        assert again.last_sequence() == 2500


def test_a_writer_killed_in_a_commit_is_followed_correctly_while_a_reader_stays(store, path):
    for attempt in range(12):
        command = [sys.executable, "-P", "-c", ENDLESS_WRITER, path]
        with subprocess.Popen(command, stdout=subprocess.PIPE) as writer:
            acknowledged = [int(writer.stdout.readline()) for _ in range(1 + attempt)]
            seen = store.last_sequence()
            while store.last_sequence() == seen == newest_commit_on_disk(path):
                assert writer.poll() is None
            writer.kill()
        assert store.last_sequence() >= acknowledged[-1]
    assert [each.last for each in store.read(0, True)] == [*range(1, store.last_sequence() + 1)]


def newest_commit_on_disk(path):
    """The sequence in LMDB's two meta pages, which get it just before readers are told."""
    with (path / "data.mdb").open("rb") as file:
        pages = [file.read(os.sysconf("SC_PAGESIZE")) for _ in range(2)]
    return max(struct.unpack_from("Q", page, 144)[0] for page in pages) - 1


def test_a_failure_on_a_commits_last_page_is_not_called_a_clean_failure(store, path):
    for link in Path("/proc/self/fd").iterdir():
        is_ours = link.exists() and link.resolve() == path / "data.mdb"
        if is_ours and fcntl.fcntl(int(link.name), fcntl.F_GETFL) & os.O_DSYNC:
            with open("/dev/full", "wb") as full:
                os.dup2(full.fileno(), int(link.name))
    with pytest.raises(DataError, match="unknown fate"):
        store.append(records(1, 1))


def test_a_killed_reader_stops_pinning_pages_once_it_is_freed(store, path):
    def growth():
        before = (path / "data.mdb").stat().st_size
        for record in records(store.last_sequence() + 1, store.last_sequence() + 50):
            store.append([record])
        return (path / "data.mdb").stat().st_size - before

    assert subprocess.run([sys.executable, "-c", KILLED_READER, path]).returncode == -signal.SIGKILL
    pinned = growth()
    store.free_dead_readers()
    assert growth() < pinned / 10
