"""Real `tapebook feed` processes, and a journal with something of everything for them to read."""

import json
import os
import subprocess
from functools import cache

from tapebook.engine import commands as c
from tapebook.engine.terms import ID_MAX
from tests.support.histories import COIN, busy_commands, every_kind_of_command
from tests.support.server import TAPEBOOK, tapebook, wait_until

ODD_TEXT = "a\0'\"%s\\;--\n\u2028\U0001f600"
HUGE = "99999999999999999999999999999.0000000000000001"


class Running:
    """A feed in the background, with its log in a file."""

    def __init__(self, log_path, arguments, **options):
        self._log_path = log_path
        with log_path.open("w") as log:
            command = [*TAPEBOOK, "feed", *map(str, arguments)]
            self.process = subprocess.Popen(command, stderr=log, **options)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.kill()
        self.process.__exit__(None, None, None)

    def log(self):
        return self._log_path.read_text()

    def until(self, condition):
        """It must stay alive for that long."""

        def holds():
            has_ended = self.process.poll() is not None
            value = condition()
            assert value or not has_ended, self.log()
            return value

        return wait_until(holds)

    def logs(self, text):
        self.until(lambda: text in self.log())

    def wait(self):
        status = self.process.wait(60)
        assert "Traceback" not in self.log()
        return status

    def stop(self):
        self.process.terminate()
        return self.wait()

    def kill(self):
        self.process.kill()
        self.process.wait()


def feed(folder, *arguments, **environment):
    return tapebook("feed", "--data", folder.path, *arguments, env=os.environ | environment)


def fed(folder, *arguments, **environment):
    """The lines of a feed that ends well."""
    done = feed(folder, *arguments, **environment)
    assert done.returncode == 0, done.stderr
    return parsed(done.stdout)


def refused(folder, *arguments, status=1, **environment):
    """Its one message."""
    done = feed(folder, *arguments, **environment)
    assert (done.returncode, done.stdout) == (status, ""), done.stderr
    assert done.stderr.count("\n") == 1 or done.stderr.startswith("Usage"), done.stderr
    return done.stderr


def parsed(text):
    return [json.loads(line) for line in text.splitlines()]


def saved_sequence(path):
    return json.loads(path.read_text())["sequence"] if path.exists() else 0


@cache
def varied_commands():
    """Every kind of command, and then the largest ids and amounts, odd text, and rare fees."""
    exchange = every_kind_of_command()
    exchange.wait(1.000001)
    call = exchange.call
    exchange.apply(exchange.engine.options._replace(fee_user=77))
    call("asset.update", ID_MAX, 0, "BTC", ODD_TEXT, -ID_MAX - 1, HUGE, {ODD_TEXT: [0.1, ODD_TEXT]})
    call("asset.update", ID_MAX, 1, "BTC", "deposit", "0xabc", "0.0000000000000001")
    call("order.put_limit", ID_MAX, 0, "BTCUSDT", 1, "5", "100", "0.002", "0.001", ODD_TEXT)
    buyer = exchange.user(USDT="1000")
    buyer.buy("2", at="100", taker_fee="0.002", fee_asset="USDT", discount="0.5")
    buyer.buy("5", at="101", stop="100.5")
    call("asset.update", buyer.id, 0, "USDT", "withdraw", 1, "-700")  # so the stop will be refused
    call("order.cancel_all", ID_MAX, 0, "BTCUSDT")
    call("market.self_deal", "BTCUSDT", "1", "101", 2)
    for user in (1, 2):
        exchange.apply(c.UpdateBalance(user, 1, "BTC", "deposit", 1, COIN))
        exchange.apply(c.UpdateBalance(user, 1, "USDT", "deposit", 1, 1000 * COIN))
        call("order.put_limit", user, 1, "BTCUSDT", user, "1", "100", "0.002", "0.001")
    return exchange.commands


def trading_calls(count):
    """For a real server whose users 1 and 2 have funds. Every second order trades."""
    return [
        ("order.put_limit", 1 + n % 2, 0, "BTCUSDT", 1 + n % 2, "0.01", "100", "0.002", "0.001")
        for n in range(count)
    ]


def busy_halves():
    commands = busy_commands()
    return commands[:200], commands[200:]
