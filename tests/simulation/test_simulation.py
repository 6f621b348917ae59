from collections import Counter

import pytest

from tapebook.journal.errors import DataError
from tests.simulation.planted import PLANTED
from tests.simulation.world import simulate

SEEDS = range(8)


def test_the_promises_hold_through_every_kind_of_fault():
    totals = Counter()
    for seed in SEEDS:
        print(f"To replay a failure: python -m tests.simulation --first {seed} --seeds 1")
        totals.update(simulate(seed)[1])
    assert len(totals) > 15 and [fault for fault, count in totals.items() if not count] == []


def test_a_seed_replays_exactly():
    assert simulate(100) == simulate(100)


@pytest.mark.parametrize("world", PLANTED, ids=lambda world: world.__name__)
def test_a_planted_fault_is_caught(world):
    with pytest.raises((AssertionError, DataError), match=world.caught_by):
        [simulate(seed, world) for seed in SEEDS]
