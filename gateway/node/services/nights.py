"""Journals the passing of time when an overnight fee is due and no other command has come."""

from contextlib import suppress

import trio

from tapebook.engine.commands import PassTime
from tapebook.engine.contracts.nights import next_night
from tapebook.gateway.api.errors import RpcError
from tapebook.gateway.node.node import Node

EVERY_SECONDS = 1


async def run(node: Node) -> None:
    while True:
        if node.state.positions and node.clock.now() >= next_night(node.state.time):
            with suppress(RpcError):  # the next turn tries again
                await node.execute(PassTime())
        await trio.sleep(EVERY_SECONDS)
