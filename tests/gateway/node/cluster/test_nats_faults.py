"""NATS servers that are set up wrongly, are full, or are far away."""

import asyncio
import importlib.metadata
import shutil
import signal
import subprocess
import uuid
from contextlib import closing, contextmanager, suppress
from functools import partial
from pathlib import Path
from urllib.parse import urlsplit

import pytest
import trio
import trustme
from nats.js import api

from tapebook.gateway.config.cluster import ClusterSettings
from tapebook.gateway.config.errors import ConfigError
from tapebook.gateway.node.cluster.connecting import connect_options
from tapebook.journal.cluster.broker import Broker, RefusedError, result_of
from tapebook.journal.cluster.entries import Entry, Term
from tapebook.journal.cluster.stream import Stream
from tapebook.journal.errors import DataError
from tapebook.journal.records import Position, Record
from tapebook.tools.bench.brokers import Brokers
from tests.support.cluster import (
    Cluster,
    balance,
    conditions,
    connected,
    deposit,
    patiently,
    readiness,
)
from tests.support.server import MIB, wait_until


async def relay(nursery, url, bytes_per_second=float("inf")):
    """The URL of a way to a server at that rate, and all that clients send on it."""
    sent = bytearray()

    async def carry(source, target, scope, kept):
        with suppress(trio.BrokenResourceError, trio.ClosedResourceError):
            due = 0
            while data := await source.receive_some(2**16):
                kept += data
                due = max(due, trio.current_time() - 0.01) + len(data) / bytes_per_second
                await trio.sleep_until(due)
                await target.send_all(data)
        scope.cancel()

    async def serve(client):
        server = await trio.open_tcp_stream("127.0.0.1", int(url.rpartition(":")[2]))
        async with server, trio.open_nursery() as both:
            both.start_soon(carry, client, server, both.cancel_scope, sent)
            both.start_soon(carry, server, client, both.cancel_scope, bytearray())

    [listener] = await nursery.start(partial(trio.serve_tcp, serve, 0, host="127.0.0.1"))
    return f"nats://127.0.0.1:{listener.socket.getsockname()[1]}", sent


async def test_33_megabytes_come_over_a_100_megabit_link(brokers, nursery):
    name, data = uuid.uuid4().hex, bytes(900_000)
    entry = Entry(bytes(16), Term(1, "node"), Position(0, b""), Record(1, False, data))
    async with connected(brokers, name, bytes_max=64 * MIB) as (_, stream):
        for after in range(37):
            await result_of(stream.append(entry, after))
    url, _ = await relay(nursery, brokers.urls[0], 100e6 / 8)

    with closing(Broker(2)) as broker, trio.fail_after(120):
        await broker.connect(servers=[url])
        stream, entries = Stream(broker, name), []
        while len(entries) < 37:
            entries += await patiently(partial(stream.fetch, range(len(entries) + 1, 38)))
            # Once it is lost, nats-py finds a way around the relay.
            assert broker.client.stats["reconnects"] == 0

    assert entries == [entry] * 37


@pytest.mark.parametrize(("scheme", "has_ca"), [("tls", True), ("tls", False), ("nats", True)])
async def test_no_password_goes_to_a_server_without_tls(brokers, nursery, tmp_path, scheme, has_ca):
    async with connected(brokers, uuid.uuid4().hex):
        url, sent = await relay(nursery, brokers.urls[0])
    trustme.CA().cert_pem.write_to_path(ca := str(tmp_path / "ca.pem"))
    servers = (url.replace("nats", scheme),)
    settings = ClusterSettings(servers, user="venue", password="sesame", tls_ca=ca * has_ca)

    with closing(Broker(2)) as broker, pytest.raises(RefusedError, match="offers none"):
        await broker.connect(**connect_options(settings))

    assert sent == b""


def test_a_nats_py_that_would_send_it_is_refused(monkeypatch):
    monkeypatch.setattr(importlib.metadata, "version", lambda name: "2.9.0")

    with pytest.raises(ConfigError, match=r"nats-py 2\.9\.0 can send a password without TLS"):
        connect_options(ClusterSettings())


async def test_each_setting_that_can_lose_data_is_refused_by_name(brokers):
    async with connected(brokers, other := uuid.uuid4().hex) as (broker, _):
        for setting, value in {
            "max_age": 3600,
            "max_msgs": 10,
            "max_msgs_per_subject": 10,
            "max_msg_size": 1000,
            "retention": api.RetentionPolicy.INTEREST,
            "discard": api.DiscardPolicy.NEW,
            "storage": api.StorageType.MEMORY,
            "num_replicas": 1,
            "allow_msg_ttl": True,
            "allow_rollup_hdrs": True,
            "no_ack": True,
            "first_seq": 7,
            "sources": [api.StreamSource(other)],
        }.items():
            name = uuid.uuid4().hex
            made = {"name": name, "subjects": [f"{name}.journal"], "num_replicas": 3}
            await broker.call(partial(broker.jetstream.add_stream, **made | {setting: value}))

            with pytest.raises(DataError, match=rf"can lose data: {setting} must be [\w ]+\. "):
                await patiently(partial(Stream(broker, name).provide, MIB))


def test_a_stream_that_is_edited_under_a_running_node_is_named_until_it_is_mended(brokers, cluster):
    node = cluster.node().start()

    async def set_max_age(seconds):
        async with connected(brokers, uuid.uuid4().hex) as (broker, _):
            jetstream = broker.jetstream
            info = await patiently(
                partial(broker.call, partial(jetstream.stream_info, cluster.name))
            )
            edit = partial(jetstream.update_stream, info.config.evolve(max_age=seconds))
            await patiently(partial(broker.call, edit))

    trio.run(set_max_age, 86_400)
    assert "max_age must be unset" in wait_until(lambda: conditions(node).get("stream_unfit"))

    trio.run(set_max_age, 0)
    wait_until(lambda: "stream_unfit" not in conditions(node))


async def test_closing_leaves_no_socket_open_even_of_a_connection_that_was_lost_sight_of(brokers):
    address = urlsplit(brokers.urls[0])
    with closing(Broker(2)) as broker:
        await broker.connect(servers=brokers.urls)
        opening = partial(asyncio.open_connection, address.hostname, address.port)
        _, writer = await patiently(partial(broker.call, opening))

    assert writer.get_extra_info("socket").fileno() == -1


def test_a_server_that_refuses_the_login_is_passed_over_and_named_until_it_is_mended(tmp_path):
    brokers = Brokers(tmp_path, extra="authorization { user: venue, password: sesame }")
    config = brokers.homes[0] / "nats.conf"
    config.write_text((right := config.read_text()).replace("sesame", "barley"))
    with brokers, Cluster(brokers, tmp_path, user="venue", password="sesame") as cluster:
        node = cluster.node().start()

        warning = wait_until(lambda: conditions(node).get("nats_login_refused"))
        assert f"{brokers.urls[0].removeprefix('nats://')}: 'Authorization Violation'" in warning
        assert readiness(node).status_code == 200 and "sesame" not in node.log()
        trio.run(connect_through_each_server_first, brokers.urls)

        config.write_text(right)
        brokers.processes[0].send_signal(signal.SIGHUP)
        wait_until(lambda: not conditions(node))


async def connect_through_each_server_first(urls):
    for n in range(len(urls)):
        with closing(Broker(2)) as broker:
            servers = urls[n:] + urls[:n]
            await broker.connect(
                servers=servers, user="venue", password="sesame", dont_randomize=True
            )


@contextmanager
def small_disk(folder):
    """A file system of 128 MiB, mounted only for a process that ends with the test."""
    folder.mkdir()
    script = 'mount -t tmpfs -o size=128m tmpfs "$0" && echo mounted && cat'
    if not shutil.which("unshare"):
        pytest.skip("a small disk takes unshare")
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(["unshare", "--mount", "sh", "-c", script, folder], **pipes) as holder:
        if not holder.stdout.readline():
            pytest.skip("mounting a small disk takes root")
        yield Path(f"/proc/{holder.pid}/root{folder}")


def test_full_disks_are_named_and_the_way_out_works(tmp_path):
    with small_disk(tmp_path / "disk") as disk:
        brokers = Brokers(tmp_path)
        for home in brokers.homes:
            (disk / home.name).mkdir()
            (home / "store").symlink_to(disk / home.name)
        with brokers, Cluster(brokers, tmp_path) as cluster:
            deposit(node := cluster.node().start(), 1)

            with suppress(OSError):
                (disk / "filler").write_bytes(bytes(128 * MIB))

            advice = wait_until(lambda: conditions(node).get("nats_full"))
            assert "JetStream is off at 127.0.0.1:" in advice and "restart each" in advice
            answer = readiness(node)
            assert answer.status_code == 503
            assert "run out of disk space" in answer.text and "127.0.0.1" not in answer.text

            (disk / "filler").unlink()
            brokers.kill(0, 1, 2)
            brokers.start_all()
            deposit(node, 2)
            assert balance(node) == "2"
            wait_until(lambda: readiness(node).status_code == 200)
