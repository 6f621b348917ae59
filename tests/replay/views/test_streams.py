import random
from contextlib import closing

import pytest

from tapebook.replay.views.backlog import ROW_BYTES, Backlog
from tapebook.replay.views.errors import TooCostlyError
from tapebook.replay.views.keys import AFTER
from tapebook.replay.views.rows import Window
from tapebook.replay.views.store import Store
from tapebook.replay.views.streams import Page, Streams, page_of

ALL = (b"\x00", AFTER)


@pytest.fixture
def store(tmp_path):
    with closing(Store(tmp_path)) as store:
        yield store


@pytest.mark.parametrize("lateness", [0, 50, 5000])
def test_streams_are_sorted_sets_however_late_their_numbers_come(store, lateness):
    chance = random.Random(lateness)
    streams = Streams(store, Backlog(store), "test")
    added = {"a": [], "ab": [], "b": []}

    for number in sorted(range(4000), key=lambda n: n + chance.uniform(0, lateness)):
        name = chance.choices(list(added), [20, 5, 1])[0]
        streams.add(7, (name,), number)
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
    streams = Streams(store, Backlog(store), "test")
    for number in range(10):
        streams.add(7, (number,), number)
    store.reads_left = 5

    with pytest.raises(TooCostlyError, match="stored rows"):
        streams.under((7,))


def test_numbers_outlast_a_restart_in_the_backlog_or_past_it(tmp_path):
    chance, added = random.Random(1), {user: [] for user in range(6)}
    for life in range(12):
        with closing(Store(tmp_path)) as store:
            backlog = Backlog(store)
            odd, even = Streams(store, backlog, "odd"), Streams(store, backlog, "even")
            for number in range(1000 * life, 1000 * life + 600):
                user = chance.choices(list(added), [200, 50, 20, 5, 2, 1])[0]
                (odd if number % 2 else even).add(user, (chance.choice("ab"),), number)
                added[user].append(number)
            store.commit()
            assert all(len(row) < 2 * ROW_BYTES for _, row in store.tables["backlog"].scan(*ALL))
            for user in added if life == 11 else [chance.randrange(6)]:
                found = page_of(odd.newest(odd.under((user,)), 0, 10**6), Page(0, 10**6))
                assert found == [each for each in added[user] if each % 2][::-1]


def test_a_query_at_its_limit_loses_none_of_what_waited(store):
    streams = Streams(store, Backlog(store), "test")
    for number in range(1, 1000):
        streams.add(7, (), number)
    streams.under((7,))
    streams.add(7, (), 0)  # late, so that an old block must be found
    store.reads_left = 0

    with pytest.raises(TooCostlyError):
        streams.under((7,))

    store.reads_left = -1
    assert streams.count(streams.under((7,)), 0, 1000, 5000) == 1000
