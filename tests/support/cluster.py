"""Nodes on real NATS servers, and a way into their stream from outside."""

import itertools
import json
import subprocess
import uuid
from contextlib import ExitStack, asynccontextmanager, closing

import httpx
import trio

from tapebook.journal.cluster.broker import Broker, UnreachableError
from tapebook.journal.cluster.stream import Stream
from tests.support.server import CONFIG, Server, tapebook, wait_until

# Where a test wants its leader to stay, however slow the machine. SIGTERM still hands over at once.
LONG_LEASE = 40


class Cluster(ExitStack):
    """One exchange, under a name of its own, so that tests can share the servers."""

    def __init__(self, brokers, home, **settings):
        super().__init__()
        self.brokers = brokers
        self.home = home
        self.name = f"test-{uuid.uuid4().hex}"
        self.settings = {"name": self.name, "stream_megabytes": 16, **settings}
        self.nodes = []
        self._numbers = itertools.count()

    def config(self, text=CONFIG, **settings):
        lines = [f"{key} = {json.dumps(each)}" for key, each in (self.settings | settings).items()]
        return "\n".join([text, "[cluster]", *lines, ""])

    def node(self, text=CONFIG, *, environment=None, **settings):
        """A node that is not started yet."""
        home = self.home / f"node-{next(self._numbers)}"
        arguments = ["--cluster", ",".join(self.brokers.urls)]
        node = Server(
            home, self.config(text, **settings), arguments=arguments, environment=environment
        )
        self.nodes.append(self.enter_context(node))
        return node

    def running(self):
        return [node for node in self.nodes if node.process and node.process.poll() is None]

    def leader(self, among=None):
        def only_leader():
            leaders = [node for node in among or self.running() if role(node) == "leader"]
            return leaders[0] if len(leaders) == 1 else None

        return wait_until(only_leader)

    def standby(self):
        leader = self.leader()
        return next(node for node in self.running() if node is not leader)

    def wait_until_level(self):
        """Until every running node is current, at one head."""

        def is_level():
            statuses = [node.call("server.status") for node in self.running()]
            return {(each["head"], each["cut_off"]) for each in statuses} == {
                (statuses[0]["head"], False)
            }

        wait_until(is_level)

    def stream_leader(self):
        """The number of the NATS server that leads the journal's stream."""

        def ask():
            url = f"{self.brokers.monitors[0]}/jsz?streams=true"
            accounts = httpx.get(url, trust_env=False, timeout=60).json()["account_details"]
            streams = {each["name"]: each for each in accounts[0]["stream_detail"]}
            return streams[self.name]["cluster"].get("leader")

        return int(wait_until(ask).removeprefix("nats-"))


def role(node):
    return node.call("server.status")["role"]


def conditions(node):
    """By name, each with its text and its detail."""
    found = node.call("server.status")["conditions"]
    return {each["name"]: f"{each['text']}: {each['detail']}" for each in found}


def readiness(node):
    return httpx.get(f"http://{node.web}/readyz", trust_env=False, timeout=60)


def deposit(node, business_id):
    insist(node, "asset.update", 1, 0, "BTC", "deposit", business_id, "1")


def balance(node):
    return insist(node, "asset.query", 1, 0)["BTC"]["available"]


def insist(node, method, *params, key=None):
    """Call as a careful client does: again after error 3 or 5, under one Idempotency-Key."""
    headers = {"Idempotency-Key": key or uuid.uuid4().hex}

    def attempt():
        reply = node.reply(method, *params, headers=headers)
        assert reply["error"] is None or reply["error"]["code"] in (3, 5), reply
        return reply["error"] is None and reply

    return wait_until(attempt, 120)["result"]


def audit(node):
    report = json.loads(tapebook("replay", "verify", "--data", node.data, "--json").stdout)
    assert report["ok"], report
    return report["sequence"], report["head"], report["digest"]


def refusal(node):
    """Start a node that must not start, and give its exit status and last words."""
    ended = subprocess.run(
        node.command(), capture_output=True, text=True, timeout=240, env=node.environment
    )
    assert ended.stdout == "" and "Traceback" not in ended.stderr, ended
    return ended.returncode, ended.stderr.splitlines()[-1]


@asynccontextmanager
async def connected(brokers, name, seconds=30, bytes_max=2**23):
    """A connection and the stream of that name, which is made if it is missing."""
    # The first is hasty, because a server that is still starting leaves requests unanswered.
    with closing(Broker(1)) as hasty, closing(Broker(seconds)) as broker:
        for each in (hasty, broker):
            await each.connect(servers=brokers.urls)
        await patiently(lambda: Stream(hasty, name).provide(bytes_max))
        await patiently(Stream(hasty, name).last)
        yield broker, Stream(broker, name)


async def patiently(step):
    with trio.fail_after(120):
        while True:
            try:
                return await step()
            except UnreachableError:
                await trio.sleep(0.05)
