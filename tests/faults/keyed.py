"""Deposits and orders under Idempotency-Keys, and the check that a journal did each one once."""

import json
from collections import defaultdict
from typing import NamedTuple

from tapebook.engine.commands import Idempotent, PutOrder, UpdateBalance
from tapebook.engine.invariants import violations
from tapebook.engine.market import Order
from tapebook.gateway.api.backend.shapes import order_json
from tapebook.gateway.api.wire import encode
from tapebook.journal.reader import Journal
from tapebook.replay.folder import DataFolder
from tapebook.replay.recovery import catch_up, empty_replica


class Call(NamedTuple):
    """Its number is its key, and also a deposit's business id or an order's source."""

    number: int
    method: str
    params: tuple

    def send(self, client):
        headers = {"Idempotency-Key": f"call-{self.number}"}
        return client.reply(self.method, *self.params, headers=headers)


def deposit(number, user, asset="ETH", amount="1"):
    """No order trades ETH, so a user's balance of it counts their deposits."""
    return Call(number, "asset.update", (user, 0, asset, "deposit", number, amount))


def funding(numbers, user):
    return [deposit(next(numbers), user, asset, "1e9") for asset in ("BTC", "USDT")]


def any_call(number, user, choose):
    if choose.random() < 0.5:
        return deposit(number, user)
    terms = (user, 0, "BTCUSDT", choose.randint(1, 2), "0.7", str(choose.randint(98, 102)))
    return Call(number, "order.put_limit", (*terms, "0.002", "0.001", str(number)))


def check_once(data, acknowledged):
    """Replay a folder from nothing. `acknowledged` has the result of each call by its number.

    Returns the replica, and the same for every call that was done.
    """
    results = defaultdict(list)

    def note(command, outcome, events):
        command = command.command if isinstance(command, Idempotent) else command
        # A repeat is journaled too, but changes nothing.
        if events and isinstance(command, UpdateBalance):
            results[command.business_id].append("success")
        elif events and isinstance(command, PutOrder) and type(outcome) is Order:
            results[int(command.source)].append(json.loads(encode(order_json(outcome))))

    with Journal(DataFolder(data).journal) as journal:
        replica = empty_replica(journal)
        catch_up(replica, journal, note)
    doubled = [number for number, each in results.items() if len(each) > 1]
    assert not doubled, f"done twice: {doubled[:10]}"
    done = {number: each[0] for number, each in results.items()}
    lost = [number for number, result in acknowledged.items() if done.get(number) != result]
    assert not lost, f"acknowledged, but lost or changed: {lost[:10]}"
    assert violations(replica.engine) == []
    return replica, done
