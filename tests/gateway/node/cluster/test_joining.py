"""Founding a cluster, joining one, and the starts and streams that are refused."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
import trio
import trustme

from tapebook.gateway.config.cluster import ClusterSettings, parse_servers
from tapebook.journal.cluster.broker import result_of
from tapebook.tools.bench.brokers import Brokers
from tests.support.cluster import (
    LONG_LEASE,
    Cluster,
    balance,
    connected,
    deposit,
    patiently,
    refusal,
    role,
)
from tests.support.server import tapebook

FOUNDED = "FOUNDED A NEW, EMPTY EXCHANGE"
UNSYNCED = "does not sync every write"


async def cut_stream(cluster, keep):
    """Leave the stream as a server that lost its last writes would."""
    async with connected(cluster.brokers, cluster.name) as (broker, stream):
        entries = await stream.fetch(range(1, keep + 1))
        await broker.call(lambda: broker.jetstream.delete_stream(cluster.name))
    async with connected(cluster.brokers, cluster.name) as (broker, stream):
        for after, entry in enumerate(entries):
            await patiently(lambda: result_of(stream.append(entry, after)))  # noqa: B023


def test_nodes_that_start_together_found_one_cluster(cluster, brokers):
    nodes = [cluster.node(lease_seconds=LONG_LEASE, monitors=brokers.monitors) for _ in range(2)]

    with ThreadPoolExecutor() as pool:
        list(pool.map(lambda node: node.start(), nodes))

    cluster.wait_until_level()
    assert sorted(map(role, nodes)) == ["leader", "standby"]
    assert not any("every write" in node.log() for node in nodes)


def test_a_single_node_folder_founds_a_cluster_and_others_join_from_its_backup(cluster, tmp_path):
    first, empty, second = cluster.node(), cluster.node(), cluster.node()
    with_cluster, first.arguments = first.arguments, []
    deposit(first.start(), 1)
    first.stop()
    first.arguments = with_cluster
    deposit(first.start(), 2)

    status, message = refusal(empty)
    assert status == 1 and "does not reach back to sequence 1" in message

    backup = tmp_path / "backup"
    assert tapebook("replay", "backup", "--data", first.data, "--to", backup).returncode == 0
    deposit(first, 3)
    assert tapebook("replay", "restore", "--from", backup, "--data", second.data).returncode == 0
    deposit(second.start(), 4)
    assert balance(second) == "4"

    first.stop()
    first.arguments = []
    status, message = refusal(first)
    assert status == 2 and "is a node of a cluster, so start it with --cluster" in message


def test_a_stream_that_goes_backwards_stops_the_node_and_its_advice_works(cluster):
    node = cluster.node(lease_seconds=1).start()
    for business_id in range(3):
        deposit(node, business_id)

    trio.run(cut_stream, cluster, 3)

    assert node.wait() == 1
    assert "the stream went backwards" in node.log() and "To recover" in node.log()
    status, message = refusal(node)
    assert status == 1 and "the stream went backwards" in message

    node.config_path.write_text(cluster.config(name=f"{cluster.name}-2"))
    status, message = refusal(node)
    assert status == 1 and "is empty, but this folder has been in a cluster" in message
    (node.data / "cluster").unlink()
    assert balance(node.start()) == "3"

    node.stop()
    other = cluster.node(name=f"{cluster.name}-3").start()
    node.config_path.write_text(other.config_path.read_text())
    status, message = refusal(node)
    assert status == 1 and "is not that of the cluster" in message


def test_an_empty_node_that_founds_after_a_loss_says_so_and_no_history_is_given_up(cluster):
    real, empty = cluster.node().start(), cluster.node()
    deposit(real, 1)
    real.stop()
    trio.run(cut_stream, cluster, 0)

    assert " warning " in next(line for line in empty.start().log().splitlines() if FOUNDED in line)

    status, message = refusal(real)
    assert status == 1 and "an empty node has founded another exchange" in message
    assert "Keep its folder" in message and "empty folder" not in message
    (real.data / "cluster").unlink()
    real.config_path.write_text(cluster.config(name=f"{cluster.name}-2"))
    assert balance(real.start()) == "1"
    assert real.log().count(FOUNDED) == 1


def test_tls_and_a_password_are_used_and_servers_that_do_not_sync_are_named(tmp_path):
    authority = trustme.CA()
    ca, stranger, pem = (str(tmp_path / name) for name in ("ca.pem", "stranger.pem", "own.pem"))
    authority.cert_pem.write_to_path(ca)
    trustme.CA().cert_pem.write_to_path(stranger)
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(pem)
    extra = f"""
        tls {{ cert_file: "{pem}", key_file: "{pem}", ca_file: "{ca}", verify: true }}
        authorization {{ user: venue, password: open-sesame }}
    """
    settings = {"user": "venue", "password": "open-sesame", "tls_ca": ca, "tls_certificate": pem}
    with (
        Brokers(tmp_path, sync="2m", extra=extra) as brokers,
        Cluster(brokers, tmp_path, **settings) as cluster,
    ):
        node = cluster.node(monitors=brokers.monitors).start()
        deposit(node, 1)

        assert node.log().count(UNSYNCED) == 3 and "sesame" not in node.log()
        for mistake, words in [
            ({"password": "guess"}, "Authorization Violation"),
            ({"tls_ca": stranger}, "certificate verify failed"),
            ({"tls_ca": ca + "x"}, "cluster.tls_ca: cannot read"),
            ({"tls_certificate": ca}, "must be PEM files"),
            ({"credentials": ca}, "is not a NATS .creds file"),
        ]:
            status, message = refusal(cluster.node(**mistake))
            assert status == 2 and words in message


def test_without_nats_py_cluster_mode_says_what_to_install(cluster):
    hidden = "import sys; sys.modules['nats'] = None; from tapebook.tools.cli import main; main()"
    command = cluster.node().command()

    ended = subprocess.run(
        [sys.executable, "-P", "-c", hidden, *command[command.index("serve") :]],
        capture_output=True,
        text=True,
    )

    assert ended.returncode == 2
    assert ended.stderr.startswith('tapebook: cluster mode needs nats-py: pip install ".[cluster]"')


def test_servers_are_split_at_commas():
    assert parse_servers(" nats://a, tls://b:4223,") == ("nats://a", "tls://b:4223")


@pytest.mark.parametrize(
    "url", ["b", "http://b", "nats://", "nats://me:secret@b:x", "nats://[", " ,"]
)
def test_a_bad_url_is_named_by_its_number_and_never_shown(url):
    with pytest.raises(ValueError, match=r"^server 2 is not a URL such as nats://host:4222$"):
        parse_servers(f"nats://a,{url}")


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"name": "a.b"}, "name must be"),
        ({"user": "venue"}, "go together"),
        ({"tls_key": "key.pem"}, "needs tls_certificate"),
        ({"monitors": ("a:8222",)}, "monitor 1 is not a URL"),
    ],
)
def test_settings_that_cannot_work_are_refused(settings, words):
    with pytest.raises(ValueError, match=words):
        ClusterSettings(**settings)
