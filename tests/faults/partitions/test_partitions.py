import subprocess
import sys
from pathlib import Path

import pytest

from tests.faults.partitions.clients import Deposit, Read, check_reads
from tests.faults.partitions.network import lack


@pytest.mark.parametrize("cut", ["leader-from-nats", "all-nodes-on-a-nats-minority"])
def test_writes_go_on_through_a_cut_and_nothing_is_lost_or_stale(cut):
    if reason := lack():
        pytest.skip(reason)
    options = ["--count=1", "--nodes=2", f"--only={cut}"]
    command = [sys.executable, "-m", "tests.faults.partitions", *options]

    ran = subprocess.run(command, capture_output=True, text=True, cwd=Path(__file__).parents[3])

    assert ran.returncode == 0, ran.stdout + ran.stderr
    assert cut in ran.stdout and "on every node, once" in ran.stdout


@pytest.mark.parametrize(
    ("node", "seen", "sent", "is_leaders", "fault"),
    [
        ("b", 1, 24.1, False, "stale by 4.10 s"),
        ("a", 1, 20.1, False, "lacks its node's write"),
        ("b", 1, 21.5, True, "two batches behind"),
        ("b", 2, 11.0, False, "saw a deposit twice"),
        ("b", 5, 30.0, False, "that no one made"),
    ],
)
def test_a_read_that_the_docs_do_not_allow_is_caught(node, seen, sent, is_leaders, fault):
    deposits = {1: [Deposit("a", 9, 10), Deposit("a", 19, 20), Deposit("a", 20, 21)]}
    read = Read(node, "backend", 1, seen, sent, sent + 0.1, is_leaders)

    with pytest.raises(AssertionError, match=fault):
        check_reads([read], deposits, lease_seconds=2)
