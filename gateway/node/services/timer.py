"""Journals the passing of time when something is due and no other command has come."""

from contextlib import suppress

import trio

from tapebook.engine.commands import PassTime
from tapebook.engine.engine import next_due
from tapebook.gateway.api.errors import RpcError
from tapebook.gateway.node.node import Node

EVERY_SECONDS = 0.25


async def run(node: Node) -> None:
    while True:
        if node.clock.now() >= next_due(node.state):
            with suppress(RpcError):  # the next turn tries again
                await node.execute(PassTime())
        await trio.sleep(EVERY_SECONDS)
