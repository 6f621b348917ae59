"""The views in a running exchange: through kills, damage and a disk that takes no more."""

import os
import random
import re
import resource
import shutil
import signal

import httpx
import pytest

from tapebook.gateway.node.followers.upkeep import NEAR_COMMANDS_WHEN_NEW
from tapebook.replay.folder import DataFolder
from tapebook.replay.views.bookmark import read_bookmark
from tapebook.replay.views.keys import key_of
from tests.support.command_line import reported
from tests.support.exchange import Exchange
from tests.support.histories import archive_and_trim, batch_ends, folder_with, snapshot_at
from tests.support.journals import write_journal
from tests.support.server import Server, wait_until
from tests.support.views import flip_a_bit, hide_a_row

QUERIES = [
    ("asset.history", 1, 0, "", "", 0, 0, 0, 1000),
    ("order.finished", 2, -1, None, 0, 0, 0, 0, 1000),
    ("market.user_deals", 1, 0, "BTCUSDT", 0, 0, 0, 2000, 1000),
    ("market.deals_ext", "BTCUSDT", 10_000, 0),
    ("trade.amount_rank", ["BTCUSDT"], 1, 2**40),
    ("trade.users_volume", ["BTCUSDT"], [1, 2], 1, 2**40),
]


def trade(server, times):
    pair = [("order.put_limit", n, 0, "BTCUSDT", n, "1", "100", "0.002", "0.001") for n in (1, 2)]
    assert all(reply["error"] is None for reply in server.batch(pair * times))
    server.trades += times


def answers(server):
    """Once there are any. Until then, each query must be told to try again."""

    def attempt():
        replies = server.batch(QUERIES)
        errors = [reply["error"] for reply in replies if reply["error"]]
        assert all(error["code"] in (3, 5) for error in errors), errors
        return not errors and [reply["result"] for reply in replies]

    return wait_until(attempt, 200)


def assert_has_every_trade_once(server):
    *_, deals, rank, _ = answers(server)
    assert [deal["id"] for deal in deals] == list(range(server.trades, 0, -1))
    assert rank["total_buy_amount"] == str(server.trades)
    assert server.call("market.status", "BTCUSDT", 86400)["volume"] == str(server.trades)


def warning_and_lag(server):
    status = server.call("server.status")
    [lag] = [each["lag"] for each in status["followers"] if each["name"] == "views"]
    texts = [each["text"] for each in status["conditions"] if each["name"] == "history_behind"]
    return "".join(texts), lag


def views_pid(server):
    return wait_until(lambda: server.follower_pids()["views"])


REBUILT = "views: the history is being rebuilt, for its files are unusable"


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    """With a journal so long that a rebuild runs beside the follower's own engine."""
    with Server(tmp_path_factory.mktemp("views")) as server:
        server.start().trades = 0
        server.deposit(1, BTC="1000000")
        server.deposit(2, USDT="100000000")
        while 2 * server.trades <= NEAR_COMMANDS_WHEN_NEW:
            trade(server, 450)
        yield server


def test_a_fill_is_in_the_history_on_the_very_next_call(server):
    answers(server)
    for _ in range(20):
        trade(server, 1)
        assert server.call("market.deals", "BTCUSDT", 1, 0)[0]["id"] == server.trades


def test_every_method_of_the_api_document_is_served(server, shared):
    document = (shared / "api/backend-http.md").read_text()
    names = set(re.findall(r"^\* meth\w+: `([\w.]+)`", document, re.MULTILINE))
    assert len(names) > 55 and "monitor.list_scope" in names

    replies = {name: server.reply(name) for name in names}

    assert [
        n for n, reply in replies.items() if reply["error"] and reply["error"]["code"] != 1
    ] == []


def test_too_many_klines_are_an_invalid_argument(make_server):
    exchange = Exchange()
    exchange.call("market.self_deal", "BTCUSDT", "1", "100", 1)
    server = make_server()
    write_journal(DataFolder(server.data), exchange.commands)

    error = server.start().error("market.kline", "BTCUSDT", 0, 0, 1)

    assert (error["code"], error["data"]) == (
        1,
        "the answer would have over 10000 rows: ask for less",
    )


def test_after_a_kill_the_views_go_on_with_no_gap_and_no_double(server):
    wait_until(lambda: read_bookmark(server.data / "views"))
    trade(server, 50)
    os.kill(views_pid(server), signal.SIGKILL)
    trade(server, 50)

    assert_has_every_trade_once(server)
    assert "unusable" not in server.log()


def test_deleted_views_are_rebuilt_with_identical_answers(server):
    before = answers(server)
    server.kill()
    shutil.rmtree(server.data / "views")

    assert answers(server.start()) == before
    assert "rebuilding the views from sequence 0" in server.log()
    assert "history_behind: the history is being rebuilt" in server.log()
    wait_until(lambda: warning_and_lag(server) == ("", 0))


def test_rows_that_their_page_no_longer_counts_are_found_lost_by_the_scrub(server):
    answers(server)
    assert server.stop() == 0
    hide_a_row(server.data / "views/data.mdb", key_of(("BTCUSDT", 0, 120)))
    log = server.log()

    server.start()

    wait_until(lambda: "unusable: a table has" in server.log().removeprefix(log))
    assert_has_every_trade_once(server)


def test_they_agree_with_a_replay_while_the_exchange_runs(server):
    for _ in range(3):
        trade(server, 7)
        answers(server)
    sequence = server.call("server.status")["sequence"]
    wait_until(lambda: read_bookmark(server.data / "views")[1].sequence == sequence)
    answers(server)  # so the commit behind that bookmark has ended

    assert reported("replay", "verify", "--views", "--data", server.data)["views"] == sequence


def scramble_all_but_the_headers(data):
    return data[:8192] + random.Random(1).randbytes(len(data) - 8192)


@pytest.mark.parametrize("damage", [flip_a_bit, scramble_all_but_the_headers, lambda _: b"?"])
def test_damaged_views_are_rebuilt_while_trading_goes_on(server, damage):
    answers(server)
    assert server.stop() == 0
    file = server.data / "views/data.mdb"
    file.write_bytes(damage(file.read_bytes()))
    warnings = server.log().count(REBUILT)

    trade(server.start(), 10)

    assert_has_every_trade_once(server)
    assert server.log().count(REBUILT) == warnings + 1


def test_views_that_crash_lmdb_are_rebuilt(server):
    answers(server)
    sequence = server.call("server.status")["sequence"]
    wait_until(lambda: read_bookmark(server.data / "views")[1].sequence == sequence)
    answers(server)  # so the commit behind that bookmark has ended
    resource.prlimit(views_pid(server), resource.RLIMIT_CORE, (0, 0))
    os.truncate(server.data / "views/data.mdb", 8192)

    assert server.error("market.deals", "BTCUSDT", 1, 0)["code"] == 5
    wait_until(lambda: "their follower crashed (Fatal Python error: Bus error)" in server.log())

    assert_has_every_trade_once(server)


def test_a_disk_that_takes_no_more_stops_only_the_history_and_only_for_that_long(server, tmp_path):
    answers(server)
    pid, file = views_pid(server), server.data / "views/data.mdb"
    (tmp_path / "same file").hardlink_to(file)
    limits = resource.prlimit(pid, resource.RLIMIT_FSIZE)
    resource.prlimit(pid, resource.RLIMIT_FSIZE, (8192, limits[1]))
    trade(server, 100)

    def is_refused():
        error = server.reply("market.deals", "BTCUSDT", 1, 0)["error"]
        return error and error["code"] == 3 and "cannot be written" in error["data"]

    wait_until(is_refused)
    trade(server, 10)
    warning, lag = wait_until(lambda: (now := warning_and_lag(server))[0] and now)
    assert warning == "the history's files cannot be written" and lag >= 220
    ready = httpx.get(f"http://{server.web}/readyz", trust_env=False, timeout=60)
    assert ready.status_code == 200 and ready.json()["warnings"] == [warning]
    resource.prlimit(pid, resource.RLIMIT_FSIZE, limits)

    wait_until(lambda: warning_and_lag(server) == ("", 0))
    assert_has_every_trade_once(server)
    assert views_pid(server) == pid
    assert file.samefile(tmp_path / "same file")


def test_a_missing_archive_stops_the_history_and_not_its_follower(make_server):
    server = make_server()
    folder = folder_with(server.data)
    archive_and_trim(folder, batch_ends(folder)[10])
    snapshot_at(folder, batch_ends(folder)[-1])
    shutil.rmtree(folder.journal / "archives")

    server.start()

    wait_until(lambda: "cannot be rebuilt" in server.error(*QUERIES[0])["data"])
    sequence = server.call("server.status")["sequence"]
    wait_until(lambda: warning_and_lag(server) == ("the history cannot be rebuilt", sequence))
    assert len(server.call("asset.query_users", 0, list(range(2000)))) == 2000
    assert "starting it again" not in server.log()
