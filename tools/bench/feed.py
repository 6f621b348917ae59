"""`tapebook bench feed`."""

import os
import re
import subprocess
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from statistics import median

import click

from tapebook.replay.folder import DataFolder
from tapebook.tools.bench.load import run_load
from tapebook.tools.bench.process import PATIENCE_SECONDS, TAPEBOOK, Served, scratch_folder, served
from tapebook.tools.bench.report import count_option, report, seconds_option, seed_option, steps
from tapebook.tools.bench.serve import CONNECTIONS, calls_per_second
from tapebook.tools.bench.traffic import Traffic
from tapebook.tools.bench.venue import opening, write_history
from tapebook.tools.options import json_option

# The last line of a stretch. Each load is followed by a metric, to mark its end.
_MARK = re.compile(rb'"sequence":(\d+),[^\n]*"event":"metric"[^\n]*\n\Z')
_TAIL_BYTES = 500


class _Reader:
    """Reads a feed's output as fast as it comes, and looks only at its end."""

    def __init__(self, process: subprocess.Popen[bytes]) -> None:
        self._process = process
        self.bytes = 0
        self.marked = 0
        self.first_at = self.last_at = 0.0

    def read(self) -> None:
        assert self._process.stdout is not None
        tail = b""
        while data := os.read(self._process.stdout.fileno(), 2**20):
            self.last_at = time.perf_counter()
            self.first_at = self.first_at or self.last_at
            self.bytes += len(data)
            tail = (tail + data[-_TAIL_BYTES:])[-_TAIL_BYTES:]
            if mark := _MARK.search(tail):
                self.marked = int(mark[1])

    def wait_for(self, sequence: int) -> None:
        deadline = time.monotonic() + PATIENCE_SECONDS
        while self.marked < sequence:
            if self._process.poll() is not None or time.monotonic() > deadline:
                raise click.ClickException("the feed did not reach the journal's end")
            time.sleep(0.005)


@click.command("feed")
@seconds_option
@count_option("--rounds", "rounds", 3, "Figures are medians of this many.")
@seed_option
@json_option
def command(seconds: float, rounds: int, seed: int, as_json: bool) -> None:
    """The JSON feed's rate, beside the backend port's at full load. Every second order trades."""
    taken = [_measure(Traffic(seed), seconds) for _ in steps(range(rounds), "rounds")]
    report({name: median(each[name] for each in taken) for name in taken[0]}, as_json)


def _measure(traffic: Traffic, seconds: float) -> dict[str, float]:
    """The port alone, then the feed alone on what that left, and then both at once."""
    with scratch_folder() as folder:
        write_history(folder, opening(), 1_000, True)
        with served(folder) as server:
            server.wait_for_history()
            alone = calls_per_second(server, traffic, seconds, 1)
            commands = _mark(server)
            with _following(folder) as reader:
                reader.wait_for(commands)
                rate = commands / max(reader.last_at - reader.first_at, 1e-6)
                size = reader.bytes / commands
                load = run_load(server.rpc, traffic, seconds, CONNECTIONS, 1, 0)
                ended = time.perf_counter()
                reader.wait_for(_mark(server))
                server.wait_for_history()
                together = load.accepted / (time.perf_counter() - load.started)
    return {
        "backend_orders_per_second": round(alone),
        "feed_orders_per_second": round(rate),
        "times_backend": rate / alone,
        "bytes_per_order": round(size),
        "orders_per_second_with_both": round(together),
        "seconds_behind_when_the_load_ends": reader.last_at - ended,
    }


def _mark(server: Served) -> int:
    server.call("monitor.inc", "bench", "loads", "here", 1)
    return int(server.call("server.status")["sequence"])


@contextmanager
def _following(folder: DataFolder) -> Iterator[_Reader]:
    arguments = ["feed", f"--data={folder.path}", f"--position={folder.path / 'position'}", "-f"]
    program = [*TAPEBOOK, *arguments]
    with subprocess.Popen(program, stdout=subprocess.PIPE) as process:
        reader = _Reader(process)
        thread = threading.Thread(target=reader.read)
        thread.start()
        try:
            yield reader
        finally:
            process.terminate()
            thread.join()
