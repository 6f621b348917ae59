import os

import pytest

from tapebook.journal.reader import Journal
from tapebook.replay.copies.archiving import archive
from tapebook.replay.scrub import scrub
from tests.support.histories import (
    DAMAGES,
    archive_and_trim,
    batch_ends,
    flip_byte,
    flip_file,
    folder_with,
    snapshot_at,
)


@pytest.fixture
def folder(tmp_path):
    return folder_with(tmp_path / "data")


def faults(folder):
    with Journal(folder.journal) as journal:
        return list(filter(None, scrub(folder, journal)))


@pytest.mark.parametrize("damage", DAMAGES)
def test_damage_to_the_live_store_is_found(folder, damage):
    ends = batch_ends(folder)
    assert faults(folder) == []
    damage(folder, ends, 10)

    [fault] = faults(folder)

    assert f"at sequence {ends[9] + 1}:" in fault


@pytest.mark.parametrize("damage", [lambda path: flip_file(path, 200), os.unlink])
def test_a_bad_archive_hides_no_damage_to_the_live_store(folder, damage):
    ends = batch_ends(folder)
    _, bad, *_ = archive_and_trim(folder, ends[20])
    assert faults(folder) == []
    damage(bad.path)
    flip_byte(folder, ends, 25)

    live, archived = faults(folder)

    assert f"at sequence {ends[24] + 1}:" in live and f"at sequence {bad.first}:" in archived


def test_a_snapshot_and_an_archive_that_is_not_in_use_yet_are_read_too(folder):
    snapshot = snapshot_at(folder, batch_ends(folder)[20])
    with Journal(folder.journal) as journal:
        [waiting] = archive(folder, journal)
    flip_file(waiting.path, 200)
    flip_file(snapshot)

    first, second = faults(folder)

    assert str(waiting.path) in first and str(snapshot) in second


def test_a_trim_in_the_middle_of_a_scrub_is_no_fault(folder):
    through = batch_ends(folder)[20]
    snapshot_at(folder, through)
    with Journal(folder.journal, writable=True) as journal:
        archive(folder, journal, size=1500)
        steps = scrub(folder, journal)
        assert next(steps) == ""
        journal.store.trim(through)

        assert not any(steps)
