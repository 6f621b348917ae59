"""Snapshots, trimming and backups of a running exchange."""

import os
import shutil
import signal
import threading

from tapebook.snapshots.shelf import list_snapshots
from tests.support.command_line import printed, refusal, reported, verified
from tests.support.exchange import START
from tests.support.histories import flip_file, folder_with, snapshot_at
from tests.support.server import CONFIG, children_of, is_running, wait_until

HOUR = 3600 * 10**6


def shelved(server):
    return [each.path.stem for each in list_snapshots(server.data / "snapshots")]


def take_snapshot(server):
    """Return its sequence, once the routine snapshot that follows it is there too."""
    sequence = int(server.call("asset.backup")["table"].removeprefix("backup_asset_"))
    wait_until(lambda: {f"backup_asset_{sequence}", f"state_{sequence}"} <= {*shelved(server)})
    return sequence


def trimmed(server):
    return reported("inspect", "stats", "--data", server.data)["trimmed"]


def available(server):
    return server.call("asset.query", 1)["USDT"]["available"]


def test_snapshots_come_by_count_and_only_the_newest_are_kept(make_server):
    server = make_server(CONFIG + "[snapshots]\nevery_commands = 10\nkeep = 2\n").start()
    assert server.call("server.status")["sequence"] == 6
    for sequence in range(7, 31):
        server.deposit(1, sequence, USDT="1")
        if sequence % 10 == 0:
            wait_until(lambda name=f"state_{sequence}": name in shelved(server))

    wait_until(lambda: shelved(server) == ["state_30", "state_20"])
    assert verified(server.data)["snapshots"] == 2


def test_snapshots_come_by_time(make_server):
    server = make_server(CONFIG + "[snapshots]\nevery_seconds = 1\n").start()

    server.deposit(1, USDT="1")

    wait_until(lambda: "state_7" in shelved(server))


def test_a_named_snapshot_is_of_its_own_moment_even_if_the_exchange_is_killed_first(server):
    deposits = [("asset.update", 1, 0, "USDT", "deposit", number, "50") for number in (1, 2)]
    table = server.batch([deposits[0], ("asset.backup",), deposits[1]])[1]["result"]["table"]
    followers = set(server.follower_pids().values())
    wait_until(lambda: children_of(server.process.pid) - followers or table in shelved(server))
    children = children_of(server.process.pid)

    server.kill()

    wait_until(lambda: not any(map(is_running, children)))
    assert available(server.start()) == "100"
    wait_until(lambda: table in shelved(server))
    assert table == "backup_asset_8" and verified(server.data)["ok"]


def test_emptied_snapshots_never_give_an_empty_exchange(server):
    server.deposit(1, 7, USDT="60")
    take_snapshot(server)
    server.deposit(1, 8, USDT="40")
    newest = take_snapshot(server)
    server.kill()
    for path in server.data.glob(f"snapshots/*_{newest}.snapshot"):
        path.write_bytes(b"")

    server.start()

    assert available(server) == "100"
    assert f"state_{newest}.snapshot is damaged" in server.log()
    assert server.error("asset.update", 1, 0, "USDT", "deposit", 7, "60")["code"] == 10


def test_a_deposit_is_refused_again_after_a_snapshot_and_25_hours(exchange, tmp_path):
    deposit = ("asset.update", 1, 0, "USDT", "deposit", 7, "100")
    for hours in (0, 1, 25):
        exchange.time = START + hours * HOUR
        exchange.call(*deposit)
    folder = folder_with(tmp_path, exchange.commands)
    snapshot_at(folder, 7)

    lines = printed("inspect", "log", "--data", tmp_path, "--from", 8).splitlines()

    assert [line.rpartition("-> ")[2] for line in lines] == ["refused: repeat update"] * 2


def test_an_order_under_a_raised_minimum_still_rests_after_a_snapshot_and_a_kill(server):
    server.deposit(1, USDT="100")
    order = server.buy(1, "0.5", at="100")
    server.config_path.write_text(CONFIG.replace('"0.001"', '"1"'))
    server.call("config.update_market")
    take_snapshot(server)

    server.restart()

    assert server.call("market.detail", "BTCUSDT")["min_amount"] == "1"
    assert server.call("order.pending_detail", "BTCUSDT", order["id"]) == order
    assert verified(server.data)["snapshots"] == 2


def test_a_killed_follower_is_started_again_and_catches_up(server):
    before = server.follower_pids()
    for pid in before.values():
        os.kill(pid, signal.SIGKILL)
    server.deposit(1, USDT="1")

    def are_back():
        now = server.call("server.status")["followers"]
        return all(each["pid"] not in (None, *before.values()) and not each["lag"] for each in now)

    wait_until(are_back)
    assert set(server.follower_pids()) == set(before)


def test_the_leader_trims_by_archives_but_never_past_its_slowest_follower(server):
    def archive_a_deposit(number):
        server.deposit(1, number, USDT="50")
        take_snapshot(server)
        return reported("replay", "archive", "--data", server.data)["sequence"]

    server.deposit(1, USDT="50")
    first = take_snapshot(server)
    wait_until(lambda: not any(each["lag"] for each in server.call("server.status")["followers"]))
    slow = server.follower_pids()["views"]
    os.kill(slow, signal.SIGSTOP)
    try:
        printed("replay", "archive", "--data", server.data)
        second = archive_a_deposit(2)
        wait_until(lambda: trimmed(server) >= first)
        reached = trimmed(server)
        is_still_behind = server.follower_pids()["views"] == slow  # a hung one is ended in time
        assert reached == first or not is_still_behind
    finally:
        if is_running(slow):
            os.kill(slow, signal.SIGCONT)
    wait_until(lambda: trimmed(server) == second)

    server.kill()
    shutil.rmtree(server.data / "snapshots")
    shutil.rmtree(server.data / "views", ignore_errors=True)
    assert available(server.start()) == "100" and verified(server.data)["ok"]


def test_the_leader_does_not_trim_by_a_damaged_archive(make_server, exchange):
    server = make_server()
    snapshot_at(folder_with(server.data, exchange.commands), 6)
    [name] = reported("replay", "archive", "--data", server.data)["archives"]
    flip_file(server.data / "journal" / "archives" / name, -6)

    server.start()

    wait_until(lambda: f"{name} is not a copy of the live journal" in server.log())
    assert trimmed(server) == 0


def test_a_backup_beside_trading_holds_all_that_was_acknowledged(server, make_server, tmp_path):
    acknowledged, is_done = [], threading.Event()

    def deposit():
        with server.client() as client:
            while not is_done.is_set() and len(acknowledged) < 5_000:
                client.deposit(1, len(acknowledged), USDT="1")
                acknowledged.append(1)

    depositor = threading.Thread(target=deposit)
    depositor.start()
    try:
        for wanted in (20, 40, 60):
            wait_until(lambda wanted=wanted: len(acknowledged) >= wanted)
            before = len(acknowledged)
            printed("replay", "backup", "--data", server.data, "--to", tmp_path / "backup")
            assert verified(server.data)["ok"]
    finally:
        is_done.set()
        depositor.join()
    assert "is locked" in refusal("replay", "rebuild", "--data", server.data)

    restored = make_server()
    printed("replay", "restore", "--from", tmp_path / "backup", "--data", restored.data)
    assert before <= int(available(restored.start())) <= len(acknowledged)
