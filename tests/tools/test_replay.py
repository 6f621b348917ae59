"""`query`, `statement` and `balances`. The other replay commands are tested in tests/replay."""

import csv
import json
import os
from collections import defaultdict
from decimal import Decimal

import pytest

from tapebook.engine.commands import SetOptions
from tapebook.gateway.api.faces import FACES
from tapebook.gateway.api.methods import QUERY
from tapebook.tools.output import PAGE_ROWS, table_lines
from tests.support.command_line import printed, refusal, reported
from tests.support.exchange import START
from tests.support.histories import (
    batch_ends,
    busy_commands,
    busy_exchange,
    folder_with,
    snapshot_at,
)
from tests.support.server import tapebook

SECOND = START // 10**6


@pytest.fixture(scope="module")
def busy():
    exchange = busy_exchange()
    exchange.apply(SetOptions(fee_user=8))
    exchange.user(BTC="1").sell("1", taker_fee="0.002")
    return exchange


@pytest.fixture(scope="module")
def data(tmp_path_factory, busy):
    folder = folder_with(tmp_path_factory.mktemp("data"), busy.commands)
    snapshot_at(folder, batch_ends(folder)[20])
    return "--data", folder.path


@pytest.mark.parametrize(
    ("at", "available"),
    [
        (7, "0"),
        (8, "100000"),
        (14, "99999.5"),
        (SECOND, "99999.5"),
        (f"{SECOND}.999999", "99999.5"),
        ("2023-11-14T22:13:21", "100150.8485"),
        ("2023-11-15T07:13:20+09:00", "99999.5"),
    ],
)
def test_a_query_is_answered_as_of_a_sequence_or_a_time(data, at, available):
    result = json.loads(printed("replay", "query", *data, "--at", at, "asset.query", "[1]"))

    assert result["USDT"]["available"] == available


@pytest.mark.parametrize(
    ("dialect", "method", "params"),
    [
        ("main", "order.depth", ["BTCUSDT", 10, "0"]),
        ("main", "order.pending", [4, 0, "BTCUSDT", 0, 0, 100]),
        ("main", "asset.fees", []),
        ("classic", "balance.query", [5]),
    ],
)
def test_a_query_of_the_end_gives_what_the_exchange_does(data, busy, dialect, method, params):
    text = printed("replay", "query", *data, "--dialect", dialect, method, json.dumps(params))

    assert json.loads(text, parse_float=str) == json.loads(
        json.dumps(
            busy.call(method, *params, dialect=dialect), default=lambda raw: bytes(raw).decode()
        )
    )


def test_only_live_state_methods_are_answered(data):
    for name, method in FACES["main"].methods.items():
        if method.role != QUERY:
            assert "does not read the live state" in refusal("replay", "query", *data, name)


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        (["query", "asset.nothing"], 1, "method not found"),
        (["query", "market.last", '["NO"]'], 1, "'NO' is not a market"),
        (["query", "--at", "4", "market.last", '["BTCUSDT"]'], 1, "is not a market"),
        (["query", "market.last", "BTCUSDT"], 2, "JSON array"),
        (["query", "--at", "99999", "asset.list"], 2, "the journal ends at"),
        (["balances", "--at", "yesterday"], 2, "is not a sequence"),
        (["balances", "--csv", "--json"], 2, "not both"),
        (["statement", "--user", "-1"], 2, "not in the range"),
        (["statement", "--user", "1", "--from", "9", "--to", "8"], 2, "before --from"),
    ],
)
def test_mistakes_name_their_cause(data, arguments, status, words):
    assert words in refusal("replay", arguments[0], *data, *arguments[1:], status=status)


def test_every_users_statement_adds_up_to_their_balances(data):
    balances = reported("replay", "balances", *data)
    sums, businesses = defaultdict(Decimal), set()
    for user in {row["user"] for row in balances}:
        for row in reported("replay", "statement", *data, "--user", user):
            key = user, row["account"], row["asset"]
            sums[key] += Decimal(row["change"])
            assert sums[key] == Decimal(row["balance"])
            businesses.add(row["business"])

    held = {(row["user"], row["account"], row["asset"]): Decimal(row["total"]) for row in balances}
    assert {key: total for key, total in sums.items() if total} == held
    assert {"deposit", "gift", "trade", "cfd_charge", "cfd_night_fee", "cfd_profit"} <= businesses


def test_a_range_includes_its_last_sequence_and_leaves_out_its_last_time(data):
    def sequences(*span):
        rows = reported("replay", "statement", *data, "--user", 1, *span)
        return sorted({row["sequence"] for row in rows})

    assert sequences("--from", 8, "--to", 17) == [8, 14, 17]
    assert sequences("--to", SECOND + 1) == [7, 8, 14, 17]
    assert sequences("--from", SECOND + 1) == [22]
    assert sequences("--from", 23, "--to", 999_999) == []


def test_balances_show_each_part_in_every_format(data):
    command = ("replay", "balances", *data, "--at", 22)
    expected = ["1", "0", "BTC", "96.25", "1.5", "0.5", "98.25"]

    assert list(map(str, reported(*command)[0].values())) == expected
    assert printed(*command, "--csv").splitlines()[1] == ",".join(expected)
    assert printed(*command).splitlines()[2].split() == expected


def test_users_text_stays_text_in_a_spreadsheet_and_a_terminal(exchange, tmp_path):
    texts = {
        "=1+1": "'=1+1", "+1": "'+1", "-2+3": "'-2+3", "@SUM(A1)": "'@SUM(A1)", " =1": "' =1",
        "007": "'007", "1e5": "'1e5", "1/2": "'1/2", "a;=1": "a;'=1", "\t=1": "\\t=1",
        'a,"b"\r\n=1': 'a,"b"\\r\\n=1', "\x1b[2J\x9b\u202e": "\\u001b[2J\\u009b\\u202e",
        "[red]x[/red]:smile:": "[red]x[/red]:smile:", "入金": "入金",
    }  # fmt: skip
    for text in texts:
        exchange.call("asset.update", 1, 0, "BTC", text, 1, "1")
    exchange.call("asset.update", 1, 0, "BTC", "fee", 1, "-1")
    folder_with(tmp_path, exchange.commands)
    command = ("replay", "statement", "--data", tmp_path, "--user", 1)

    *rows, last = csv.DictReader(printed(*command, "--csv").splitlines())

    assert [row["business"] for row in rows] == list(texts.values())
    assert last["change"] == "-1"
    assert [row["business"] for row in reported(*command)[:-1]] == list(texts)
    table = printed(*command)
    assert "[red]x[/red]:smile:" in table and len(table.splitlines()) == len(texts) + 3
    for text in (table, printed(*command, "--json"), printed("inspect", "log", "--data", tmp_path)):
        assert text.replace("\n", "").isprintable()


def test_a_long_table_keeps_every_row_and_digit():
    rows = [{"total": f"{number}.{'9' * 300}"} for number in range(PAGE_ROWS + 1)]

    lines = [line.strip() for line in table_lines(["total"], rows)]

    assert [line for line in lines if line[:1].isdigit()] == [row["total"] for row in rows]


@pytest.mark.parametrize("bounds", [("--from", 2026), ("--from", 20260101), ("--to", 20260101)])
def test_a_date_without_dashes_is_not_taken_for_a_sequence_to_come(data, bounds):
    assert "like 2030-01-31" in refusal(
        "replay", "statement", *data, "--user", 1, *bounds, status=2
    )


def test_a_refused_query_says_which_state_it_was_asked_of(data):
    query = ("replay", "query", *data, "--at", "2001-01-01", "market.last", '["BTCUSDT"]')

    assert "is not a market (at sequence 0)" in refusal(*query)


def test_verify_gives_json_even_with_no_journal(tmp_path):
    done = tapebook("replay", "verify", "--data", tmp_path, "--json")

    report = json.loads(done.stdout)
    assert (done.returncode, report["ok"], report["sequence"]) == (1, False, 0)
    assert "there is no journal" in report["failures"][0]["reason"]


def test_a_report_is_utf_8_whatever_the_locale_is(tmp_path):
    folder = folder_with(tmp_path / "data", busy_commands()[:52])
    latin = os.environ | {"PYTHONIOENCODING": "latin-1"}

    done = tapebook("replay", "verify", "--data", folder.path, env=latin, encoding="utf-8")

    assert done.returncode == 0 and "─" in done.stdout
