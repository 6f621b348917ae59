"""Other exchanges than the sample, from a model of the original server, and faults in them."""

import json
import os
import re
import shutil
import subprocess
import sys
from decimal import Decimal
from types import SimpleNamespace

import pytest

from tapebook.engine.money import format_decimal
from tapebook.gateway.api.methods import Source
from tapebook.journal.reader import Journal
from tapebook.replay.folder import DataFolder
from tapebook.replay.recovery import nearest_replica
from tapebook.replay.views.catalog import Views
from tapebook.tools.importing.viabtc import database, moving, writing
from tests.docs.test_examples import examples
from tests.engine.vocabulary import resting_ids
from tests.support.command_line import printed, refusal, reported, verified
from tests.support.original import SHARDS, Original, as_json
from tests.support.server import tapebook
from tests.support.views import ask

HOURS = 3_600


def usual(**precisions):
    """Days of trading, a slice, and a tail that runs past midnight."""
    return Original(**precisions).trade(80, HOURS).slice().trade(60, HOURS // 2)


@pytest.fixture
def place(mariadb, tmp_path, monkeypatch):
    """Puts an exchange in a database, and gives the command line that imports it."""
    monkeypatch.setattr("tapebook.tools.importing.viabtc.source.SHARDS", SHARDS)

    def put(original, with_history=True):
        name, config, data = mariadb.new_name(), tmp_path / "config.json", tmp_path / "data"
        original.store(mariadb, name)
        config.write_text(json.dumps(original.config))
        command = ["import", "viabtc", "--config", config, "--data", data]
        command += ["--log", mariadb.url(name), *["--history", mariadb.url(name)] * with_history]
        return SimpleNamespace(name=name, config=config, data=data, command=command)

    return put


def answers(data, *calls):
    """The engine of an imported folder, and its answers in the classic dialect."""
    folder = DataFolder(data)
    with Journal(folder.journal) as journal, Views(folder.views, journal) as views:
        state = nearest_replica(folder, journal).engine
        source = Source(state, state.time, views)
        return state, *(ask(source, *call, dialect="classic") for call in calls)


def near(text, number, places):
    return abs(Decimal(text) - number) <= Decimal(10) ** -places


def assert_same_state(data, original, places=30):
    state, book = answers(data, ("order.book", "BTCUSD", 1, 0, 1000))
    asks = sorted((each.price, each.id) for each in original.orders.values() if each.side == 1)
    assert [(Decimal(each["price"]), each["id"]) for each in book["orders"]] == asks
    assert (state.last_order_id, state.last_deal_id, set(resting_ids(state))) == (
        original.last_order_id, original.last_deal_id, set(original.orders),
    )  # fmt: skip
    for (user, name), total in original.totals.items():
        held = state.ledger.peek(user, 0, state.ledger.assets[name])
        assert near(format_decimal(held.total(), held.asset.prec), total, places)
        assert Decimal(format_decimal(held.frozen, held.asset.prec)) == original.frozen(user, name)


def assert_same_history(data, original):
    for user in (1, 2, 101, 7):
        _, changes, fills, ended = answers(
            data,
            ("balance.history", user, "", "", 0, 0, 0, 1000),
            ("market.user_deals", user, "BTCUSD", 0, 1000),
            ("order.finished", user, "BTCUSD", 0, 0, 0, 1000),
        )
        rows = [row for row in original.rows("balance_history") if row[2] == user]
        for got, (_, time, _, asset, business, change, total, detail) in zip(
            changes["records"], rows[::-1], strict=True
        ):
            assert (got["asset"], got["business"]) == (asset, business)
            assert got["detail"] == json.loads(detail) and abs(got["time"] - time) < 0.001
            assert near(got["change"], change, 8) and near(got["balance"], total, 15)
        rows = [row for row in original.rows("user_deal_history") if row[2] == user]
        assert sorted(
            (e["id"], e["side"], e["role"], e["deal_order_id"]) for e in fills["records"]
        ) == sorted((row[4], row[7], row[8], row[6]) for row in rows)
        rows = [row for row in original.rows("order_history") if row[1] == user]
        assert [(each["id"], each["source"]) for each in ended["records"]] == sorted(
            ((row[0], row[-1]) for row in rows), reverse=True
        )


def without(original, family, is_lost):
    for table, rows in original.tables.items():
        if table.startswith(family):
            rows[:] = [row for row in rows if not is_lost(row)]
    return original


def test_days_of_trading_come_over_whole_and_page_by_page(place, monkeypatch):
    monkeypatch.setattr(database, "PAGE_ROWS", 7)
    monkeypatch.setattr(writing, "COMMIT_BYTES", 8_000)
    monkeypatch.setattr(writing, "VIEWS_COMMIT_BYTES", 1_000)
    original = usual()
    source = place(original)

    report = reported(*source.command)

    assert (report["operations"], report["gaps"], report["notes"]) == (60, [], [])
    assert_same_state(source.data, original)
    assert_same_history(source.data, original)
    assert verified(source.data)["digest"] == report["digest"]
    start, end = 1_699_920_000, int(original.time) + 1
    state, last, days = answers(
        source.data, ("market.last", "BTCUSD"), ("market.kline", "BTCUSD", start, end, 86_400)
    )
    fills = sorted(original.rows("user_deal_history"), key=lambda row: row[4])
    assert Decimal(last) == fills[-1][9] and len(days) > 4
    assert sum(Decimal(day[5]) for day in days) == sum(row[10] for row in fills) / 2
    assert {each.id: each.source for each in state.orders.values()} == {
        each.id: each.source for each in original.orders.values()
    }


def test_a_history_that_lags_behind_the_log_is_made_whole(place):
    lagging, middle = usual(), usual().time - 15 * HOURS
    without(lagging, "balance_history_1", lambda row: row[1] > middle)
    without(lagging, "user_deal_history", lambda row: row[1] > middle + row[2] * 100)
    without(lagging, "order_history_2", lambda row: row[13] > middle)
    source = place(lagging)

    report = reported(*source.command)

    assert all(each["from_log"] > 0 for each in report["history"]) and not report["gaps"]
    assert_same_history(source.data, usual())


def test_with_no_slice_and_no_history_the_log_gives_everything(place):
    original = Original().trade(120, HOURS)
    original.put(1, 1, "1", "200")
    original.put(2, 2, "0.0001")  # buys nothing, and still takes an id
    original.update(2, "BTC", 1, "3")  # the original has forgotten this id by now
    source = place(original, with_history=False)

    assert reported(*source.command)["notes"] == []

    assert_same_state(source.data, original)
    assert_same_history(source.data, without(original, "order_history", lambda row: not row[9]))


def test_with_no_history_the_ids_in_the_log_are_still_kept(place):
    original = usual()
    source = place(original, with_history=False)

    report = reported(*source.command)

    updates = [row for row in original.rows("operlog") if "update_balance" in row[2]]
    assert report["once_ids"] == len(updates) and "no --history" in report["notes"][0]
    assert_same_state(source.data, original)


@pytest.mark.parametrize(
    ("precisions", "places", "has_dust"),
    [
        ({"prec_save": 8}, 30, False),
        ({"prec_save": 20, "stock_prec": 8, "money_prec": 8}, 16, True),
    ],
    ids=["fees finer than balances", "balances finer than the columns"],
)
def test_the_originals_rounding_is_followed_or_reported(place, precisions, places, has_dust):
    original = usual(**precisions)
    source = place(original)

    btc, usd = reported(*source.command)["reconciliation"]

    assert_same_state(source.data, original, places)
    assert_same_history(source.data, original)
    fees = {each.id: each.fee for each in original.orders.values()}
    _, book = answers(source.data, ("order.book", "BTCUSD", 1, 0, 1000))
    assert all(near(e["deal_fee"], fees[e["id"]], 30 if has_dust else 7) for e in book["orders"])
    truth = sum(total for (_, name), total in original.totals.items() if name == "USD")
    assert abs(Decimal(usd["opening"]) - truth) <= Decimal(usd["dust"])
    assert (btc["dust"], usd["dust"] != "0") == ("0", has_dust)


def test_an_open_order_finer_than_the_columns_gets_its_terms_from_the_log(place):
    original = Original(prec_save=24, stock_prec=10, money_prec=10).trade(0)
    original.put(1, 2, "1.0123456789", "99.0123456789")
    original.put(2, 1, "1.0123456789", "100.0123456789")
    source = place(original.slice())

    assert "more places than the original's columns" in printed(*source.command)

    assert_same_state(source.data, original, 16)


def test_odd_text_stays_text(place, mariadb):
    odd, original = "a\"'\\\n\x1b[1m%s;é交😀", usual()
    original.update(7, "BTC", -5, "1", business=odd, note=[odd, 0.1, {"id": None}])
    original.update(7, "BTC", 6, "1", business="trade")
    order = original.put(7, 1, "1", "500", source=odd)
    original.slice().update(7, "BTC", 2**63 - 1, "1", business=odd)
    source = place(original)
    mariadb.run(
        source.name,
        "ALTER TABLE balance_history_2 MODIFY detail BLOB",
        "UPDATE balance_history_2 SET detail = CONCAT('{\"a', x'ff', ', \"id\": 1}') WHERE id = 1",
    )

    output = printed(*source.command)

    state, changes, [first] = answers(
        source.data,
        ("balance.history", 7, "BTC", odd, 0, 0, 0, 9),
        ("market.deals", "BTCUSD", 1, 0),
    )
    assert state.orders[order.id].source == odd and first["id"] == original.last_deal_id
    assert [each["detail"] for each in changes["records"]] == [
        {"id": 2**63 - 1}, {"note": [odd, 0.1, {"id": None}], "id": -5},
    ]  # fmt: skip
    _, broken = answers(source.data, ("balance.history", 2, "BTC", "deposit", 0, 0, 0, 9))
    assert broken["records"][0]["detail"] == {"text": '{"a\ufffd, "id": 1}', "id": 1}
    assert "not all UTF-8" in output and "no JSON object" in output


def test_a_history_whose_start_was_archived_is_taken_with_a_note(place):
    original, start = usual(), 1_700_000_000 + 40 * HOURS
    for family, column in (("balance_history", 1), ("user_deal_history", 1), ("order_history", 13)):
        without(original, family, lambda row: row[column] < start)  # noqa: B023

    report = reported(*place(original).command)

    assert not report["gaps"] and "the history begins late" in report["notes"][0]


SLICE = int(Original().trade(80, HOURS).time)
LAST_DAY = max(name for name in usual().tables if name.startswith("operlog"))
FAULTS = {
    f"DELETE FROM {LAST_DAY} ORDER BY id LIMIT 1": "the log has a gap: operations",
    f"DROP TABLE {LAST_DAY}": "The log has lost its end",
    f'UPDATE {LAST_DAY} SET detail = \'{{"method": "lim\'': "it is not the JSON of a call",
    f"UPDATE {LAST_DAY} SET detail = '{as_json({'method': 'stop_order', 'params': []})}'": (
        "has no method 'stop_order'"
    ),
    f"DROP TABLE slice_order_{SLICE}": "has lost its table",
    f"DELETE FROM slice_order_{SLICE} LIMIT 1": "frozen, and open orders that need",
    f"UPDATE slice_order_{SLICE} SET market = 'OLD'": "the config has no market 'OLD'",
    f"INSERT INTO slice_balance_{SLICE} VALUES (99, 5, 'DOGE', 1, 2)": "config has no asset 'DOGE'",
    f"UPDATE slice_balance_{SLICE} SET balance = 1 WHERE t = 1": "cannot be applied to the slice",
    f"UPDATE slice_balance_{SLICE} SET balance = balance + 1 WHERE t = 1": "does not add up",
    "UPDATE user_deal_history_2 SET price = price + 1": "does not add up: deal",
    "ALTER TABLE order_history_5 DROP source": "Unknown column 'source'",
    f"UPDATE {LAST_DAY} SET time = time * 1000": "is no time in seconds",
    "DROP TABLE slice_history": "so it is not the log",
}
GAPS = {
    "DELETE FROM balance_history_2 WHERE id = 9": "do not follow from the balance before them: 1",
    "DELETE FROM order_history_2 ORDER BY id LIMIT 1": "fills of orders that are missing",
    "UPDATE user_deal_history_2 SET market = 'OLD' WHERE id = 2": "config has no market 'OLD': 1",
    "UPDATE order_history_2 SET price = 1.001 ORDER BY id LIMIT 1": "the config's money_prec of 2",
    f"INSERT INTO slice_balance_{SLICE} VALUES (99, 5, 'BTC', 1, 2)": "with no history: 1",
    "DROP TABLE order_history_5": "tables that are missing: 1 (first: order_history_5)",
}


@pytest.mark.parametrize(("damage", "cause"), FAULTS.items(), ids=range(len(FAULTS)))
def test_a_source_that_cannot_be_believed_is_refused_whatever_the_options(
    place, mariadb, damage, cause
):
    source = place(usual())
    mariadb.run(source.name, damage)

    message = refusal(*source.command, "--partial-history")

    assert cause in message and message.count("\n") == 1
    assert sorted(path.name for path in source.data.rglob("*")) == ["journal.partial", "lock"]


@pytest.mark.parametrize(("damage", "cause"), GAPS.items(), ids=range(len(GAPS)))
def test_a_gap_in_the_history_is_refused_unless_it_is_accepted(place, mariadb, damage, cause):
    source = place(usual())
    mariadb.run(source.name, damage)

    assert cause in refusal(*source.command)
    assert any(cause in each for each in reported(*source.command, "--partial-history")["gaps"])
    assert verified(source.data)["ok"]


def test_a_history_that_ends_before_the_slice_is_refused(place):
    original = usual().slice()
    for family in ("balance_history", "user_deal_history"):
        without(original, family, lambda row: row[1] > original.time - 10 * HOURS)

    message = refusal(*place(original).command)

    assert "deals that are missing" in message and "their history does not lead to" in message


def during_the_import(monkeypatch, action):
    recall_log = moving.recall_log
    monkeypatch.setattr(moving, "recall_log", lambda *given: (action(), recall_log(*given)))


def test_a_source_that_is_still_being_written_is_refused(place, mariadb, monkeypatch):
    source = place(usual())
    row = "NULL, 1800000000, 5, 'BTC', 'deposit', 1, 1, '{}'"
    write = f"INSERT INTO balance_history_5 VALUES ({row})"
    during_the_import(monkeypatch, lambda: mariadb.run(source.name, write))

    assert "still being written: balance_history_5 changed" in refusal(*source.command)


def test_a_lost_connection_is_named(place, mariadb, monkeypatch):
    source = place(usual())
    ours = f"SELECT id FROM information_schema.processlist WHERE db = '{source.name}'"
    during_the_import(
        monkeypatch, lambda: [mariadb.run(None, f"KILL {n}") for (n,) in mariadb.run(None, ours)]
    )

    assert f"cannot read the database {source.name}" in refusal(*source.command)


def test_serve_takes_nothing_of_a_killed_import_and_it_can_be_run_again(place):
    source = place(usual())
    script = (
        "import os; from pathlib import Path; from tapebook.tools import cli; "
        "from tapebook.tools.importing.viabtc import source; "
        f"source.WATCH_SECONDS, source.SHARDS, rename = 0, {SHARDS}, Path.rename; "
        "Path.rename = lambda a, b: os.kill(os.getpid(), 9) if a.is_dir() else rename(a, b); "
        "cli.main()"
    )
    killed = subprocess.run([sys.executable, "-P", "-c", script, *map(str, source.command)])
    assert killed.returncode == -9 and os.listdir(source.data / "snapshots")

    assert "did not finish" in tapebook("serve", "--data", source.data).stderr
    assert "The books agree with the source" in printed(*source.command)
    assert "holds data" in refusal(*source.command)
    assert reported("replay", "verify", "--views", "--data", source.data)["ok"]


def test_the_runbook_leads_there_and_back(place, make_server):
    """A second import of the same source stands in for the old server, in its dialect."""
    original = usual()
    source, new, old = place(original), make_server(None), make_server(None)
    move_in = examples("migration.md", "sh")[0].replace("\\\n", "").splitlines()[-1]
    words = {"config.json": source.config, "data": new.data}
    words |= dict.fromkeys(re.findall(r"mysql://\S+", move_in), source.command[-1])
    sequence = reported(*(words.get(word, word) for word in move_in.split()[1:]))["sequence"]
    shutil.copytree(new.data, old.data)
    with new.start().client("/classic") as client:
        client.call("balance.update", 3, "USD", "deposit", 1, "5000", {"tx": "ab"})
        client.call("order.put_market", 3, "BTCUSD", 2, "300", "0.002", "web")
        assert client.error("order.put_limit", 4, "BTCUSD", 2, "1", "50", "0", "0", "")
        order = client.call("order.put_limit", 3, "BTCUSD", 2, "1", "50", "0.002", "0.001", "")
        client.call("order.cancel", 3, "BTCUSD", order["id"])
    log = printed("inspect", "log", "--json", "--from", sequence + 1, "--data", new.data)
    [script] = examples("migration.md", "python")

    command = [sys.executable, "-c", script, old.start().url + "classic"]
    subprocess.run(command, input=log, text=True, check=True)

    calls = [("asset.query", user, 0) for user in (1, 2, 3, 7, 101)]
    calls.append(("order.depth", "BTCUSD", 100, "0"))
    sides = [[each["result"] for each in server.batch(calls)] for server in (old, new)]
    assert sides[0][:-1] == sides[1][:-1] and sides[0][-1]["asks"] == sides[1][-1]["asks"]
    assert sides[0][2]["BTC"]["available"] != "0"


def test_a_user_who_may_only_read_is_enough(place, mariadb, monkeypatch):
    source, password = place(usual()), "p@ss/wörd"
    mariadb.run(
        None, f"GRANT SELECT ON {source.name}.* TO mover@localhost IDENTIFIED BY '{password}'"
    )
    command = [str(each).replace("root@", "mover@") for each in source.command]

    monkeypatch.setenv("TAPEBOOK_MYSQL_PASSWORD", "wrong" + password)
    message = refusal(*command)
    assert "is read from TAPEBOOK_MYSQL_PASSWORD" in message and password not in message

    monkeypatch.setenv("TAPEBOOK_MYSQL_PASSWORD", password)
    assert reported(*command)["operations"] == 60


def test_a_toml_config_brings_its_safeguards_and_does_not_change_the_tail(place):
    original = usual()
    source = place(original)
    source.config.write_text(
        "fee_user = 9\n[assets]\nBTC = {prec_save = 16, prec_show = 4}\n"
        "USD = {prec_save = 16, prec_show = 4}\n[markets.BTCUSD]\nstock = 'BTC'\nmoney = 'USD'\n"
        "stock_prec = 4\nmoney_prec = 2\ntick = '1'\nprice_band = '0.001'\nmin_amount = '2'\n"
        "self_trade = 'cancel_both'\n"
    )

    printed(*source.command)

    assert_same_state(source.data, original)
    assert (source.data / "tapebook.toml").read_text() == source.config.read_text()
    assert verified(source.data)["ok"]


@pytest.mark.parametrize(
    ("url", "cause"),
    [
        ("mysql://me:secret@127.0.0.1/log", "put the password in TAPEBOOK_MYSQL_PASSWORD"),
        ("mysql://me:sec/ret#secret@127.0.0.1/log", "put the password in"),
        ("mysql://me@127.0.0.1/log?password=secret", "takes only unix_socket"),
        ("mysql://me@127.0.0.1:secret/log", "mysql://USER@HOST:PORT/NAME"),
        ("mysql://me@127.0.0.1/log?ssl_ca=nowhere.pem", "its ssl_ca is not a file"),
        ("trade_log", "mysql://USER@HOST:PORT/NAME"),
    ],
)
def test_a_bad_url_is_not_repeated(tmp_path, url, cause):
    options = "--config", tmp_path / "config.json", "--data", tmp_path / "data"

    message = refusal("import", "viabtc", *options, "--log", url, status=2)

    assert cause in message and "secret" not in message


def test_a_missing_driver_is_named_with_its_install_command(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pymysql", None)
    options = "--config", "config.json", "--data", tmp_path, "--log", "mysql://me@127.0.0.1/log"

    assert 'pip install ".[mysql]"' in refusal("import", "viabtc", *options, status=2)
