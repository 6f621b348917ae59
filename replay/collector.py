"""Keeps Python's cycle collector from pausing a process that holds a large state.

A full collection visits every live object, which takes hundreds of milliseconds with a million
orders. So full collections are made frequent, and whenever one is slow its survivors are frozen:
later ones skip them. Frozen objects are still freed when their last reference goes.
"""

import gc
import time
from collections.abc import Iterator
from contextlib import contextmanager

SLOW_SECONDS = 0.002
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
    gc.set_threshold(2000, 2, 1)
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


def _freeze_all() -> None:
    gc.freeze()
    # Python puts off a full collection in proportion to what the last one kept. Now: none.
    gc.collect()
