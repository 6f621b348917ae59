"""Machines with few addresses, and containers that share a volume."""

import os
import shutil
import signal
import struct
import subprocess
import sys
from contextlib import contextmanager

import pytest

from tapebook.replay.folder import DataFolder
from tests.support.histories import folder_with
from tests.support.server import TAPEBOOK, children_of, wait_until

GIB = 2**30
AS_PROCESS_1 = ["unshare", "--pid", "--fork", "--kill-child"]
READER = """
import pathlib, sys
from tapebook.journal.store import Store
store = Store(pathlib.Path(sys.argv[1]))
print("reading", flush=True)
sys.stdin.read()
"""


def limited_to(size):
    return ["sh", "-c", f'ulimit -v {size // 1024} && exec "$@"', "sh"]


def under(prefix, server):
    command = type(server).command(server)
    server.command = lambda: [*prefix, *command]
    return server


def tool(prefix, *arguments):
    command = [*prefix, *TAPEBOOK, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=240)


def trade(server, number):
    server.deposit(1, number, BTC="1")
    server.deposit(2, number, USDT="100")
    server.sell(1, "1", at="100")
    server.buy(2, "1", at="100")


def deals(server):
    return len(wait_until(lambda: server.reply("market.deals", "BTCUSDT", 100, 0)["result"]))


def test_with_few_addresses_it_runs_and_keeps_its_views(make_server, tmp_path):
    server = make_server()
    for number, size in enumerate([3072 * GIB, 512 * GIB], 1):
        trade(under(limited_to(size), server).start(), number)
        assert deals(server) == number
        assert server.stop() == 0

    for arguments in (["backup", "--to", tmp_path / "backup"], ["verify"]):
        ran = tool(limited_to(512 * GIB), "replay", *arguments, "--data", server.data)
        assert ran.returncode == 0, ran
    assert "unusable" not in server.log() and "starting it again" not in server.log()


def test_views_too_large_to_map_are_kept(make_server):
    server = make_server().start()
    trade(server, 1)
    assert deals(server) == 1 and server.stop() == 0
    file = server.data / "views/data.mdb"
    os.truncate(file, 16 * GIB)

    under(limited_to(8 * GIB), server).start()

    assert "Cannot allocate memory" in server.error("market.deals", "BTCUSDT", 1, 0)["data"]
    assert file.stat().st_size == 16 * GIB and "unusable" not in server.log()


def test_a_journal_too_large_to_map_is_not_called_damaged(tmp_path):
    folder = folder_with(tmp_path / "data")
    os.truncate(folder.journal / "data.mdb", 16 * GIB)

    ran = tool(limited_to(8 * GIB), "replay", "verify", "--data", folder.path)

    assert ran.returncode == 1 and "ulimit -v" in ran.stderr and "damage" not in ran.stderr


def test_a_header_that_asks_for_more_than_any_machine_has_is_damage(make_server):
    server = make_server().start()
    trade(server, 1)
    assert deals(server) == 1 and server.stop() == 0
    with (server.data / "views/data.mdb").open("r+b") as file:
        for page in (0, 1):
            file.seek(page * os.sysconf("SC_PAGESIZE") + 136)  # the last page's number
            file.write(struct.pack("Q", 2**45))

    assert deals(server.start()) == 1 and "unusable" in server.log()


@pytest.fixture
def containers():
    if not shutil.which("unshare") or subprocess.run([*AS_PROCESS_1, "true"]).returncode:
        pytest.skip("making a pid namespace needs root and unshare")


@contextmanager
def read_by_a_process_1(folder):
    command = [*AS_PROCESS_1, sys.executable, "-P", "-c", READER, folder.journal]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as reader:
        assert reader.stdout.readline() == b"reading\n"
        yield


def test_a_tool_works_beside_a_server_though_each_is_process_1(containers, make_server, tmp_path):
    server = under(AS_PROCESS_1, make_server()).start()
    trade(server, 1)

    for arguments in (["backup", "--to", tmp_path / "backup"], ["verify", "--json"]):
        ran = tool(AS_PROCESS_1, "replay", *arguments, "--data", server.data)
        assert ran.returncode == 0 and not ran.stderr.startswith("tapebook:"), ran
    wrong = f"--expect-head={0:064}"
    failed = tool(AS_PROCESS_1, "replay", "verify", "--data", server.data, wrong)

    assert failed.returncode == 1 and "not in the chain" in failed.stdout
    trade(server, 2)
    assert deals(server) == 2


def test_a_server_starts_and_stops_beside_a_tool_though_each_is_process_1(containers, make_server):
    server = make_server().start()
    assert server.stop() == 0

    with read_by_a_process_1(DataFolder(server.data)):
        trade(under(AS_PROCESS_1, server).start(), 1)
        assert deals(server) == 1
        [first] = children_of(server.process.pid)
        os.kill(first, signal.SIGTERM)

        assert server.wait() == 0
