"""A real `tapebook serve` on free loopback ports, and a plain JSON-RPC client for it."""

import http.client
import json
import os
import resource
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

MIB = 2**20
TAPEBOOK = [sys.executable, "-P", "-m", "tapebook"]
ANY_PORTS = ["--rpc", "127.0.0.1:0", "--ws", "127.0.0.1:0", "--web", "127.0.0.1:0"]

CONFIG = """
[assets]
BTC = { prec_save = 16, prec_show = 8, accounts = [0, 1] }
ETH = { prec_save = 16, prec_show = 8, accounts = [0, 1] }
USDT = { prec_save = 16, prec_show = 8, accounts = [0, 1] }

[markets.BTCUSDT]
stock = "BTC"
money = "USDT"
stock_prec = 4
money_prec = 2
min_amount = "0.001"

[markets.ETHUSDT]
stock = "ETH"
money = "USDT"
stock_prec = 4
money_prec = 2
min_amount = "0.01"
"""


def tapebook(*arguments, **options):
    """Run the command line to its end."""
    command = [*TAPEBOOK, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=240, **options)


def wait_until(condition, seconds=60):
    """Return the condition's first true value."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.02)
    return value


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except (FileNotFoundError, ProcessLookupError):
        return False


def resident_bytes(pid):
    return int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * resource.getpagesize()


def children_of(pid):
    children = set()
    for listing in Path(f"/proc/{pid}/task").glob("*/children"):
        with suppress(OSError):  # the thread ended meanwhile
            children.update(map(int, listing.read_text().split()))
    return children


class Client:
    """One keep-alive connection."""

    def __init__(self, address, path="/", headers=None):
        self.connection = http.client.HTTPConnection(address, timeout=60)
        self.path = path
        self.headers = headers or {}

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.connection.close()

    def post(self, body, headers=None, path=None):
        """Send JSON, or bytes as they are, and return the parsed reply."""
        data = body if isinstance(body, bytes) else json.dumps(body)
        self.connection.request("POST", path or self.path, data, self.headers | (headers or {}))
        return json.loads(self.connection.getresponse().read())

    def reply(self, method, *params, **options):
        return self.post({"method": method, "params": params, "id": 1}, **options)

    def call(self, method, *params, **options):
        reply = self.reply(method, *params, **options)
        assert reply["error"] is None, reply
        return reply["result"]

    def error(self, method, *params, **options):
        reply = self.reply(method, *params, **options)
        assert reply["result"] is None and reply["error"], reply
        return reply["error"]

    def batch(self, calls, **options):
        """`calls` are (method, param...) tuples."""
        body = [{"method": m, "params": params, "id": n} for n, (m, *params) in enumerate(calls)]
        return self.post(body, **options)

    def deposit(self, user, business_id=1, **amounts):
        for asset, amount in amounts.items():
            self.call("asset.update", user, 0, asset, "deposit", business_id, amount)

    def sell(self, user, amount, at, market="BTCUSDT", fees=("0", "0")):
        return self.call("order.put_limit", user, 0, market, 1, amount, at, *fees)

    def buy(self, user, amount, at, market="BTCUSDT", fees=("0", "0")):
        return self.call("order.put_limit", user, 0, market, 2, amount, at, *fees)


class Server(Client):
    """A process of the exchange, and a client of it. `rpc`, `ws` and `web` are its addresses."""

    def __init__(self, home, config=CONFIG, *, token="", arguments=(), environment=None):
        """`config` is TOML text, a file's path, or None for the data folder's own."""
        home.mkdir(parents=True, exist_ok=True)
        self.data = home / "data"
        self.log_path = home / "serve.log"
        self.config_path = config
        if isinstance(config, str):
            self.config_path = home / "config.toml"
            self.config_path.write_text(config)
        self.arguments = list(arguments)
        self.environment = os.environ | (environment or {})
        self.process = None
        super().__init__("127.0.0.1:0", "/", {"Authorization": f"Bearer {token}"} if token else {})

    def command(self):
        config = ["--config", str(self.config_path)] if self.config_path else []
        return [*TAPEBOOK, "serve", "--data", str(self.data), *config, *ANY_PORTS, *self.arguments]

    def start(self):
        with self.log_path.open("a") as log:
            self.process = subprocess.Popen(
                self.command(), stdout=subprocess.PIPE, stderr=log, text=True, env=self.environment
            )
        line = self.process.stdout.readline()
        assert line.startswith("ready"), self.log()
        addresses = dict(word.split("=") for word in line.split()[1:])
        self.rpc, self.ws, self.web = addresses["rpc"], addresses["ws"], addresses["web"]
        self.url = f"http://{self.rpc}/"
        self.connection = http.client.HTTPConnection(self.rpc, timeout=60)
        return self

    def client(self, path="/"):
        return Client(self.rpc, path, self.headers)

    def log(self):
        return self.log_path.read_text()

    def follower_pids(self):
        return {each["name"]: each["pid"] for each in self.call("server.status")["followers"]}

    def stop(self):
        """SIGTERM, and return the exit status."""
        self.process.terminate()
        return self.wait()

    def kill(self):
        self.process.kill()
        return self.wait()

    def wait(self):
        self.connection.close()
        self.process.stdout.close()
        return self.process.wait(60)

    def restart(self):
        """After `kill -9`."""
        self.kill()
        return self.start()

    def __exit__(self, *_):
        if self.process is not None:
            self.kill()
