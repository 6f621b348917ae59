"""The way between each node and NATS, on which a message can be lost, late or overtaken."""

import json
from typing import NamedTuple

import nats.errors
from nats.js import JetStreamContext

LATENCY_SECONDS = 0.004
LATE_SECONDS = (0.05, 0.5, 3, 6)
# nats-py gives up on a server after this long with no answer to its pings.
NOTICE_SECONDS = 3


class Message(NamedTuple):
    data: bytes
    headers: dict | None = None


class Network:
    def __init__(self, world):
        self.world = world
        self.subscriptions = []
        self.is_electing = False

    def carry(self, machine, direction, action, *arguments):
        world = self.world
        if direction in machine.cuts or world.happens("lost message", world.loss):
            return
        seconds = world.choose.random() * LATENCY_SECONDS
        if world.happens("late message", world.loss):
            seconds += world.choose.random() * world.choose.choice(LATE_SECONDS)
        world.timeline.at(world.timeline.now + seconds, action, *arguments)

    def spread(self, subject, data, headers=None):
        for each in self.subscriptions:
            if each.subject == subject and each.client.machine.minority is None:
                self.carry(each.client.machine, "in", each.deliver, Message(data, headers))


class Client:
    """Stands in for nats-py's connection. Its JetStream calls are nats-py's own."""

    max_payload = 2**20
    is_closed = False
    last_error = None

    def __init__(self, process):
        self.process, self.machine, self.loop = process, process.machine, process.loop
        self.world, self.network = process.world, process.world.network

    @property
    def is_connected(self):
        machine = self.machine
        is_noticed = machine.cuts and self.loop.time() > machine.cut_at + NOTICE_SECONDS
        return not (self.process.is_dead or is_noticed)

    def jetstream(self, **options):
        return JetStreamContext(self, **options)

    async def request(self, subject, payload=b"", timeout=0.5, headers=None):
        reply = self.loop.create_future()
        timer = self.loop.call_later(timeout, _settle, reply, nats.errors.TimeoutError())
        self._send(self._serve, self.machine.minority, reply, subject, payload, headers)
        try:
            return await reply
        finally:
            timer.cancel()

    async def publish(self, subject, payload=b""):
        if self.machine.minority is None:
            self._send(self.network.spread, subject, payload)

    async def subscribe(self, subject, cb):
        self.network.subscriptions.append(subscription := _Subscription(self, subject, cb))
        return subscription

    async def force_reconnect(self):
        """It is unlucky, and gets the same server: only a fault's end moves a machine."""

    def _send(self, action, *arguments):
        if not self.process.is_dead:
            self.network.carry(self.machine, "out", action, *arguments)
            self.process.risk_a_mishap()

    def _serve(self, minority, reply, *request):
        if self.network.is_electing:
            result = self.world.choose.choice([None, *[nats.errors.NoRespondersError()] * 3])
        else:
            answer = (minority or self.world.jetstream).answer(*request)
            result = answer and Message(json.dumps(answer).encode())
        if result is not None:
            self.network.carry(self.machine, "in", self.loop.call_soon, _settle, reply, result)


class _Subscription:
    def __init__(self, client, subject, callback):
        self.client, self.subject, self._callback = client, subject, callback

    def deliver(self, message):
        if self in self.client.network.subscriptions:
            self.client.loop.create_task(self._callback(message))

    async def unsubscribe(self):
        self.client.network.subscriptions.remove(self)


def _settle(reply, result):
    if not reply.done():
        (reply.set_exception if isinstance(result, Exception) else reply.set_result)(result)
