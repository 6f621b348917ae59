"""Each benchmark runs, at a size too small to mean anything, and counts what it should."""

import gzip
import json
from collections import Counter

import click
import pytest

from tapebook.engine.refusals import Refusal
from tapebook.tools.bench.flows import Step, read_flow, seeded_flow
from tapebook.tools.bench.load import percentiles_ms
from tapebook.tools.bench.venue import commands_of, opened_engine
from tests.support.server import tapebook

FLOW = (
    "action,ref,side,price,amount,filled\nlimit,a,sell,5.5,10,4\nreduce,a,,,1,\nioc,b,buy,6,4,4\n"
)
STEPS = [
    Step("limit", 1, 1, 550, 10**9),
    Step("reduce", 1, amount=10**8),
    Step("ioc", 2, 2, 600, 4 * 10**8),
]


def bench(tmp_path, *arguments):
    done = tapebook("bench", *arguments, "--rounds", 1, "--json", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


@pytest.mark.parametrize(
    "data",
    [
        gzip.compress(FLOW.encode()),
        FLOW.replace("\n", "\r\n").encode("utf-16"),
        (FLOW.replace(",", " ; ").upper() + "\n;;\n").encode("utf-8-sig"),
    ],
    ids=["gzip", "windows", "spreadsheet"],
)
def test_a_flow_is_read_however_it_was_saved(tmp_path, data):
    (tmp_path / "flow").write_bytes(data)

    assert read_flow(tmp_path / "flow") == STEPS


def test_a_bad_row_is_named_by_its_line(tmp_path):
    (tmp_path / "flow").write_text(FLOW + "cancel,z,,,,\n")

    with pytest.raises(click.BadParameter, match="line 5: no earlier order has the ref 'z'"):
        read_flow(tmp_path / "flow")


def test_the_seeded_flow_is_mostly_cancelled_and_keeps_a_deep_book():
    flow, engine = seeded_flow(20_000, 1), opened_engine()

    outcomes = [engine.apply(command, 0) for command in commands_of(flow)]

    actions = Counter(step.action for step in flow)
    assert actions["cancel"] > 0.8 * actions["limit"]
    assert 0.02 < engine.last_deal_id / len(flow) < 0.06
    assert sum(isinstance(each, Refusal) for each in outcomes) < 0.04 * len(flow)
    assert len(engine.orders) > 800


def test_percentiles_are_of_the_sorted_latencies():
    latencies = [n / 1000 for n in range(1000, -1, -1)]

    assert list(percentiles_ms(latencies).values()) == [500, 990, 999, 1000]


def test_the_engine_runs_a_flow_from_a_file(tmp_path):
    (tmp_path / "flow").write_text(FLOW)

    figures = bench(tmp_path, "engine", "--flow", "flow")

    assert (figures["commands"], figures["deals"]) == (3, 1)
    assert figures["commands_per_second"] > 0


def test_a_deposit_is_remembered_in_under_100_bytes(tmp_path):
    figures = bench(tmp_path, "book", "--open-orders", 5_000, "--commands", 1_000)

    assert figures["open_orders"] > 5_000
    assert 0 < figures["bytes_per_deposit"] < 100


def test_replay_and_restart_have_their_baselines(tmp_path):
    assert bench(tmp_path, "replay", "--commands", 1_000)["times_engine"] > 0
    assert bench(tmp_path, "restart", "--open-orders", 1_000)["times_engine_placing"] > 0
    assert list(tmp_path.iterdir()) == []


def test_serve_gives_rates_latencies_and_a_plot(tmp_path):
    figures = bench(tmp_path, "serve", "--seconds", 0.2, "--plot", "plot.svg")

    half = figures["at_50%_of_that"]
    assert 0 < half["p50_ms"] <= half["p99_ms"] <= half["p99.9_ms"] <= half["worst_ms"]
    assert figures["half_trading"]["batched_calls_per_second"] > 0
    signed = figures["half_trading_signed"]
    assert signed["calls_per_second"] > 0 and signed["calls_per_second_over_tls"] > 0
    assert signed["calls_per_second_on_one_websocket"] > 0
    assert figures["one_signed_client"]["times_bare_commit"] > 0
    assert (tmp_path / "plot.svg").read_text().count("<polyline") == 3


def test_the_feed_has_the_backend_port_beside_it(tmp_path):
    figures = bench(tmp_path, "feed", "--seconds", 0.2)

    assert figures["times_backend"] > 0 and figures["orders_per_second_with_both"] > 0
    assert figures["bytes_per_order"] > 100


def test_the_past_is_reached_with_snapshots_and_without(tmp_path):
    figures = bench(tmp_path, "past", "--commands", 2000)

    assert figures["commands_replayed_at_worst"] == figures["commands"] >= 2000
    assert figures["seconds_at_worst"] > 0 and figures["seconds_with_no_snapshot"] > 0


def test_an_endurance_run_gives_each_periods_latency_and_memory(tmp_path):
    sizes = ("--periods", "2", "--seconds", "0.3", "--subscribers", "3")

    ran = tapebook("bench", "endurance", *sizes, "--json", cwd=tmp_path)

    figures = json.loads(ran.stdout)
    last = figures["period_2"]
    assert figures["rate_times_a_new_server"] > 0
    assert last["p50_ms"] > 0 and last["memory_mib"] > 0 and last["open_orders"] > 0
