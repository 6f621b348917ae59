"""Three NATS servers and the nodes of one exchange, each on a host of its own."""

import json
import secrets
import shutil
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, suppress
from http.client import HTTPConnection, HTTPException

from tapebook.tools.bench.brokers import nats_program
from tests.support.server import CONFIG, Server, wait_until

NAME = "tapebook"

_NATS_CONFIG = """
server_name: {host.name}
listen: {host.address}:4222
http: {host.address}:8222
jetstream {{ store_dir: store, sync_interval: always }}
cluster {{ name: venue, listen: {host.address}:6222, routes: {routes} }}
"""
_SETTINGS = """
[rpc]
token = "{token}"
[web]
address_rate = 100000
key_rate = 100000
[snapshots]
every_commands = 5000
[cluster]
servers = {servers}
lease_seconds = {lease_seconds}
stream_megabytes = 256
"""


class Node(Server):
    def __init__(self, host, home, config, token):
        ports = {"--rpc": 8080, "--ws": 8090, "--web": 8000}
        arguments = [f"{flag}={host.address}:{port}" for flag, port in ports.items()]
        super().__init__(home / host.name, config, token=token, arguments=arguments)
        self.host = host

    def command(self):
        return [*self.host.prefix, *super().command()]

    def status(self):
        assert self.process.poll() is None, f"{self.host.name} has exited:\n{self.log()}"
        with self.client() as client:
            return client.call("server.status")


class Venue(ExitStack):
    def __init__(self, network, home, node_count, lease_seconds):
        super().__init__()
        self.network, self.home, self.lease_seconds = network, home, lease_seconds
        self.brokers = [network.add(f"nats-{number}") for number in range(3)]
        token = secrets.token_hex(16)
        servers = json.dumps([f"nats://{each.address}:4222" for each in self.brokers])
        config = CONFIG + _SETTINGS.format(
            token=token, servers=servers, lease_seconds=lease_seconds
        )
        hosts = [network.add(f"node-{number}") for number in range(node_count)]
        self.nodes = [self.enter_context(Node(host, home, config, token)) for host in hosts]

    def start(self):
        routes = json.dumps([f"nats://{each.address}:6222" for each in self.brokers])
        for host in self.brokers:
            (folder := self.home / host.name).mkdir()
            (folder / "nats.conf").write_text(_NATS_CONFIG.format(host=host, routes=routes))
            command = [*host.prefix, nats_program(), "--config", "nats.conf", "--log", "nats.log"]
            self.callback(self.enter_context(subprocess.Popen(command, cwd=folder)).kill)
        first, *others = self.nodes
        first.start()
        wait_until((key := first.data / "master.key").exists)
        for node in others:
            node.data.mkdir(0o700)
            shutil.copy(key, node.data)
        with ThreadPoolExecutor() as pool:
            list(pool.map(Node.start, others))

    def leader(self):
        """Once every node is current, and one of them leads."""

        def only_leader():
            statuses = {node: node.status() for node in self.nodes}
            leaders = [node for node, each in statuses.items() if each["role"] == "leader"]
            is_whole = not any(each["cut_off"] for each in statuses.values())
            return is_whole and len(leaders) == 1 and leaders[0]

        return wait_until(only_leader, 120)

    def broker_that_leads(self, stream):
        def named():
            for broker in self.brokers:
                for account in _monitor(broker, "jsz?streams=true").get("account_details", []):
                    for each in account.get("stream_detail", []):
                        if (each["name"], each["cluster"].get("leader")) == (stream, broker.name):
                            return broker
            return None

        return wait_until(named)

    def broker_of(self, node):
        """The one that it is connected to."""

        def connected():
            serving = (each for each in self.brokers if node.host.address in self.clients_of(each))
            return next(serving, None)

        return wait_until(connected)

    def clients_of(self, broker):
        return {each["ip"] for each in _monitor(broker, "connz").get("connections", [])}


def _monitor(broker, page):
    connection = HTTPConnection(broker.address, 8222, timeout=60)
    with closing(connection), suppress(OSError, HTTPException):
        connection.request("GET", f"/{page}")
        return json.loads(connection.getresponse().read())
    return {}
