from collections import Counter

import pytest

from tests.simulation.cluster import faults
from tests.simulation.cluster.planted import PLANTED
from tests.simulation.cluster.stories import STORIES
from tests.simulation.cluster.world import simulate

SEEDS = range(12)
# Any change to the cluster's code changes what a seed does. The search ends at the first catch.
SEARCHED = range(100)


def test_the_promises_hold_through_every_kind_of_fault():
    wanted = {faults.name_of(each) for each in faults.FAULTS} | {"lost message", "late message"}
    totals = Counter()
    for seed in SEARCHED:
        print(f"To replay a failure: python -m tests.simulation --cluster --first {seed} --seeds 1")
        totals += simulate(seed)[1]
        if seed >= SEEDS[-1] and wanted <= set(totals):
            break
    assert wanted <= set(totals) and totals["forwarded command"] and totals["fenced write"]


def test_a_seed_replays_exactly():
    assert simulate(100) == simulate(100)


@pytest.mark.parametrize("world", STORIES, ids=lambda world: world.__name__)
def test_a_fault_that_was_found_stays_mended(world):
    for seed in SEEDS[:3]:
        simulate(seed, world)


@pytest.mark.parametrize("world", PLANTED, ids=lambda world: world.__name__)
def test_a_planted_fault_is_caught(world):
    with pytest.raises(AssertionError, match=world.caught_by):
        [simulate(seed, world) for seed in SEARCHED]
