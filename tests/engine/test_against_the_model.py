"""Every command, on the engine and on a naive model, with all that shows compared each time."""

import typing
from random import Random

from hypothesis import HealthCheck, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, rule

from tapebook.engine.commands import Command, Importing, SetRules
from tapebook.engine.refusals import Refusal
from tapebook.gateway.api.backend.shapes import END_REASONS
from tests.engine.model.comparison import Comparison
from tests.engine.model.traffic import CONTRACTS, INDEX, MARKETS, SECONDS, Traffic

TRADING = [*[Traffic.order] * 6, Traffic.stop, Traffic.stop, Traffic.amendment, Traffic.amendment]
SIGNED = [*[Traffic.signed_order] * 3, Traffic.position, Traffic.position, Traffic.tick]
OPERATING = [Traffic.funding, Traffic.operation, Traffic.cancellation]
RARE = [Traffic.keyed, Traffic.setting, Traffic.housekeeping, Traffic.oversight]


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


def play(seed, count, kinds=(*TRADING, *SIGNED, *OPERATING, *RARE), spread=2, waits=SECONDS):
    random, comparison = Random(seed), Comparison()
    traffic = Traffic(random, comparison.model, spread)
    if seed % 3:
        comparison.apply(traffic.guarded(MARKETS[0]))
    for _ in range(count):
        if random.random() < 0.03:
            comparison.wait(random.choice(waits))
        if random.random() < 0.05:
            comparison.reload()
        comparison.apply(random.choice(kinds)(traffic))
    comparison.reload()
    return comparison


def test_long_runs_agree_with_the_model_and_meet_every_command_and_refusal():
    runs = [play(seed, 700, spread=seed % 2 * 2) for seed in range(14)]
    runs.append(play(14, 500, [*TRADING, *SIGNED, *OPERATING, *[Traffic.proof] * 10]))

    seen = {kind for run in runs for kind in +run.seen}
    assert sum(len(run.model.deals) for run in runs) > 100
    # The rules open each run. An import is held to the engine itself, in test_importing.py.
    unmet = {SetRules, *typing.get_args(Importing), Refusal.NOT_IMPORTING}
    assert {*typing.get_args(Command), *Refusal} - seen == unmet


def test_busy_trading_agrees_with_the_model_while_the_safeguards_change():
    kinds = [*TRADING * 3, *[Traffic.signed_order] * 8, Traffic.tick, Traffic.guarding]
    runs = [
        play(seed, 500, [*kinds, Traffic.cancellation, Traffic.deposit], 0) for seed in range(10)
    ]

    assert sum(len(run.model.deals) for run in runs) > 200
    seen = {kind for run in runs for kind in +run.seen}
    assert {*END_REASONS.values(), "a stop-market at the edge"} <= seen


def costly_nights(traffic):
    lasting = INDEX._replace(max_age=10**6)
    return traffic.pick([lasting, *(each._replace(night_rate="0.9") for each in CONTRACTS)])


def test_contracts_agree_with_the_model_while_their_terms_change():
    kinds = [*[Traffic.position] * 10, *[Traffic.tick] * 5, Traffic.contract_terms]
    runs = [play(seed, 600, [*kinds, Traffic.deposit, Traffic.oversight]) for seed in range(6)]
    runs += [
        play(seed, 300, [*kinds, Traffic.deposit, *[costly_nights] * 2], waits=[86_400])
        for seed in range(6)
    ]

    assert {"place", "end", "limits", "owed"} <= {kind for run in runs for kind in +run.seen}
