"""Frees the cycles that were frozen while they were alive, in the leader and in each follower."""

from collections.abc import Callable

import trio

from tapebook.engine.state import State
from tapebook.replay.collector import GarbageWatch

CHECK_SECONDS = 2


async def watch_garbage(state: State, connections: Callable[[], int] = lambda: 0) -> None:
    watch = GarbageWatch(state, connections)
    while True:
        await trio.sleep(CHECK_SECONDS)
        watch.check()
