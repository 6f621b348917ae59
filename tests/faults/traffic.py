"""Concurrent clients that remember what they were told, and the check of that against a journal."""

import itertools
import json
import random
import threading
import time
from collections import Counter, defaultdict
from contextlib import contextmanager, suppress
from urllib.parse import urlencode

from websockets.exceptions import WebSocketException
from websockets.sync.client import connect

from tapebook.engine.commands import PutOrder, Signed, UpdateBalance
from tapebook.engine.invariants import violations
from tapebook.engine.market import Order
from tapebook.gateway.api.backend.shapes import order_json
from tapebook.gateway.api.wire import encode
from tapebook.journal.reader import Journal
from tapebook.replay.folder import DataFolder
from tapebook.replay.recovery import catch_up, empty_replica
from tests.support.raw_http import RawClient, call, deposit, post
from tests.support.server import wait_until
from tests.support.signer import order, request, signed_post, signed_query

CLIENTS = 8
PIPELINED = 10


class Traffic:
    """Every call has a number of its own: a deposit's business id, or an order's client id.

    With `is_signed`, half of the clients trade through the front, by HTTP or on a WebSocket. They
    send an order again, under its id, until they know its fate.
    """

    def __init__(self, server, seed=0, is_signed=False):
        self.server = server
        self.acknowledged = {}  # a call's number: its result
        self.placed = {}  # a signed order's number: its id
        self.refused = {}  # a call's number: its error
        self._numbers = itertools.count(1)
        self._choose = random.Random(seed)
        self._is_over = False
        self._threads = []
        for user in range(CLIENTS):
            server.deposit(user, 0, BTC="1e9", USDT="1e12")
        signers = range(CLIENTS // 2 if is_signed else 0)
        self._keys = {user: server.call("apikey.create", user, ["trade"]) for user in signers}
        self._unsure = {user: [] for user in signers}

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
        """Of the backend's calls, and as many signed orders."""
        told = [self.acknowledged, self.placed] if self._keys else [self.acknowledged]
        goals = [len(each) + more for each in told]
        wait_until(lambda: all(len(each) >= goal for each, goal in zip(told, goals, strict=True)))

    def check(self):
        """Replay the whole journal, and return the replica."""
        journaled, counts, placed = {}, Counter(), defaultdict(set)

        def note(command, outcome, events):
            if isinstance(command, Signed):
                placed[int(command.command.client_id)].add(outcome.id)
                return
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
        lost = [n for n, order_id in self.placed.items() if order_id not in placed[n]]
        assert not lost, f"placed, but lost: {lost[:10]}"
        assert all(len(ids) == 1 for ids in placed.values()), "an order was placed twice"
        assert max(counts.values()) == 1, "a command is in the journal twice"
        assert {error["code"] for error in self.refused.values()} <= {3}
        assert not journaled.keys() & self.refused.keys(), "a call got error 3 and was done"
        ids = [result["id"] for result in self.acknowledged.values() if result != "success"]
        ids += self.placed.values()
        assert len(set(ids)) == len(ids), "an order id was given twice"
        assert violations(replica.engine) == []
        return replica

    def _send(self, user):
        while user in self._keys and not self._is_over:
            with suppress(OSError, WebSocketException):
                self._trade(user)
            time.sleep(0.01)
        with suppress(ConnectionError), RawClient(self.server.rpc) as client:
            while not self._is_over:
                calls = [self._call(user) for _ in range(self._choose.randint(1, PIPELINED))]
                client.send(b"".join(map(post, calls)))
                for sent in calls:
                    reply = client.response().json
                    assert reply["id"] == sent["id"]
                    told = self.refused if reply["error"] else self.acknowledged
                    told[reply["id"]] = reply["error"] or reply["result"]

    def _trade(self, user):
        unsure, choose = self._unsure[user], self._choose
        with (_by_websocket if user % 2 else _by_http)(self._keys[user], self.server.web) as ask:
            while not self._is_over:
                for _ in range(choose.randint(1, PIPELINED) - len(unsure)):
                    side, number = choose.choice(["LONG", "SHORT"]), next(self._numbers)
                    unsure.append(order(side, "0.7", choose.randint(98, 102), clientOrderId=number))
                for sent, reply in zip(list(unsure), ask(list(unsure)), strict=True):
                    if "result" in reply:
                        self.placed[sent["clientOrderId"]] = int(reply["result"]["id"])
                        unsure.remove(sent)

    def _call(self, user):
        number, choose = next(self._numbers), self._choose
        if choose.random() < 0.2:
            return deposit(user, number)
        terms = (user, 0, "BTCUSDT", choose.randint(1, 2), "0.7", str(choose.randint(98, 102)))
        extras = ("0.002", "0.001", "", None, None, 0, str(number))
        return call("order.put_limit", *terms, *extras, id=number)


@contextmanager
def _by_http(key, host):
    def ask(orders):
        posts = [signed_post(key, host, "spots:createOrder", order=each) for each in orders]
        client.send(b"".join(posts))
        return (client.response().json for _ in orders)

    with RawClient(host) as client:
        yield ask


@contextmanager
def _by_websocket(key, host):
    def ask(orders):
        for each in orders:
            websocket.send(request("spots:createOrder", order=each))
        return (json.loads(websocket.recv(60)) for _ in orders)

    url = f"ws://{host}/ws/endpoint?{urlencode(signed_query(key, host, '/ws/endpoint'))}"
    with connect(url, proxy=None, open_timeout=60, close_timeout=1) as websocket:
        yield ask
