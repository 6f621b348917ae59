import random
from contextlib import closing

import pytest

from tapebook.replay.views.errors import TooCostlyError
from tapebook.replay.views.rows import Window
from tapebook.replay.views.store import Store
from tapebook.replay.views.streams import Page, Streams, page_of


@pytest.fixture
def store(tmp_path):
    with closing(Store(tmp_path)) as store:
        yield store


@pytest.mark.parametrize("lateness", [0, 50, 5000])
def test_streams_are_sorted_sets_however_late_their_numbers_come(store, lateness):
    chance = random.Random(lateness)
    streams = Streams(store, "test")
    added = {"a": [], "ab": [], "b": []}

    for number in sorted(range(4000), key=lambda n: n + chance.uniform(0, lateness)):
        name = chance.choices(list(added), [20, 5, 1])[0]
        streams.add((7, name), number)
        added[name].append(number)
        if chance.random() < 0.02:
            names = chance.choice([["a"], ["b"], list(added)])
            keys = streams.under((7, *names) if len(names) == 1 else (7,))
            low, high = sorted(chance.sample(range(4001), 2))
            offset = chance.randrange(200)
            wanted = sorted(n for name in names for n in added[name] if low <= n < high)

            page = page_of(streams.newest(keys, low, high), Page(offset, 300))

            assert page == wanted[::-1][offset : offset + 300]
            assert streams.rising(keys, low, high, Window(300, True)) == wanted[:300]
            assert streams.rising(keys, low, high, Window(300, False)) == wanted[-300:]
            assert streams.count(keys, low, high, 500) == min(len(wanted), 500)

    everything = page_of(streams.newest(streams.under((7,)), 0, 4000), Page(0, 5000))
    assert everything == list(range(4000))[::-1]


def test_a_query_that_reads_too_much_is_stopped(store):
    streams = Streams(store, "test")
    for number in range(10):
        streams.add((7, number), number)
    store.reads_left = 5

    with pytest.raises(TooCostlyError, match="stored rows"):
        streams.under((7,))
