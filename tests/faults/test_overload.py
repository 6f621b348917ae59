"""More than a real server can serve: queues are bounded, and service returns by itself."""

import json
import os
import resource
from collections import Counter
from contextlib import ExitStack, suppress
from pathlib import Path

import lmdb
import pytest

from tapebook.gateway.config.address import Address
from tapebook.gateway.net.limits import BODY_BYTES_MAX, HELD_BYTES_MAX
from tapebook.gateway.net.port import FILES_RESERVED
from tapebook.gateway.node.leader import BATCH_COMMANDS_MAX, QUEUED_MAX
from tapebook.gateway.node.startup import allow_many_files
from tapebook.journal.reader import Journal
from tests.support.raw_http import RawClient, call, deposit, head, post
from tests.support.server import MIB, resident_bytes, wait_until


def open_files(server):
    return len(os.listdir(f"/proc/{server.process.pid}/fd"))


def test_ten_times_the_queue_is_refused_with_error_3_in_flat_memory(server):
    batch = post([call("market.resume", "BTCUSDT")] * 1000)
    before = server.call("server.status")["sequence"]
    with Journal(server.data / "journal") as stored:  # or the idle seal may be what hangs
        wait_until(lambda: list(stored.records(0))[-1].is_seal)
    with ExitStack() as stack:
        journal = stack.enter_context(lmdb.open(str(server.data / "journal")))
        stall = journal.begin(write=True)  # the leader's commits wait, as on a disk that hangs
        connections = (QUEUED_MAX + BATCH_COMMANDS_MAX) // 1000
        parked = [stack.enter_context(RawClient(server.rpc)) for _ in range(connections)]
        for client in parked:
            client.send(batch)
        wait_until(lambda: not unread_bytes(server))
        server.call("market.last", "BTCUSDT")  # by its answer, the leader's loop has had a turn
        # By now the queue is full, or else the leader has noticed the hang.
        assert server.error("market.halt", "BTCUSDT")["code"] == 3
        full = resident_bytes(server.process.pid)
        body = batch.partition(b"\r\n\r\n")[2]
        for _ in range(10 * QUEUED_MAX // 1000):
            server.connection.request("POST", "/", body)
            assert server.connection.getresponse().read().count(b'"code":3,') == 1000
        assert resident_bytes(server.process.pid) - full < 20 * MIB
        assert server.call("market.last", "BTCUSDT") == "0"
        stall.abort()
        replies = [each for client in parked for each in client.response().json]
    taken = len(replies) - Counter(each["error"] and each["error"]["code"] for each in replies)[3]
    wait_until(lambda: server.call("server.status")["sequence"] - before == taken > 0)
    server.deposit(1, BTC="1")


def unread_bytes(server):
    """What clients have sent and the server has not read yet."""
    port = f":{Address.parse(server.rpc).port:04X}"
    rows = [line.split() for line in Path("/proc/net/tcp").read_text().splitlines()[1:]]
    queues = [row[4].split(":")[row[1].endswith(port)] for row in rows if port in row[1] + row[2]]
    return sum(int(each, 16) for each in queues)


def test_ten_thousand_idle_connections_take_little_and_hold_up_no_one(server):
    allow_many_files()
    if resource.getrlimit(resource.RLIMIT_NOFILE)[0] < 11_000:
        pytest.skip("this machine allows too few open files")
    memory, files = resident_bytes(server.process.pid), open_files(server)
    with ExitStack() as stack:
        for number in range(10):
            idle = [stack.enter_context(RawClient(server.rpc)) for _ in range(1000)]
            assert idle[-1].send(post(deposit(1, number))).response().json["result"] == "success"
        assert open_files(server) >= 10_000
        assert resident_bytes(server.process.pid) - memory < 10_000 * 10_000
    wait_until(lambda: open_files(server) < files + 10)


def test_clients_cannot_take_the_file_descriptors_that_the_server_needs(server):
    resource.prlimit(server.process.pid, resource.RLIMIT_NOFILE, (FILES_RESERVED + 100,) * 2)
    views = server.follower_pids()["views"]
    with ExitStack() as stack:
        clients = [stack.enter_context(RawClient(server.rpc)) for _ in range(300)]
        for client in clients[99:]:
            response = client.response()
            assert (response.status, response.json["error"]["code"]) == (503, 3)
        os.kill(views, 9)
        table = server.call("asset.backup")["table"]
        wait_until((server.data / "snapshots" / f"{table}.snapshot").exists)
        wait_until(lambda: server.reply("asset.query_users", 0, [1] * 400)["result"])
    wait_until(lambda: open_files(server) < 100)
    with server.client() as client:
        client.deposit(1, BTC="1")


def test_with_no_file_descriptor_at_all_the_server_lives_on_and_comes_back(server):
    (server.data / "journal" / "archives").mkdir()
    pid, files = server.process.pid, resource.RLIMIT_NOFILE
    views = server.follower_pids()["views"]
    soft, hard = resource.prlimit(pid, files)
    resource.prlimit(pid, files, (3, hard))
    os.kill(views, 9)
    with RawClient(server.rpc) as waiting:
        waiting.send(post(deposit(1, 1)))
        table = server.call("asset.backup")["table"]
        wait_until(lambda: server.log().count("could not start") >= 5 or server.process.poll())
        assert server.error("config.update_asset")["code"] in (1, 3)
        resource.prlimit(pid, files, (soft, hard))
        assert waiting.response().json["result"] == "success"
    wait_until((server.data / "snapshots" / f"{table}.snapshot").exists)
    assert server.log().count("cannot accept") == 1 and "Traceback" not in server.log()


def test_a_client_that_never_reads_takes_little_and_does_not_hold_up_sigterm(server):
    server.deposit(1, BTC="1000")
    server.batch([("order.put_limit", 1, 0, "BTCUSDT", 1, "1", "9", "0", "0")] * 1000)
    page = call("order.book", "BTCUSDT", 1, 0, 1000)
    assert len(json.dumps(server.post(page))) > 300_000
    before = resident_bytes(server.process.pid)
    with RawClient(server.rpc) as deaf:
        deaf.socket.settimeout(1)
        with suppress(TimeoutError):
            deaf.send(post(page) * 200_000)
        for number in range(100):
            server.deposit(2, number, BTC="1")
        assert resident_bytes(server.process.pid) - before < 50 * MIB
        assert server.stop() == 0


def test_unfinished_bodies_past_the_ports_share_of_memory_are_dropped(server):
    unfinished = head(f"Content-Length: {BODY_BYTES_MAX}") + bytes(BODY_BYTES_MAX - 1)
    with ExitStack() as stack:
        for _ in range(HELD_BYTES_MAX // BODY_BYTES_MAX + 30):
            with suppress(ConnectionError):
                stack.enter_context(RawClient(server.rpc)).send(unfinished)
        wait_until(lambda: "closing the largest" in server.log())
        server.deposit(1, BTC="1")
