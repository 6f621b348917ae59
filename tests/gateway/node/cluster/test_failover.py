"""Three nodes on three NATS servers, with the default lease, through every kind of loss."""

import http.client
import itertools
import json
import signal
import threading
import time
import uuid
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest

from tests.support.cluster import Cluster, audit, insist, readiness
from tests.support.server import wait_until
from tests.support.subscriber import Subscriber

CLIENTS = 6
CUT_OFF = "this node is cut off from its cluster"
_users = itertools.count(1)


@pytest.fixture(scope="module")
def three_nodes(brokers, tmp_path_factory):
    with Cluster(brokers, tmp_path_factory.mktemp("nodes")) as cluster:
        for _ in range(3):
            cluster.node()
        yield cluster


@pytest.fixture
def cluster(three_nodes):
    three_nodes.brokers.start_all()
    for node in three_nodes.nodes:
        if node not in three_nodes.running():
            node.start()
    three_nodes.wait_until_level()
    return three_nodes


def funded_user(cluster):
    user = next(_users)
    insist(cluster.leader(), "asset.update", user, 0, "BTC", "deposit", 1, "100000")
    return user


def ask(user):
    """An order that rests and freezes 1 BTC. Sent twice, it would be placed twice."""
    return "order.put_limit", user, 0, "BTCUSDT", 1, "1", "100", "0", "0"


def frozen(node, user):
    return int(insist(node, "asset.query", user, 0)["BTC"]["frozen"])


def send(client, method, *params):
    client.connection.request("POST", "/", json.dumps({"method": method, "params": params}))


class Load:
    """Clients that place orders, and send each one again, to the next node, until it is done."""

    def __init__(self, cluster):
        self.user = funded_user(cluster)
        self.orders = []
        self.is_over = threading.Event()
        self._nodes = list(cluster.nodes)

    def run(self, number):
        nodes = itertools.islice(itertools.cycle(self._nodes), number, None)
        node = next(nodes)
        while not self.is_over.is_set():
            headers = {"Idempotency-Key": uuid.uuid4().hex}
            for _ in range(10_000):
                if order := self._attempt(node, headers):
                    break
                node = next(nodes)
                time.sleep(0.02)
            self.orders.append(order["id"])

    def wait_for_more(self):
        wanted = len(self.orders) + 10 * CLIENTS
        wait_until(lambda: len(self.orders) >= wanted, 120)

    def _attempt(self, node, headers):
        try:
            with node.client() as client:
                reply = client.reply(*ask(self.user), headers=headers)
        except (OSError, http.client.HTTPException):
            return None
        assert reply["error"] is None or reply["error"]["code"] in (3, 5), reply
        return reply["result"]


@contextmanager
def under_load(cluster):
    """Afterwards, every node must hold each acknowledged order, once, and no other."""
    load = Load(cluster)
    with ThreadPoolExecutor(CLIENTS) as pool:
        clients = [pool.submit(load.run, number) for number in range(CLIENTS)]
        try:
            load.wait_for_more()
            yield load
            load.wait_for_more()
        finally:
            load.is_over.set()
    for client in clients:
        client.result()
    cluster.wait_until_level()
    assert len(set(load.orders)) == len(load.orders)
    for node in cluster.running():
        assert frozen(node, load.user) == len(load.orders)


def test_killing_the_leader_under_load_loses_nothing_and_retries_apply_once(cluster):
    with under_load(cluster) as load:
        leader = cluster.leader()
        leader.kill()
        cluster.leader()
        load.wait_for_more()
        leader.start()


def test_a_retry_on_the_next_leader_gets_the_first_answer(cluster):
    user, leader = funded_user(cluster), cluster.leader()
    first = insist(leader, *ask(user), key="once")

    assert leader.stop() == 0

    assert insist(cluster.leader(), *ask(user), key="once") == first
    assert frozen(cluster.leader(), user) == 1


def test_a_leader_that_is_stopped_replaced_and_woken_commits_nothing_more(cluster):
    user, old = funded_user(cluster), cluster.leader()
    others = [node for node in cluster.nodes if node is not old]
    with old.client() as writer, old.client() as reader:
        for client in (writer, reader):
            client.call("server.status")
        old.process.send_signal(signal.SIGSTOP)
        try:
            new = cluster.leader(others)
            insist(new, *ask(user))
            sequence = new.call("server.status")["sequence"]
            # These wait in the old leader's sockets, and are the first thing that it sees.
            send(writer, *ask(user))
            send(reader, "asset.query", user, 0)
        finally:
            old.process.send_signal(signal.SIGCONT)
        written, read = [json.load(each.connection.getresponse()) for each in (writer, reader)]

    assert written["error"]["code"] in (3, 5)
    assert read["error"]["data"] == CUT_OFF
    cluster.wait_until_level()
    assert "this node stands by" in old.log()
    assert old.call("server.status")["sequence"] == sequence
    assert frozen(old, user) == 1


def test_the_followers_of_a_node_that_hangs_stop_answering_from_the_past(cluster):
    node = cluster.standby()
    with Subscriber(node.ws) as subscriber:
        wait_until(lambda: subscriber.reply("depth.subscribe", "BTCUSDT", 5, "0")["result"])
        node.process.send_signal(signal.SIGSTOP)
        try:
            assert subscriber.closing() == (1013, CUT_OFF)
            with Subscriber(node.ws) as late:
                assert late.error("depth.query", "BTCUSDT", 5, "0")["data"] == CUT_OFF
        finally:
            node.process.send_signal(signal.SIGCONT)


def test_losing_the_nats_server_that_leads_the_stream_is_survived(cluster):
    with under_load(cluster):
        cluster.brokers.kill(cluster.stream_leader())


def test_losing_two_nats_servers_stops_everything_until_one_returns(cluster):
    user = funded_user(cluster)
    insist(cluster.leader(), *ask(user))

    cluster.brokers.kill(0, 1)

    for number, node in enumerate(cluster.nodes):
        error = node.error(*ask(user), headers={"Idempotency-Key": f"outage-{number}"})
        assert error["code"] in (3, 5)
    for node in cluster.nodes:
        wait_until(lambda: node.call("server.status")["cut_off"])  # noqa: B023
        for call in [("asset.query", user, 0), ("market.deals", "BTCUSDT", 1, 0)]:
            assert node.error(*call)["data"] == CUT_OFF
        answer = readiness(node)
        assert answer.status_code == 503 and CUT_OFF in answer.text

    cluster.brokers.start(1)

    for number, node in enumerate(cluster.nodes):
        insist(node, *ask(user), key=f"outage-{number}")
    assert frozen(node, user) == 4
    wait_until(lambda: readiness(node).status_code == 200)


def test_afterwards_all_nodes_have_the_same_head_and_digest(cluster):
    insist(cluster.standby(), *ask(funded_user(cluster)))
    cluster.wait_until_level()
    status = cluster.leader().call("server.status")

    assert [node.stop() for node in cluster.nodes] == [0, 0, 0]

    [(sequence, head, _)] = {audit(node) for node in cluster.nodes}
    assert (sequence, head) == (status["sequence"], status["head"])
    assert not any("Traceback" in node.log() for node in cluster.nodes)
