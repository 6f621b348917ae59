"""Journals the passing of time when something is due and no other command has come."""

from contextlib import suppress

import trio

from tapebook.engine.commands import PassTime
from tapebook.engine.engine import next_due
from tapebook.gateway.api.errors import RpcError
from tapebook.gateway.node.node import Node
from tapebook.gateway.node.stopwatch import READ_EVERY_SECONDS, Stopwatch


async def run(node: Node) -> None:
    stopwatch = node.stopwatch = Stopwatch(node.state, node.clock, node.is_leader)
    while True:
        with suppress(RpcError):  # the next turn tries again
            if expired := stopwatch.expired():
                await node.execute(*expired)
            if node.clock.now(node.state.time) >= next_due(node.state):
                await node.execute(PassTime())
        await trio.sleep(READ_EVERY_SECONDS)
