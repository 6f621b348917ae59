"""The wallet's example, with the server killed before and after each of its steps."""

import itertools
from contextlib import suppress
from decimal import Decimal
from types import SimpleNamespace

import pytest

from tapebook.client import Client
from tests.docs.test_examples import examples
from tests.support.server import Server


class CrashError(Exception):
    pass


class Stage:
    """The example's client, ledger and chain. Everything dies at the moment numbered `fatal`."""

    def __init__(self, server, fatal, does_pay):
        self.server, self.fatal, self.does_pay = server, fatal, does_pay
        self.moments = itertools.count()
        self.has_crashed = False
        self.stored, self.paid = "requested", {}

    def step(self, action):
        self._moment()
        result = action()
        self._moment()
        return result

    def _moment(self):
        if next(self.moments) == self.fatal:
            self.has_crashed = True
            self.server.restart()
            raise CrashError

    def send(self, call, key):
        with Client(self.server.url, retries=0) as client:
            return self.step(lambda: client.send(call, key=key))

    def state(self, name):
        return self.stored

    def store(self, name, state):
        self.step(lambda: setattr(self, "stored", state))

    def pay(self, request):
        return self.step(lambda: self.paid.setdefault(request.id, self.does_pay))


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("wallets")) as server:
        yield server.start()


@pytest.mark.parametrize(
    ("amount", "does_pay", "end", "left"),
    [(30, True, "paid", "70"), (30, False, "returned", "100"), (101, True, "refused", "100")],
)
def test_no_crash_loses_or_doubles_money(server, amount, does_pay, end, left):
    exec(examples("wallets.md", "python")[0], wallet := {})

    def run(stage, request):
        wallet["credit"](stage, request.user, "BTC", 100, "0xabc", 0)
        wallet["withdraw"](stage, stage, SimpleNamespace(send=stage.pay), request)

    for fatal in itertools.count():
        user, stage = 1000 * (amount + does_pay) + fatal, Stage(server, fatal, does_pay)
        request = SimpleNamespace(id=f"w-{user}", user=user, asset="BTC", amount=Decimal(amount))
        with suppress(CrashError):
            run(stage, request)
        stage.fatal = None
        run(stage, request)

        assert server.call("asset.query", user, 0)["BTC"] == {"available": left, "frozen": "0"}
        assert (stage.stored, any(stage.paid.values())) == (end, end == "paid")
        if not stage.has_crashed:
            break
    assert fatal > 4
