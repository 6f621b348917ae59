"""The run itself, as the first process of a sandbox. `__main__.py` starts it."""

import json
import sys
import time
from collections import Counter
from pathlib import Path

from tests.faults.keyed import check_once
from tests.faults.partitions.clients import Clients, check_reads
from tests.faults.partitions.cuts import CUTS, WITHOUT_QUORUM
from tests.faults.partitions.network import Network
from tests.faults.partitions.venue import Venue
from tests.support.server import wait_until

# Longer than any read may be stale, so that a node which went on answering would be caught.
LEASES_PER_CUT = 2.5
WRITES_PER_STEP = 20
PATIENCE_SECONDS = 90


def partition(venue, clients, name):
    """Returns a line about it."""
    cut, leader = CUTS[name], venue.leader()
    venue.network.drop(cut(venue, leader))
    began = time.monotonic()
    if cut not in WITHOUT_QUORUM:
        _wait_for_writes(clients, began, f"during {name}")
    time.sleep(LEASES_PER_CUT * venue.lease_seconds)
    written = clients.written_since(began)
    assert cut not in WITHOUT_QUORUM or not written, "a write was acknowledged with no quorum"
    held = time.monotonic() - began
    venue.network.drop([])
    healed = time.monotonic()
    _wait_for_writes(clients, healed, f"after {name}")
    has_moved = venue.leader() is not leader
    first = f", the first after {min(written) - began:.1f} s" if written else ""
    return (
        f"{name} for {held:.1f} s: {len(written)} writes{first}; whole "
        f"{time.monotonic() - healed:.1f} s later{', with a new leader' if has_moved else ''}"
    )


def _wait_for_writes(clients, since, when):
    while len(clients.written_since(since)) < WRITES_PER_STEP:
        assert time.monotonic() < since + PATIENCE_SECONDS, f"writes do not go on {when}"
        time.sleep(0.1)


def check_journals(venue, acknowledged):
    wait_until(lambda: len({node.status()["head"] for node in venue.nodes}) == 1)
    for node in venue.nodes:
        check_once(node.data, acknowledged)
        assert "Traceback" not in node.log(), node.log()


def main(home, names, nodes, lease_seconds, seed):
    started = time.monotonic()
    with Network() as network, Venue(network, Path(home), nodes, lease_seconds) as venue:
        venue.start()
        with Clients(venue.nodes, seed) as clients:
            _wait_for_writes(clients, started, "at the start")
            for number, name in enumerate(names, 1):
                print(f"{number}. {partition(venue, clients, name)}", flush=True)
        check_journals(venue, clients.acknowledged)
    stalest = check_reads(clients.reads, clients.deposits, lease_seconds)
    ways = Counter(read.way for read in clients.reads)
    assert len({(read.node, read.way) for read in clients.reads}) == 3 * nodes, ways
    print(
        f"{len(names)} partitions of {nodes} nodes in {time.monotonic() - started:.0f} s: all "
        f"{len(clients.acknowledged)} acknowledged commands are on every node, once, after "
        f"{clients.retries.total()} retries ({_listed(clients.retries)}). The stalest of "
        f"{ways.total()} reads ({_listed(ways)}) was {stalest:.2f} s behind, and "
        f"{2 * lease_seconds:g} s are allowed"
    )


def _listed(counts):
    return ", ".join(f"{name}: {count}" for name, count in sorted(counts.items()))


if __name__ == "__main__":
    main(**json.loads(sys.argv[1]))
