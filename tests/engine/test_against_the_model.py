"""Every command, on the engine and on a naive model, with all that shows compared each time."""

import typing
from random import Random

from hypothesis import HealthCheck, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, rule

from tapebook.engine.commands import Command, SetRules
from tapebook.engine.refusals import Refusal
from tests.engine.model.comparison import Comparison
from tests.engine.model.traffic import SECONDS, Traffic

TRADING = [*[Traffic.order] * 6, Traffic.stop, Traffic.stop, Traffic.amendment, Traffic.amendment]
SIGNED = [Traffic.signed_order, Traffic.position, Traffic.position, Traffic.tick]
OPERATING = [Traffic.funding, Traffic.operation, Traffic.cancellation]
RARE = [Traffic.keyed, Traffic.setting, Traffic.housekeeping]


def some(kinds, most):
    return st.lists(st.sampled_from(kinds), min_size=1, max_size=most)


class ExchangeMachine(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.comparison = Comparison()

    def send(self, kinds, random):
        for kind in kinds:
            self.comparison.apply(kind(Traffic(random, self.comparison.model)))

    @rule(kinds=some(TRADING, 6), random=st.randoms())
    def trade(self, kinds, random):
        self.send(kinds, random)

    @rule(kinds=some(SIGNED, 3), random=st.randoms())
    def use_the_signed_api(self, kinds, random):
        self.send(kinds, random)

    @rule(kinds=some(OPERATING + RARE, 2), random=st.randoms())
    def operate(self, kinds, random):
        self.send(kinds, random)

    @rule(seconds=st.sampled_from(SECONDS))
    def wait(self, seconds):
        self.comparison.wait(seconds)

    @rule()
    def restart_from_a_snapshot(self):
        self.comparison.reload()

    def teardown(self):
        self.comparison.reload()


TestTheEngineDoesWhatTheModelDoes = ExchangeMachine.TestCase
TestTheEngineDoesWhatTheModelDoes.settings = settings(
    max_examples=50,
    stateful_step_count=40,
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)


def play(seed, count):
    random, comparison = Random(seed), Comparison()
    traffic = Traffic(random, comparison.model)
    for _ in range(count):
        if random.random() < 0.03:
            comparison.wait(random.choice(SECONDS))
        if random.random() < 0.05:
            comparison.reload()
        comparison.apply(random.choice(TRADING + SIGNED + OPERATING + RARE)(traffic))
    comparison.reload()
    return comparison


def test_long_runs_agree_with_the_model_and_meet_every_command_and_refusal():
    runs = [play(seed, 700) for seed in range(5)]

    seen = {kind for run in runs for kind in run.seen}
    assert {*typing.get_args(Command), *Refusal} - seen == {SetRules}  # that one opens each run
    assert sum(len(run.model.deals) for run in runs) > 100
