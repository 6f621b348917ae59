import gc
import sys
import weakref

import pytest

from tapebook.replay.collector import BLOCKS_PER_RECORD, GarbageWatch


class Knot:
    def __init__(self, blocks):
        self.itself = self
        self.load = [object() for _ in range(blocks)]


@pytest.fixture(autouse=True)
def thawed():
    yield
    gc.unfreeze()


def frozen_garbage(blocks):
    knot = Knot(blocks)
    gc.freeze()
    return weakref.ref(knot)


def test_frozen_garbage_is_freed_once_there_is_much_of_it(exchange):
    watch = GarbageWatch(exchange.engine)

    little = frozen_garbage(100)
    watch.check()
    assert little() is not None

    much = frozen_garbage(sys.getallocatedblocks())
    watch.check()
    assert (little(), much()) == (None, None)


def test_growth_that_the_state_explains_causes_no_long_pause(exchange):
    watch, blocks = GarbageWatch(exchange.engine), sys.getallocatedblocks()
    exchange.engine.once.update(b"%d" % n for n in range(blocks // BLOCKS_PER_RECORD))

    garbage = frozen_garbage(blocks)
    watch.check()

    assert garbage() is not None
