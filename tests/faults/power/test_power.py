import random

import pytest

from tapebook.journal.errors import DamageError
from tests.faults.power.cuts import check_cut, planted, quick_starts
from tests.faults.power.disk import Luck
from tests.faults.power.recording import FATAL_ENTRIES, record
from tests.faults.power.tape import Kind, build_recorder


def test_power_cuts_lose_nothing_unless_a_sync_is_missing(tmp_path):
    home, choose = tmp_path.resolve(), random.Random(0)
    environment = quick_starts(home)
    killed_early = FATAL_ENTRIES.index("*/journal/data.mdb")
    run = record(home / "run", build_recorder(home), killed_early, environment)
    drops_all, tears_all = Luck(choose, [0], torn_share=0), Luck(choose, [1], torn_share=1)

    def cut(name, recording, luck, count=None):
        return check_cut(recording, count or len(recording.events), luck, home / name, environment)

    def first(kind, ending, after=0):
        events = list(enumerate(run.events))[after:]
        return next(n for n, each in events if each.kind == kind and each.path.endswith(ending))

    cut("in-the-first-write", run, tears_all, first(Kind.WRITE, "") + 1)
    # The tool stalls before it syncs its archive's name, while the leader goes on to trim.
    trim = first(Kind.SYNC_WRITE, "data.mdb", after=first(Kind.RENAME, ".archive"))
    cut("after-a-trim", run, drops_all, trim + 1)
    assert cut("at-the-end", run, drops_all)["acknowledged"] == len(run.told)

    with pytest.raises(DamageError, match=r"the archive .* cannot be read"):
        cut("no-file-sync", planted(run, "archive-file"), drops_all)
    with pytest.raises(DamageError, match=r"the archive .* is missing"):
        cut("no-folder-sync", planted(run, "archives-folder"), drops_all)
