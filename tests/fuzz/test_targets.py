"""The fuzzers' targets without atheris, so that they also run on the compiled package."""

import random

import pytest

from tapebook.engine.commands import UpdateBalance
from tapebook.journal.errors import DamageError
from tapebook.journal.records import Batch, encode_batch
from tapebook.replay.replica import Replica
from tests.fuzz.targets import START, TARGETS, first_inputs, fresh_engine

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


def test_a_float_in_a_record_is_damage_and_never_becomes_money():
    replica = Replica(fresh_engine(), START.head)
    deposit = UpdateBalance(1, 0, "BTC", "deposit", 46, 0.5)
    batch = Batch(replica.position.sequence + 1, 0, 0, 0, [deposit])
    with pytest.raises(DamageError, match=f"at sequence {batch.first}"):
        replica.apply(encode_batch(batch, START.head))
