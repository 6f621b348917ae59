"""Clients that vanish and retry, and keep every answer for the oracle."""

import json
from dataclasses import dataclass, field

import trio

from tapebook.gateway.api.backend.calls import BackendMessage
from tapebook.gateway.api.errors import TIMEOUT, UNAVAILABLE, RpcError
from tapebook.gateway.api.faces import FACES
from tapebook.gateway.api.session import Session
from tapebook.gateway.node.followers.link import Relayed
from tests.support.line import backend_line
from tests.support.raw_http import post


@dataclass
class Attempt:
    """One sending of a batch. Its queries may see any sequence from `low` to `high`."""

    low: int
    high: int = 0
    replies: list | None = None


@dataclass
class Errand:
    calls: list
    key: str | None
    attempts: list = field(default_factory=list)


def is_unsettled(reply):
    return reply["error"] is not None and reply["error"]["code"] in (UNAVAILABLE, TIMEOUT)


class Clients:
    def __init__(self, world):
        self.world, self.choose, self.workload = world, world.choose, world.workload
        self.errands = []

    async def trade(self, errands):
        choose, workload = self.choose, self.workload
        for _ in range(errands):
            await self.world.delay(0.3)
            style = choose.random()
            if style < 0.8:
                await self.insist([workload.any_call() for _ in range(choose.randint(1, 8))])
            elif style < 0.9:  # its business id makes it safe to repeat
                await self.insist([workload.deposit(1, "ETH", "1")], is_keyed=False)
            else:  # nothing does, so it is sent once
                await self._attempt(self._errand([workload.limit_order(), workload.query()], False))

    async def insist(self, calls, is_keyed=True):
        """Send the same batch until each of its calls has a final answer."""
        errand = self._errand(calls, is_keyed)
        while (replies := await self._attempt(errand)) is None or any(map(is_unsettled, replies)):
            self.world.counts["retry"] += 1
            await self.world.delay(0.5)

    def _errand(self, calls, is_keyed):
        self.errands.append(Errand(calls, f"key-{len(self.errands)}" if is_keyed else None))
        return self.errands[-1]

    async def _attempt(self, errand):
        world = self.world
        while world.node is None:
            await trio.sleep(0.05)
        attempt = Attempt(world.node.state.sequence)
        errand.attempts.append(attempt)
        send = self.choose.choice([self._through_rpc, *[self._through_front, self._over_http] * 2])
        patience = self.choose.random() * 0.04 if world.happens("vanished client", 0.1) else 20
        with trio.move_on_after(patience) as connection:
            world.connections.append(connection)
            answer = await send(errand, json.dumps(errand.calls).encode())
            attempt.high = world.journal.last_sequence()
            attempt.replies = answer and json.loads(answer)
        self.note_orders(attempt)
        return attempt.replies

    def note_orders(self, attempt):
        for reply in attempt.replies or ():
            if isinstance(order := reply["result"], dict) and "left" in order:
                self.workload.orders.append((order["user"], order["market"], order["id"]))

    async def _over_http(self, errand, body):
        reader = backend_line(self.world.node)
        data = post(body, *([f"Idempotency-Key: {errand.key}"] if errand.key else []))
        cut = self.choose.randrange(len(data))
        try:
            reader.feed(data[:cut])
            await self.world.delay(0.005)
            reader.feed(data[cut:])
            await reader.run_until_it_sends()
        finally:
            reader.connection.close()
        return reader.sent[0].partition(b"\r\n\r\n")[2]

    async def _through_rpc(self, errand, body):
        front = self.world.slots[-1].follower
        relayed = Relayed("main", body, errand.key and errand.key.encode())
        try:
            return front and (await front.link.call(relayed))[1]
        except RpcError:
            return None

    async def _through_front(self, errand, body):
        """As a trader's calls go: parsed in the front, and answered from its engine."""
        front = self.world.slots[-1].follower
        if front is None or b"config.update" in body:
            return None
        answered, session = trio.Event(), Session(front)
        message = BackendMessage(front, FACES["main"], lambda *_: answered.set())
        try:
            session.receive(message.read(body, errand.key and errand.key.encode()))
            await answered.wait()
        finally:
            session.abandon()
        self.world.counts["answer from a front"] += 1
        return message.answer()
