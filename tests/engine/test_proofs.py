"""Requests for a proof of liabilities, and what the engine checks of their reports."""

import pytest

from tapebook.engine.commands import Idempotent, RequestProof
from tapebook.engine.invariants import violations
from tapebook.engine.proofs import WAITING_MAX
from tapebook.engine.refusals import Refusal
from tapebook.gateway.api.errors import RpcError
from tapebook.gateway.api.inspection.effects import outcome_json
from tests.engine.vocabulary import reloaded
from tests.support.proofs import asked


def error_of(exchange, *call):
    with pytest.raises(RpcError) as raised:
        exchange.call(*call)
    return raised.value.code


def test_a_report_is_of_the_moment_of_its_request(exchange):
    exchange.user(BTC="1.5")
    report = asked(exchange)
    exchange.wait(60)
    exchange.user(BTC="2")
    assert error_of(exchange, "proof.report") == 3
    assert error_of(exchange, "proof.report", report.sequence) == 3

    assert exchange.apply(report) is None

    shown = exchange.call("proof.report")
    assert (shown["time"], shown["totals"]["BTC"]) == (1_700_000_000, "1.5")
    assert error_of(exchange, "proof.report", report.sequence + 1) == 1


@pytest.mark.parametrize(
    "lie",
    [
        {"sequence": 1},
        {"time": 1_700_000_001},
        {"totals": (("BTC", "1.4"), ("ETH", "0"), ("USDT", "0"))},
        {"totals": (("BTC", "1.5"),)},
        *({name: b"short"} for name in ("head", "root", "public_key", "signature")),
    ],
)
def test_a_report_that_the_engine_knows_to_be_false_is_refused(exchange, lie):
    exchange.user(BTC="1.5")
    report = asked(exchange)

    assert exchange.apply(report._replace(**lie)) is Refusal.REPORT_NOT_DUE
    assert exchange.apply(report) is None


def test_a_report_is_never_replaced(exchange):
    exchange.apply(report := asked(exchange))

    assert exchange.apply(report._replace(root=bytes(32))) is Refusal.REPORT_NOT_DUE
    assert exchange.call("proof.report")["root"] == report.root.hex()


def test_requests_cannot_pile_up(exchange):
    first, *_ = [asked(exchange) for _ in range(WAITING_MAX)]

    assert exchange.call("proof.publish") is Refusal.TOO_MANY_PROOFS
    exchange.apply(first)
    assert exchange.call("proof.publish") == {"sequence": exchange.engine.sequence}


def test_the_newest_seven_are_kept_and_a_request_behind_them_lapses(exchange):
    stuck, *reports = [asked(exchange) for _ in range(9)]
    for report in reports[:6]:
        exchange.apply(report)
    assert error_of(exchange, "proof.report", stuck.sequence) == 3

    for report in reports[:5:-1]:
        exchange.apply(report)

    assert reloaded(exchange.engine).proofs.reports() == reports[1:]
    assert exchange.call("proof.report")["sequence"] == reports[-1].sequence
    assert error_of(exchange, "proof.report", reports[0].sequence) == 1
    assert error_of(exchange, "proof.report", stuck.sequence) == 1


def test_a_repeat_under_one_key_gives_the_first_request_even_after_a_snapshot(exchange):
    command = Idempotent("key", b"print", 0, RequestProof())
    first = exchange.apply(command).sequence
    engine = reloaded(exchange.engine)

    assert outcome_json(engine.apply(command, exchange.time)) == {"sequence": first}
    assert list(engine.proofs.requests) == [first]


def test_the_invariants_notice_a_report_out_of_place(exchange):
    exchange.apply(asked(exchange))
    request = exchange.engine.proofs.newest()

    request.sequence = 99

    assert violations(exchange.engine) == [
        "proof 99: out of order",
        "proof 99: its report is not of its request",
    ]
