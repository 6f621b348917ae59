"""Keeps Python's cycle collector from pausing a process that holds a large state.

A full collection visits every live object, which takes hundreds of milliseconds with a million
orders. So full collections are made frequent, and whenever one is slow its survivors are frozen:
later ones skip them. Frozen objects are still freed when their last reference goes.

A frozen cycle is not, and a library's connection is often one. So when memory has grown by far more
than the state and the open connections explain, everything is collected once. That is the only long
pause.
"""

import gc
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from tapebook.engine.state import State

SLOW_SECONDS = 0.001
# Of Python's allocator. An open order takes about five.
BLOCKS_PER_RECORD = 10
RECORDS_PER_CONNECTION = 40
_OLDEST = 2


def keep_pauses_short() -> None:
    started = 0.0

    def freeze_if_slow(phase: str, info: dict[str, int]) -> None:
        nonlocal started
        if phase == "start":
            started = time.perf_counter()
        elif info["generation"] == _OLDEST and time.perf_counter() - started > SLOW_SECONDS:
            gc.freeze()

    gc.collect()
    _freeze_all()
    gc.set_threshold(1000, 2, 1)
    gc.callbacks.append(freeze_if_slow)


@contextmanager
def loading() -> Iterator[None]:
    """Around code that builds a long-lived state and makes no cyclic garbage."""
    gc.disable()
    try:
        yield
    finally:
        _freeze_all()
        gc.enable()


def collect_frozen() -> None:
    gc.unfreeze()
    gc.collect()
    _freeze_all()


class GarbageWatch:
    """Its owner calls `check` every few seconds."""

    def __init__(self, state: State, connections: Callable[[], int] = lambda: 0) -> None:
        self._state = state
        self._connections = connections
        self._allow_growth()

    def check(self) -> None:
        grown = max(self._record_count() - self._records, 0)
        if sys.getallocatedblocks() > self._blocks_allowed + BLOCKS_PER_RECORD * grown:
            collect_frozen()
            self._allow_growth()

    def _allow_growth(self) -> None:
        self._records = self._record_count()
        self._blocks_allowed = sys.getallocatedblocks() * 3 // 2

    def _record_count(self) -> int:
        state = self._state
        standing = len(state.orders) + len(state.stops) + len(state.positions)
        remembered = len(state.once) + len(state.locks) + len(state.client_ids.recent)
        remembered += state.memory.outcome_count
        connections = RECORDS_PER_CONNECTION * self._connections()
        return standing + remembered + 4 * len(state.ledger.users) + connections


def _freeze_all() -> None:
    gc.freeze()
    # Python puts off a full collection in proportion to what the last one kept. Now: none.
    gc.collect()
