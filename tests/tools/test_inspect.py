import json
import os
import pty
import signal
import subprocess
import typing
from contextlib import suppress
from functools import partial

import pytest

from tapebook.engine import commands as c
from tapebook.engine import events as e
from tapebook.gateway.api.faces import FACES
from tapebook.gateway.api.inspection.commands import METHOD_NAMES, METHODS, unwrapped
from tapebook.gateway.api.inspection.effects import EVENTS
from tapebook.journal.codec import COMMAND_TYPES
from tests.support.carrying import THEN, imported
from tests.support.command_line import printed, refusal, reported
from tests.support.exchange import START
from tests.support.histories import (
    NONCE,
    batch_ends,
    busy_commands,
    every_kind_of_command,
    flip_file,
    folder_with,
    lose_tail,
    numbered_story,
    snapshot_at,
    write_more,
)
from tests.support.server import TAPEBOOK


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    folder = folder_with(tmp_path_factory.mktemp("data"), numbered_story().commands, 3)
    for end in batch_ends(folder)[2::2]:
        snapshot_at(folder, end)
    return "--data", folder.path


def logged(*arguments):
    return list(map(json.loads, printed("inspect", "log", "--json", *arguments).splitlines()))


def test_every_type_of_command_and_event_has_a_description_and_is_tried_here():
    stories = (every_kind_of_command(), imported())
    commands = {*COMMAND_TYPES, *typing.get_args(c.Command)} - {c.Idempotent, c.Signed}
    kinds = {
        each for each in vars(e).values() if isinstance(each, type) and issubclass(each, e.Event)
    }
    events = {kind for kind in kinds if not kind.__subclasses__()}

    assert (
        set(METHODS)
        == commands
        == {type(unwrapped(each)) for story in stories for _, each in story.commands}
    )
    assert set(EVENTS) == events == {type(event) for story in stories for event in story.events}


def test_an_import_is_shown_with_the_old_times_and_an_orders_whole_life(tmp_path):
    data = "--data", folder_with(tmp_path, imported().commands, 3).path

    [deals] = logged(*data, "--method", "import.deals")
    life = reported("inspect", "order", *data, 8)
    [opening] = reported("replay", "statement", *data, "--user", 1)

    assert deals["params"] == {"rows": 1}
    assert (deals["events"][0]["id"], deals["events"][0]["carried_from"]) == (41, THEN / 10**6)
    assert [entry["method"] for entry in life] == ["import.deals", "import.ended_orders"]
    assert (opening["business"], opening["change"], opening["balance"]) == ("opening", "2.5", "2.5")
    assert "BTCUSDT" in printed("inspect", "log", *data).splitlines()[-1]


def test_methods_have_the_apis_names():
    own = {name for name in METHOD_NAMES if name.startswith("time.")}
    own |= {"rules.set", "proof.sign", "config.update_options", "config.update_contract"}
    backend = {name for name in METHOD_NAMES - own if ":" not in name and "import." not in name}

    assert backend - set(FACES["main"].methods) == set()


def test_the_log_has_a_line_for_each_command_in_decimals(data):
    entries, lines = logged(*data), printed("inspect", "log", *data).splitlines()

    assert [entry["sequence"] for entry in entries] == list(range(1, 53)) and len(lines) == 52
    assert lines[20] == (
        "21 2023-11-14T22:13:21.000000Z order.amend "
        "user_id=1 market=BTCUSDT order_id=1 amount=3 price=101 -> order 1"
    )
    assert lines[22].endswith("-> refused: user not match")
    for sequence, method, params in (
        (14, "asset.update", {"change": "-0.5", "business_id": 7}),
        (20, "order.put_stop_limit", {"stop_price": "100.5", "price": "101", "amount": "0.5"}),
        (22, "order.put_market", {"amount": "101", "taker_fee": "0.002"}),
        (36, "spots:createOrder", {"access_key": "access", "amount": "1", "price": "50"}),
        (39, "index.set", {"price": "100"}),
        (41, "cfd:append", {"code": 40, "amount": "5"}),
        (43, "cfd:pend", {"amount": "10", "pending_price": "140"}),
        (51, "asset.update", {"idempotency_key": "once", "change": "1"}),
    ):
        entry = entries[sequence - 1]
        assert entry["method"] == method and params.items() <= entry["params"].items()


@pytest.mark.parametrize(
    ("options", "sequences"),
    [
        (["--from", 20, "--to", 22], [20, 21, 22]),
        (["--from", START // 10**6 + 2], range(45, 53)),
        (["--from", 17, "--to", "2023-11-14T22:13:21"], [17, 18]),
        (["--tail", 2], [51, 52]),
        (["--method", "order.cancel", "--method", "cfd:settle"], [23, 24, 47]),
        (["--user", 9], [17]),
        (["--user", 1, "--method", "order.put_market"], [22]),
        (["--user", 3, "--from", 45], [45, 47, 48]),
        (["--market", "ETHUSDT"], [6, 31, 32, 33, 34]),
        (["--market", "BTCUSDT", "--user", 2], [20, 22, 23, 25, 26]),
        (["--follow", "--from", 50, "--to", 51], [50, 51]),
        (["--user", 0], []),
    ],
)
def test_filters_pick_the_right_commands(data, options, sequences):
    assert [entry["sequence"] for entry in logged(*data, *options)] == list(sequences)


def test_a_cancel_that_names_no_market_is_found_by_the_market_of_its_order(tmp_path):
    folder = folder_with(tmp_path, every_kind_of_command().commands, 3)

    placed, cancelled = logged("--data", folder.path, "--market", "BTCUSDT", "--from", 53)[:2]

    assert (placed["method"], placed["params"]["price"]) == ("spots:createOrder", "40")
    assert (cancelled["method"], cancelled["params"]["client_ids"]) == (
        "spots:batchCancel",
        ["next"],
    )
    assert "spots:batchCancel" in printed("inspect", "show", "--data", folder.path, 55)


def test_show_gives_a_command_with_all_that_it_caused_and_never_a_nonce(data):
    entries = logged(*data)
    for entry in entries:
        assert reported("inspect", "show", *data, entry["sequence"]) == entry
        text = printed("inspect", "show", *data, entry["sequence"])
        assert all(f"    {event['event']} " in text for event in entry["events"])
        assert "nonce" not in text + json.dumps(entry) and NONCE.hex() not in text
    assert set(entries[34]["params"]) == {
        "user_id",
        "access_key",
        "permissions",
        "master_fingerprint",
    }
    deals = [event for event in entries[21]["events"] if event["event"] == "deal"]
    assert [(deal["amount"], deal["maker"]["fee"]) for deal in deals] == [
        ("1", "0.101"),
        ("0.5", "0.0505"),
    ]


def test_a_refused_command_with_an_unknown_scale_is_not_given_a_false_one(exchange, tmp_path):
    exchange.apply(c.AppendMargin(1, 99, 5))
    exchange.apply(c.SelfDeal("NONE", 5, 7, 1))
    folder_with(tmp_path, exchange.commands)

    entries = logged("--data", tmp_path, "--tail", 2)

    assert [(each["params"]["amount"], each["result"]) for each in entries] == [
        ("5 units", None)
    ] * 2


@pytest.mark.parametrize(
    ("order", "life"),
    [
        (1, "19 rested 21 amended updated 22 deal updated deal updated 23 24 finished"),
        (2, "20 stop_placed 22 stop_fired deal finished"),
        (4, "22 stop_fired deal finished"),
        (5, "25 stop_placed 26 stop_cancelled"),
        (7, "36 rested"),
    ],
)
def test_an_orders_life_has_its_own_events_and_no_others(data, order, life):
    words = []
    for entry in reported("inspect", "order", *data, order):
        words += [str(entry["sequence"]), *(event["event"] for event in entry["events"])]

    assert " ".join(word.removeprefix("order_") for word in words if word != "balance") == life


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        (["show", 53], 1, "has 1 to 52"),
        (["show", 0], 1, "has 1 to 52"),
        (["order", 999], 1, "no order or stop"),
        (["order", 0], 1, "no order or stop"),
        (["log", "--method", "order.cancle"], 2, "order.cancel"),
        (["log", "--tail", 1, "--from", 1], 2, "not both"),
    ],
)
def test_mistakes_name_their_cause(data, arguments, status, words):
    assert words in refusal("inspect", *arguments, *data, status=status)


def test_stats_count_the_commands(data):
    stats = reported("inspect", "stats", *data)

    assert stats["sequence"] == sum(stats["methods"].values()) == 52
    assert (stats["methods"]["asset.update"], stats["unchecked"]) == (8, 0)
    assert stats["last_time"] - stats["first_time"] == 86_401
    assert "first_time     2023-11-14T22:13:20.000000Z" in printed("inspect", "stats", *data)


def test_each_snapshot_is_listed_with_whether_it_can_be_used(tmp_path):
    folder, other = folder_with(tmp_path / "data"), folder_with(tmp_path / "other")
    ends = batch_ends(folder)
    snapshot_at(folder, ends[1])
    flip_file(snapshot_at(folder, ends[2]))
    (foreign := snapshot_at(other, ends[3])).rename(folder.snapshots / foreign.name)
    lose_tail(folder, ends, 9)

    rows = reported("inspect", "snapshots", "--data", folder.path)

    causes = ("tail is lost", "another journal", "fail their checksum", "good")
    assert all(cause in row["status"] for cause, row in zip(causes, rows, strict=True))
    assert len(printed("inspect", "snapshots", "--data", folder.path).splitlines()) == 6


def following(folder, *options):
    command = [*TAPEBOOK, "inspect", "log", "--data", folder.path, "--follow", *options]
    # A shell's background job ignores SIGINT, and its children would too.
    heed = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen(command, text=True, preexec_fn=heed, **pipes)


def test_a_followed_log_prints_new_commands_until_ctrl_c(tmp_path):
    folder = folder_with(tmp_path, busy_commands()[:100])
    with following(folder, "--tail", "1", "--json") as process:
        try:
            assert json.loads(process.stdout.readline())["sequence"] == 100
            write_more(folder, busy_commands()[100:102])
            assert [json.loads(process.stdout.readline())["sequence"] for _ in "ab"] == [101, 102]
            process.send_signal(signal.SIGINT)
            assert process.communicate(timeout=60) == ("", "") and process.returncode == 0
        finally:
            process.kill()


@pytest.mark.parametrize("options", [["--json"], ["--tail", "1"]], ids=["writing", "waiting"])
def test_a_log_ends_quietly_when_its_reader_has_had_enough(tmp_path, options):
    with following(folder_with(tmp_path), *options) as process:
        try:
            assert process.stdout.readline()
            process.stdout.close()
            assert (process.wait(60), process.stderr.read()) == (0, "")
        finally:
            process.kill()


def test_progress_goes_to_a_terminal_and_not_into_the_report(data):
    screen, terminal = pty.openpty()
    command = [*TAPEBOOK, "inspect", "stats", *data, "--json"]
    environment = os.environ | {"TERM": "xterm"}
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=terminal, env=environment) as ran:
        os.close(terminal)
        shown = b""
        with suppress(OSError):  # how a terminal says that its last writer is gone
            while some := os.read(screen, 4096):
                shown += some
        os.close(screen)
        assert json.load(ran.stdout)["sequence"] == 52
    assert b"Reading" in shown and b"52/52" in shown


def test_a_market_that_the_journal_never_had_is_refused_with_the_nearest(data):
    said = refusal("inspect", "log", *data, "--market", "BTCUSD", status=2)

    assert "no market 'BTCUSD'; the nearest is BTCUSDT" in said
