"""Writers that insist under one key, readers of every node, and the check of what was read.

Each writer is one user, with one call under way. Its deposits are of 1 ETH, so a balance says
exactly which of them a read has seen.
"""

import itertools
import random
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from http.client import HTTPException
from typing import NamedTuple
from urllib.parse import urlencode

from tests.faults.keyed import any_call, funding
from tests.support.cluster import insist
from tests.support.raw_http import call
from tests.support.server import Client
from tests.support.signer import request, signed_query

USERS = (1, 2, 3, 4)
PAUSE_SECONDS = 0.02
# Less than a cut lasts, so that a call is sent again while its first fate is still open.
PATIENCE_SECONDS = 2


class Deposit(NamedTuple):
    node: str  # that acknowledged it
    sent: float  # for the first time
    acknowledged: float


class Read(NamedTuple):
    node: str
    way: str
    user: int
    seen: int
    sent: float
    answered: float
    is_leaders: bool


class Clients(ThreadPoolExecutor):
    def __init__(self, nodes, seed):
        super().__init__(len(USERS) + len(nodes))
        self.acknowledged = {}  # a call's number: its result
        self.deposits = {user: [] for user in USERS}
        self.reads = []
        self.writes = []  # of each that was acknowledged: when its last try was sent and answered
        self.retries = Counter()
        self._numbers, self._is_over = itertools.count(1), threading.Event()
        self._keys = {user: insist(nodes[0], "apikey.create", user, ["read"]) for user in USERS}
        self._tasks = [self.submit(self._write, nodes, user, seed) for user in USERS]
        self._tasks += [self.submit(self._read, node) for node in nodes]

    def __exit__(self, *_):
        self._is_over.set()
        self.shutdown()
        self.raise_faults()

    def raise_faults(self):
        for task in self._tasks:
            if task.done():
                task.result()

    def written_since(self, moment):
        self.raise_faults()
        return [answered for sent, answered in self.writes if sent > moment]

    def _write(self, nodes, user, seed):
        choose = random.Random(f"{seed} {user}")
        calls = (any_call(next(self._numbers), user, choose) for _ in itertools.count())
        for each in itertools.chain(funding(self._numbers, user), calls):
            first_sent, reply = time.monotonic(), None
            while reply is None:
                if self._is_over.wait(PAUSE_SECONDS):
                    return
                node, sent = choose.choice(nodes), time.monotonic()
                reply = self._try(each, node)
            now = time.monotonic()
            self.acknowledged[each.number] = reply["result"]
            self.writes.append((sent, now))
            if each.params[2] == "ETH":
                self.deposits[user].append(Deposit(node.host.name, first_sent, now))

    def _try(self, each, node):
        try:
            with _hasty(node.rpc, node.headers) as client:
                reply = each.send(client)
        except (OSError, HTTPException):
            self.retries["no reply"] += 1
            return None
        if reply["error"] is None:
            return reply
        assert reply["error"]["code"] in (3, 5), reply
        self.retries[f"error {reply['error']['code']}"] += 1
        return None

    def _read(self, node):
        """Each of a node's three processes has a state of its own, and must know when it is old."""
        ways = {"backend": _by_backend, "history": _by_history, "front": self._by_front}
        for user, way in itertools.cycle(itertools.product(USERS, ways)):
            if self._is_over.wait(PAUSE_SECONDS):
                return
            sent = time.monotonic()
            with suppress(OSError, HTTPException):
                seen, is_leaders = ways[way](node, user)
                if seen is not None:
                    read = (int(float(seen)), sent, time.monotonic(), is_leaders)
                    self.reads.append(Read(node.host.name, way, user, *read))

    def _by_front(self, node, user):
        path = f"/api/endpoint?{urlencode(signed_query(self._keys[user], node.web))}"
        with _hasty(node.web) as client:
            reply = client.post(request("spots:accounts").encode(), path=path)
        if "result" not in reply:
            return None, False
        return reply["result"].get("ETH", {"available": 0})["available"], False


def _by_backend(node, user):
    calls = [call("server.status"), call("asset.query", user), call("server.status")]
    with _hasty(node.rpc, node.headers) as client:
        before, balances, after = (each["result"] for each in client.post(calls))
    is_leaders = all(each and each["role"] == "leader" for each in (before, after))
    return balances and balances["ETH"]["available"], is_leaders


def _by_history(node, user):
    with _hasty(node.rpc, node.headers) as client:
        page = client.reply("asset.history", user, 0, "ETH", "", 0, 0, 0, 1)["result"]
    return page and (page["records"][0]["balance"] if page["records"] else 0), False


def _hasty(address, headers=None):
    client = Client(address, "/", headers)
    client.connection.timeout = PATIENCE_SECONDS
    return client


def check_reads(reads, deposits, lease_seconds):
    """Hold each read to "What clients see" in docs/cluster.md. Returns the greatest staleness.

    A read's staleness is how long before it was sent the oldest write that it lacks was
    acknowledged. So a slow client or machine can only make it seem less.
    """
    stalest = 0
    for read in reads:
        made = deposits[read.user]
        # One more may have been under way when the clients stopped.
        assert read.seen <= len(made) + 1, f"it saw a deposit that no one made: {read}"
        if 0 < read.seen <= len(made):
            assert made[read.seen - 1].sent < read.answered, f"it saw a deposit twice: {read}"
        later = made[read.seen :]
        missed = list(itertools.takewhile(lambda each: each.acknowledged < read.sent, later))  # noqa: B023
        if not missed:
            continue
        staleness = read.sent - missed[0].acknowledged
        assert staleness <= 2 * lease_seconds, f"it is stale by {staleness:.2f} s: {read}"
        assert all(each.node != read.node for each in missed), f"it lacks its node's write: {read}"
        # A user has one call under way, so two deposits are in two batches.
        assert len(missed) == 1 or not read.is_leaders, f"a leader is two batches behind: {read}"
        stalest = max(stalest, staleness)
    return stalest
