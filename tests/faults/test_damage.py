"""Broken pages and cut files: each command says what to do, and all that can be read is saved."""

import os
import struct

import pytest

from tapebook.journal.errors import DamageError
from tapebook.journal.reader import Journal
from tests.faults.damage import (
    ARCHIVED,
    LAST,
    PAGE,
    aged_folder,
    copy_of,
    one_round,
    overwrite,
    saved_by_restore,
)
from tests.support.command_line import refusal, verified
from tests.support.histories import stored
from tests.support.server import ANY_PORTS, tapebook


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    return aged_folder(tmp_path_factory.mktemp("home")).path.parent


@pytest.fixture
def folder(home, tmp_path):
    return copy_of(home / "data", tmp_path / "data")


def zero_pages_of(folder, sequence):
    """The page that holds that batch, and any older copies of it."""
    zero_pages_with(folder, stored(folder, sequence)[:32])


def zero_pages_with(folder, head):
    path = folder.journal / "data.mdb"
    content = path.read_bytes()
    for page in range(0, len(content), PAGE):
        if head in content[page : page + PAGE]:
            overwrite(path, page, bytes(PAGE))


def is_one_message_with_advice(text):
    return text.startswith("tapebook: ") and text.count("\n") == 1 and "replay repair" in text


def test_a_start_on_a_zeroed_page_exits_with_advice(folder):
    zero_pages_of(folder, 135)

    ran = tapebook("serve", "--data", folder.path, *ANY_PORTS)

    assert (ran.returncode, ran.stdout) == (1, "")
    assert is_one_message_with_advice(ran.stderr[ran.stderr.index("tapebook: ") :])
    assert "Assertion" not in ran.stderr and "Traceback" not in ran.stderr


@pytest.mark.parametrize("sequence", [ARCHIVED, 100, 135, LAST])
def test_every_tool_on_a_zeroed_page_exits_with_one_message(folder, tmp_path, sequence):
    zero_pages_of(folder, sequence)

    for command in (
        ("check",),
        ("inspect", "log"),
        ("inspect", "show", LAST),
        ("inspect", "order", 9999),
        ("inspect", "stats"),
        ("replay", "backup", "--to", tmp_path / "backup"),
        ("replay", "balances"),
        ("replay", "query", "market.list"),
        ("replay", "rebuild"),
        ("replay", "statement", "--user", 1),
    ):
        assert is_one_message_with_advice(refusal(*command, "--data", folder.path)), command
    assert "replay repair" in refusal("replay", "verify", "--data", folder.path)


def test_a_trim_does_not_run_into_a_zeroed_page(folder):
    head = stored(folder, 135)[:32]
    with Journal(folder.journal, writable=True) as journal:
        zero_pages_with(folder, head)

        with pytest.raises(DamageError, match="is broken at page"):
            journal.store.trim(LAST)


def newest_head(folder):
    """The pages of the two roots: that of the free pages, and that of the records."""
    content = (folder.journal / "data.mdb").read_bytes()
    heads = [struct.unpack_from("80xQ40xQ8xQ", content, place) for place in (0, PAGE)]
    return max(heads, key=lambda head: head[2])[:2]


def test_a_broken_list_of_free_pages_stops_a_writer_and_fails_the_audit(folder):
    overwrite(folder.journal / "data.mdb", newest_head(folder)[0] * PAGE, bytes(PAGE))

    with pytest.raises(DamageError):
        Journal(folder.journal, writable=True)
    refusal("replay", "verify", "--data", folder.path)


def test_a_lost_head_or_root_costs_no_command(home, folder, tmp_path):
    for page in (0, 1, *newest_head(folder)):
        damaged = copy_of(folder.path, tmp_path / f"damaged-{page}")
        overwrite(damaged.journal / "data.mdb", page * PAGE, bytes(PAGE))

        saved = saved_by_restore(damaged, tmp_path / f"new-{page}")

        assert saved["head"] == verified(home / "whole")["head"]


@pytest.mark.parametrize("share", [0, 0.02, 0.5, 0.75, 0.97])
def test_a_restore_saves_every_batch_that_is_left_in_a_cut_file(folder, tmp_path, share):
    path = folder.journal / "data.mdb"
    batches = {last: stored(folder, last) for last in range(ARCHIVED + 1, LAST + 1)}
    os.truncate(path, int(path.stat().st_size * share) // PAGE * PAGE + 100 * (share == 0.5))
    left = path.read_bytes()

    def is_left(last):
        return batches[last] in left and struct.pack(">Q?", last, False) in left

    saved = saved_by_restore(folder, tmp_path / "new")

    assert saved["sequence"] == next((n - 1 for n in batches if not is_left(n)), LAST)


@pytest.mark.parametrize("seed", range(8))
def test_random_damage(home, tmp_path, seed):
    one_round(home, tmp_path, seed)
