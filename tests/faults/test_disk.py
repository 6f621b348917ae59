import os
import resource
import shutil
import subprocess
from pathlib import Path

import pytest

from tests.faults.soak import OFTEN_SNAPSHOTS
from tests.faults.traffic import Traffic
from tests.support.server import ANY_PORTS, TAPEBOOK, wait_until


@pytest.fixture
def small_disk(tmp_path):
    """A tmpfs in a mount namespace of its own, so that it goes when the test does."""
    script = 'mount -t tmpfs -o size=32m tmpfs "$0" && echo mounted && cat'
    (point := tmp_path / "disk").mkdir()
    if not shutil.which("unshare"):
        pytest.skip("unshare is not installed")
    command = ["unshare", "--map-root-user", "--mount", "sh", "-c", script, point]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        if not holder.stdout.readline():
            pytest.skip("mounting is not allowed here")
        yield Path(f"/proc/{holder.pid}/root{point}")


def check_outage(server, fail, mend):
    with Traffic(server) as traffic:
        traffic.wait_for(400)
        fail()
        wait_until(lambda: len(traffic.refused) > 200)
        assert server.call("order.depth", "BTCUSDT", 1, "0")["last"] != "0"
        mend()
        traffic.wait_for(400)
    assert "the journal cannot be written" in next(iter(traffic.refused.values()))["data"]
    wait_until(lambda: server.reply("asset.query_users", 0, [1] * 400)["result"])
    assert server.stop() == 0
    traffic.check()
    assert "journal_unwritable has ended" in server.log() and "Traceback" not in server.log()


def test_a_full_disk_refuses_writes_answers_queries_and_recovers_by_itself(make_server, small_disk):
    server = make_server(OFTEN_SNAPSHOTS)
    server.data = small_disk / "data"
    filler = small_disk / "filler"

    def fill():
        with filler.open("wb", buffering=0) as file, pytest.raises(OSError, match="No space"):
            file.writelines(bytes(2**16) for _ in range(1000))

    check_outage(server.start(), fill, filler.unlink)


def test_a_limit_on_file_size_is_survived_in_the_same_way(server):
    pid, size = server.process.pid, resource.RLIMIT_FSIZE
    soft, hard = resource.prlimit(pid, size)
    check_outage(
        server,
        lambda: resource.prlimit(pid, size, (2**16 + 1, hard)),
        lambda: resource.prlimit(pid, size, (soft, hard)),
    )


def without_root_rights(*arguments):
    """Root would write to a read-only folder all the same."""
    drop = ["setpriv", "--bounding-set=-dac_override"] if os.geteuid() == 0 else []
    command = [*drop, *TAPEBOOK, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=240)


def test_a_read_only_folder_is_refused_in_one_line_and_can_still_be_audited(server):
    server.deposit(1, BTC="100")
    assert server.stop() == 0
    journal = server.data / "journal"
    for paths in ([journal, *journal.iterdir()], [server.data, *server.data.rglob("*")]):
        for path in paths:
            path.chmod(path.stat().st_mode & ~0o200)
        done = without_root_rights("serve", "--data", server.data, *ANY_PORTS)
        assert (done.returncode, done.stderr.count("\n")) == (1, 1), done.stderr
        assert "Permission denied" in done.stderr and str(server.data) in done.stderr
    query = ("replay", "query", "--data", server.data, "asset.query", '[1, 0, "BTC"]')
    assert '"100"' in without_root_rights(*query).stdout
    for path in paths:
        path.chmod(path.stat().st_mode | 0o200)
    assert server.start().call("asset.query", 1, 0, "BTC")["BTC"]["available"] == "100"
