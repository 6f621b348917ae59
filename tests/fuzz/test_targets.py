"""The fuzzers' targets without atheris, so that they also run on the compiled package."""

import random

import pytest

from tests.fuzz.targets import TARGETS, first_inputs

MUTATIONS = 400


def mutated(data, choose):
    data = bytearray(data)
    for _ in range(choose.randint(1, 3)):
        at = choose.randrange(len(data) + 1)
        data[at : at + choose.choice([0, 1, 1, 1, 4])] = choose.randbytes(choose.choice([0, 1, 1]))
    return bytes(data)


@pytest.mark.parametrize("target", TARGETS.values(), ids=TARGETS)
def test_sound_inputs_and_seeded_mutations_of_them_find_no_fault(target):
    choose, inputs = random.Random(0), first_inputs(target)
    for data in [b"", *inputs, *(mutated(choose.choice(inputs), choose) for _ in range(MUTATIONS))]:
        target(data)
