"""Concurrent clients that remember what they were told, and the check of that against a journal."""

import itertools
import json
import random
import threading
from collections import Counter
from contextlib import suppress

from tapebook.engine.commands import PutOrder, UpdateBalance
from tapebook.engine.invariants import violations
from tapebook.engine.market import Order
from tapebook.gateway.api.backend.shapes import order_json
from tapebook.gateway.api.wire import encode
from tapebook.journal.reader import Journal
from tapebook.replay.folder import DataFolder
from tapebook.replay.recovery import catch_up, empty_replica
from tests.support.raw_http import RawClient, call, deposit, post
from tests.support.server import wait_until

CLIENTS = 8
PIPELINED = 10


class Traffic:
    """Every call has a number of its own: a deposit's business id, or an order's client id."""

    def __init__(self, server, seed=0):
        self.server = server
        self.acknowledged = {}  # a call's number: its result
        self.refused = {}  # a call's number: its error
        self._numbers = itertools.count(1)
        self._choose = random.Random(seed)
        self._is_over = False
        self._threads = []
        for user in range(CLIENTS):
            server.deposit(user, 0, BTC="1e9", USDT="1e12")

    def __enter__(self):
        """The clients go on until the block ends or their connection does."""
        self._is_over = False
        self._threads = [threading.Thread(target=self._send, args=[n]) for n in range(CLIENTS)]
        for thread in self._threads:
            thread.start()
        return self

    def __exit__(self, *_):
        self._is_over = True
        for thread in self._threads:
            thread.join()

    def wait_for(self, more):
        goal = len(self.acknowledged) + more
        wait_until(lambda: len(self.acknowledged) >= goal)

    def check(self):
        """Replay the whole journal, and return the replica."""
        journaled, counts = {}, Counter()

        def note(command, outcome, events):
            if isinstance(command, PutOrder):
                number = int(command.client_id)
                result = outcome
                if type(outcome) is Order:
                    result = json.loads(encode(order_json(outcome)))
            elif isinstance(command, UpdateBalance) and command.business_id:
                number, result = command.business_id, outcome or "success"
            else:
                return
            journaled[number] = result
            counts[number] += 1

        with Journal(DataFolder(self.server.data).journal) as journal:
            replica = empty_replica(journal)
            catch_up(replica, journal, note)
        lost = [n for n, result in self.acknowledged.items() if journaled.get(n) != result]
        assert not lost, f"acknowledged, but lost or changed: {lost[:10]}"
        assert max(counts.values()) == 1, "a command is in the journal twice"
        assert {error["code"] for error in self.refused.values()} <= {3}
        assert not journaled.keys() & self.refused.keys(), "a call got error 3 and was done"
        ids = [result["id"] for result in self.acknowledged.values() if result != "success"]
        assert len(set(ids)) == len(ids), "an order id was given twice"
        assert violations(replica.engine) == []
        return replica

    def _send(self, user):
        with suppress(ConnectionError), RawClient(self.server.rpc) as client:
            while not self._is_over:
                calls = [self._call(user) for _ in range(self._choose.randint(1, PIPELINED))]
                client.send(b"".join(map(post, calls)))
                for sent in calls:
                    reply = client.response().json
                    assert reply["id"] == sent["id"]
                    told = self.refused if reply["error"] else self.acknowledged
                    told[reply["id"]] = reply["error"] or reply["result"]

    def _call(self, user):
        number, choose = next(self._numbers), self._choose
        if choose.random() < 0.2:
            return deposit(user, number)
        order = (user, 0, "BTCUSDT", choose.randint(1, 2), "0.7", str(choose.randint(98, 102)))
        extras = ("0.002", "0.001", "", None, None, 0, str(number))
        return call("order.put_limit", *order, *extras, id=number)
