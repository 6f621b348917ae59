"""Where a feed starts, how it goes on, and how it ends."""

import json
import os
import resource
import subprocess
import sys
from datetime import UTC, datetime

import pytest

from tapebook.engine.commands import PassTime
from tapebook.journal.reader import Journal
from tapebook.replay.folder import DataFolder
from tapebook.replay.moments import iso_time
from tests.support.command_line import printed
from tests.support.feeds import (
    busy_halves,
    fed,
    feed,
    parsed,
    refused,
    saved_sequence,
    trading_calls,
)
from tests.support.histories import (
    archive_and_trim,
    batch_ends,
    busy_commands,
    flip_byte,
    folder_with,
    snapshot_at,
    write_more,
)


@pytest.fixture
def position(tmp_path):
    return tmp_path / "position"


@pytest.fixture
def busy(tmp_path):
    return folder_with(tmp_path / "data")


@pytest.fixture(scope="module")
def everything(tmp_path_factory):
    return fed(folder_with(tmp_path_factory.mktemp("whole")))


def without_repeats(lines):
    """As the page tells a consumer to."""
    kept, last = [], (0, 0)
    for line in lines:
        if (line["sequence"], line["place"]) > last:
            kept.append(line)
            last = (line["sequence"], line["place"])
    return kept


def test_it_starts_at_any_sequence_or_time_even_in_an_archived_batch(busy, everything):
    ends = batch_ends(busy)
    archive_and_trim(busy, ends[-3])
    snapshot_at(busy, ends[8])
    first = next(n for n in range(ends[10], ends[-3]) if n - 1 not in ends)
    time = busy_commands()[250][0]

    assert fed(busy, "--from", first) == [each for each in everything if each["sequence"] >= first]
    assert fed(busy, "--from", iso_time(time)) == [
        each for each in everything if each["time"] >= time / 10**6
    ]
    assert f"ends at sequence {ends[-1]}" in refused(busy, "--from", 99_999, status=2)


def test_a_position_gives_each_event_once_and_wins_over_from(tmp_path, position, everything):
    earlier, later = busy_halves()
    folder = folder_with(tmp_path / "data", earlier)
    first = fed(folder, "--position", position, "--from", 1)
    write_more(folder, later)

    again = feed(folder, "--position", position, "--from", 1)

    assert first + parsed(again.stdout) == everything
    assert "going on after sequence 200" in again.stderr
    assert saved_sequence(position) == len(busy_commands())


def test_a_start_at_the_very_end_keeps_its_position_with_nothing_to_give(busy, position):
    end = len(busy_commands())
    assert fed(busy, "--position", position, "--from", "2999-01-01") == []
    assert not position.exists()  # it would win over that date

    assert fed(busy, "--position", position, "--from", end + 1) == []

    assert saved_sequence(position) == end


def test_so_does_a_start_at_a_time_that_is_past_but_after_the_last_command(tmp_path, position):
    folder = folder_with(tmp_path / "data", busy_commands()[:52])
    now = datetime.now(UTC).isoformat()

    assert fed(folder, "--position", position, "--from", now) == []

    assert saved_sequence(position) == 52


def test_a_position_of_another_journal_or_of_a_given_up_history_is_refused(
    busy, varied, position, tmp_path
):
    fed(busy, "--position", position)
    saved, end = position.read_bytes(), len(busy_commands())
    restored = DataFolder(tmp_path / "restored")
    printed("replay", "restore", "--from", busy.path, "--data", restored.path, "--until", end - 5)

    assert "is from another journal" in refused(varied, "--position", position)
    assert f"ends at {end - 5}: it is from a history" in refused(restored, "--position", position)
    write_more(restored, [(busy_commands()[-1][0], PassTime())] * 9)
    assert "a history that a restore gave up" in refused(restored, "--position", position)
    assert position.read_bytes() == saved


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "does not hold a feed's position"),
        ('{"version":1,"journal":"x","sequence":1,"head":""}', "does not hold a feed's position"),
        ('{"version":2}', "has version 2"),
    ],
)
def test_a_file_that_is_no_position_is_left_alone(varied, position, text, message):
    position.write_text(text)

    assert message in refused(varied, "--position", position)
    assert position.read_text() == text


def test_a_position_that_cannot_be_written_is_found_before_any_output(varied, tmp_path):
    os.mkfifo(tmp_path / "pipe")

    assert "must be an ordinary file" in refused(varied, "--position", tmp_path / "pipe")
    assert "cannot write the position" in refused(varied, "--position", tmp_path / "no" / "file")


def test_it_follows_through_kills_restarts_and_trimming(funded, start_feed, position, tmp_path):
    folder, output = DataFolder(funded.data), tmp_path / "events.jsonl"

    def follow():
        with output.open("ab") as file:
            return start_feed(folder.path, "--follow", "--position", position, stdout=file)

    for _ in range(2):
        running, size = follow(), output.stat().st_size
        funded.batch(trading_calls(600))
        running.until(lambda: output.stat().st_size > size)  # noqa: B023
        running.kill()
    with output.open("ab") as file:
        file.write(b'{"version":1,"seq')
    running = follow()
    running.logs("dropped the output's last line")
    assert "another feed is using" in refused(folder, "--position", position)
    assert os.getpriority(os.PRIO_PROCESS, running.process.pid) == min(os.nice(0) + 10, 19)
    funded.batch(trading_calls(10))
    funded.stop()
    archive_and_trim(folder, batch_ends(folder)[-1], size=2**20)
    funded.start().batch(trading_calls(10))
    end = funded.call("server.status")["sequence"]
    running.until(lambda: saved_sequence(position) >= end)

    assert running.stop() == 0
    assert without_repeats(parsed(output.read_text())) == fed(folder)


def test_a_slow_reader_holds_no_lmdb_read_and_misses_nothing_that_is_trimmed(funded, start_feed):
    folder = DataFolder(funded.data)
    for _ in range(3):
        funded.batch(trading_calls(500))
    funded.stop()
    running = start_feed(folder.path, stdout=subprocess.PIPE)
    first = running.process.stdout.readline()  # and now the pipe is full

    with Journal(folder.journal) as journal:
        readers = [row.split() for row in journal.store._lmdb.readers().splitlines()]
    archive_and_trim(folder, batch_ends(folder)[-1], size=2**20)

    assert not [row for row in readers if row[0] == str(running.process.pid) and row[2] != "-"]
    assert parsed((first + running.process.stdout.read()).decode()) == fed(folder)


def test_sigterm_in_mid_delivery_cuts_and_repeats_nothing(funded, start_feed, position):
    folder = DataFolder(funded.data)
    for _ in range(3):
        funded.batch(trading_calls(500))
    running = start_feed(folder.path, "--position", position, stdout=subprocess.PIPE)
    first = running.process.stdout.readline()

    running.process.terminate()

    before = parsed((first + running.process.stdout.read()).decode())
    assert running.wait() == 1 and "stopped before the journal's end" in running.log()
    after = fed(folder, "--position", position)
    assert after and before + after == fed(folder)


def test_sigterm_ends_it_even_if_the_reader_is_stuck(busy, position):
    program = (
        "from tapebook.tools import cli; from tapebook.tools.feed import waiting;"
        "waiting.STOP_SECONDS = 1; cli.main()"
    )
    command = [sys.executable, "-P", "-c", program, "feed", "--data", busy.path]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([*command, "--position", position], **pipes) as process:
        process.stdout.readline()

        process.terminate()

        assert process.wait(60) == 1 and b"without an answer" in process.stderr.read()
    assert not position.exists()


def test_a_reader_that_leaves_ends_it_and_loses_nothing_in_the_pipe(busy, start_feed, position):
    arguments = ("--follow", "--position", position, "--from", len(busy_commands()) - 10)
    running = start_feed(busy.path, *arguments, stdout=subprocess.PIPE, bufsize=0)

    assert running.process.stdout.read(1) == b"{"
    running.process.stdout.close()

    assert (running.wait(), running.log()) == (0, "")
    assert not position.exists()


def test_a_full_disk_leaves_whole_lines_and_no_gap(
    busy, start_feed, position, everything, tmp_path
):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, 50_000))

    with (output := tmp_path / "events.jsonl").open("ab") as file:
        running = start_feed(busy.path, "--position", position, stdout=file, preexec_fn=limit)

    assert running.wait() == 1
    assert running.log().endswith("tapebook: cannot write to standard output: File too large\n")
    written = parsed(output.read_text())
    assert 0 < len(written) < len(everything)
    assert without_repeats(written + fed(busy, "--position", position)) == everything


def test_all_that_comes_before_damage_is_given(busy, position, everything):
    ends = batch_ends(busy)
    flip_byte(busy, ends, 20)

    done = feed(busy, "--position", position)

    assert done.returncode == 1 and f"damaged at sequence {ends[19] + 1}" in done.stderr
    assert parsed(done.stdout) == [each for each in everything if each["sequence"] <= ends[19]]
    assert json.loads(position.read_text())["sequence"] == ends[19]


def test_a_folder_that_is_swapped_under_it_is_noticed(busy, start_feed, position, tmp_path):
    running = start_feed(busy.path, "--follow", "--position", position, stdout=subprocess.DEVNULL)
    running.until(position.exists)

    busy.path.rename(tmp_path / "given-up")

    assert running.wait() == 1 and "moved or replaced" in running.log()
