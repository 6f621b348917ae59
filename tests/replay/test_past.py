import shutil

import pytest

from tapebook.journal.errors import DamageError
from tapebook.journal.reader import Journal
from tapebook.replay.moments import END, Moment
from tapebook.replay.past import replica_at
from tapebook.snapshots.dump import digest
from tests.support.histories import (
    archive_and_trim,
    batch_ends,
    busy_commands,
    busy_digests,
    flip_file,
    folder_with,
    snapshot_at,
)


@pytest.fixture
def folder(tmp_path):
    return folder_with(tmp_path / "data")


def state_at(folder, moment=END):
    """The sequence that the replay started from, and the digest that it reached."""
    with Journal(folder.journal) as journal:
        replica = replica_at(folder, journal, moment)
    return replica.start, digest(replica.engine).hex()


def test_every_sequence_and_time_is_reached_through_archives_and_snapshots(folder):
    ends = batch_ends(folder)
    archive_and_trim(folder, ends[30])
    starts = [0, *ends[5::6]]
    for end in starts[1:]:
        snapshot_at(folder, end)

    for sequence, expected in enumerate(busy_digests()):
        nearest = max(start for start in starts if start <= sequence)
        assert state_at(folder, Moment(sequence)) == (nearest, expected)
    times = [time for time, _ in busy_commands()]
    for time in {each + step for each in times for step in (-1, 0)}:
        sequence = sum(each <= time for each in times)
        nearest = max(start for start in starts if start <= sequence)
        assert state_at(folder, Moment(time=time)) == (nearest, busy_digests()[sequence])


def test_damaged_and_foreign_snapshots_are_skipped_with_a_warning(folder, tmp_path, caplog):
    ends = batch_ends(folder)
    _, emptied, changed = (snapshot_at(folder, end) for end in ends[10:13])
    emptied.write_bytes(b"")
    flip_file(changed)
    foreign = shutil.copy(snapshot_at(folder_with(tmp_path / "other"), ends[13]), folder.snapshots)
    caplog.clear()

    assert state_at(folder) == (ends[10], busy_digests()[-1])

    of_another, fails, empty = caplog.messages
    assert f"{foreign} is of another journal" in of_another
    assert f"{changed} is damaged" in fails and f"{emptied} is damaged" in empty


def test_a_missing_archive_is_named_and_only_needed_for_its_own_time(folder):
    ends = batch_ends(folder)
    _, missing, *_ = archive_and_trim(folder, ends[30])
    snapshot_at(folder, ends[30])
    missing.path.unlink()

    assert state_at(folder) == (ends[30], busy_digests()[-1])
    assert state_at(folder, Moment(missing.first - 1))[1] == busy_digests()[missing.first - 1]
    with pytest.raises(
        DamageError, match=f"sequences {missing.first} to {missing.last} is missing"
    ):
        state_at(folder, Moment(missing.first))
