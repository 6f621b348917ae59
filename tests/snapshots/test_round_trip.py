import os
import random
import subprocess
import sys
from pathlib import Path

import pytest

from tapebook.engine.engine import Engine
from tapebook.engine.invariants import violations
from tapebook.journal.errors import NewerFormatError
from tapebook.snapshots.dump import digest
from tapebook.snapshots.files import SnapshotError, read_header, read_snapshot, write_snapshot
from tests.support.histories import (
    batch_ends,
    busy_digests,
    busy_exchange,
    flipped,
    folder_with,
    numbered_story,
    snapshot_at,
)
from tests.support.server import tapebook

PLAIN_SOURCES = {"PYTHONPATH": str(Path(__file__).parents[2] / ".package")}


def saved(path, engine):
    return write_snapshot(path, engine, bytes(16), bytes(32))


@pytest.mark.parametrize("seed", range(3))
def test_a_snapshot_at_any_cut_and_the_tail_give_the_state_of_a_full_replay(tmp_path, seed):
    whole, path = busy_exchange(seed=seed), tmp_path / "cut.snapshot"
    cuts = set(random.Random(seed).sample(range(len(whole.commands)), 40))
    engine = Engine()
    for done, (time, command) in enumerate(whole.commands):
        if done in cuts:
            header = saved(path, engine)
            _, loaded = read_snapshot(path)
            assert digest(loaded) == header.digest and violations(loaded) == []
            for later_time, later in whole.commands[done:]:
                loaded.apply(later, later_time)
            assert digest(loaded) == digest(whole.engine), f"cut after {done}"
        engine.apply(command, time)


def test_each_sequence_has_its_own_digest():
    assert len(set(busy_digests())) == len(busy_digests())


def test_builds_hash_seeds_and_time_zones_agree_on_the_digest(tmp_path):
    folder = folder_with(tmp_path)
    snapshot_at(folder, batch_ends(folder)[20])
    ask = [sys.executable, "-P", "-c", "from tapebook.engine import engine; print(engine.COMPILED)"]
    assert subprocess.check_output(ask, env=os.environ | PLAIN_SOURCES) == b"False\n"

    for environment in (
        {"PYTHONHASHSEED": "1", "TZ": "Pacific/Kiritimati"},
        {"PYTHONHASHSEED": "2", "TZ": "America/St_Johns", **PLAIN_SOURCES},
    ):
        ran = tapebook("replay", "verify", "--data", tmp_path, env=os.environ | environment)
        assert ran.returncode == 0, ran
        assert f"digest     {busy_digests()[-1]}\nsnapshots  1\n" in ran.stdout


def test_any_changed_byte_or_cut_is_noticed(tmp_path):
    path = tmp_path / "state.snapshot"
    saved(path, numbered_story().engine)
    whole = path.read_bytes()
    version = whole.index(b"\n") - 1
    for place in {*range(200), *range(0, len(whole), 13), len(whole) - 1} - {version}:
        for damaged in (flipped(whole, place), whole[:place]):
            path.write_bytes(damaged)
            with pytest.raises(SnapshotError, match="is damaged"):
                read_snapshot(path)


def test_a_newer_format_is_refused_by_name(tmp_path):
    path = tmp_path / "state.snapshot"
    saved(path, Engine())
    path.write_bytes(path.read_bytes().replace(b"snapshot 2\n", b"snapshot 3\n"))

    with pytest.raises(NewerFormatError, match=r"has version 3.*upgrade"):
        read_header(path)
