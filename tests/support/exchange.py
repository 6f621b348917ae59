"""The engine with no server around it, in decimal strings, for tests that read as stories."""

import itertools
from typing import NamedTuple

from tapebook.engine.commands import SetRules
from tapebook.engine.engine import Engine
from tapebook.engine.invariants import violations
from tapebook.engine.refusals import Refusal
from tapebook.engine.terms import ASK, BID, MICROSECONDS, RULES_VERSION
from tapebook.gateway.api.faces import FACES
from tapebook.gateway.api.methods import WRITE, Source
from tapebook.gateway.api.wire import decode, encode
from tapebook.gateway.config.journaled import changes
from tapebook.gateway.config.reading import parse_config
from tests.support.server import CONFIG
from tests.support.signer import exact, order

START = 1_700_000_000 * MICROSECONDS


class Balance(NamedTuple):
    available: str
    frozen: str = "0"


def parse(method, params, state):
    """A private method is given its user first."""
    if method.permission:
        return method.parse(decode(encode(params[1:])), state, params[0])
    return method.parse(decode(encode(params)), state)


class Exchange:
    """Calls go through the backend API's declarations. A refused write returns its Refusal."""

    def __init__(self, config=CONFIG):
        self.engine = Engine()
        self.engine.events = self.events = []
        self.time = START
        self.commands = []  # (time, command), as a journal would have them
        self.checks_invariants = True
        self._ids = itertools.count(1)
        self.apply(SetRules(RULES_VERSION))
        self.configure(config)

    def configure(self, config):
        for setting in changes(self.engine, parse_config(config)):
            self.apply(setting)

    def guard(self, **settings):
        """Change the settings of BTCUSDT, or those of `market`."""
        spec = self.engine.markets[settings.pop("market", "BTCUSDT")].spec
        assert self.apply(spec._replace(**settings)) is None

    def wait(self, seconds):
        self.time += round(seconds * MICROSECONDS)

    def apply(self, command):
        self.commands.append((self.time, command))
        outcome = self.engine.apply(command, self.time)
        assert not self.checks_invariants or violations(self.engine) == []
        return outcome

    def call(self, name, *params, dialect="main"):
        method = FACES[dialect].methods[name]
        values = parse(method, params, self.engine)
        if method.role != WRITE:
            return decode(encode(method.handler(Source(self.engine, self.time), *values)))
        outcome = self.apply(method.handler(*values))
        if isinstance(outcome, Refusal):
            return outcome
        if method.permission:
            return exact(encode(method.show(outcome, self.commands[-1][1], self.engine)))
        return method.show(outcome)

    def user(self, **amounts):
        user = User(self, next(self._ids))
        for asset, amount in amounts.items():
            assert self.call("asset.update", user.id, 0, asset, "deposit", 0, amount) == "success"
        return user

    def depth(self, market="BTCUSDT"):
        depth = self.call("order.depth", market, 1000, "0")
        return {"asks": depth["asks"], "bids": depth["bids"]}


class User:
    def __init__(self, exchange, user_id):
        self.exchange = exchange
        self.id = user_id

    def sell(self, amount, at=None, **options):
        return self.order(ASK, amount, at, **options)

    def buy(self, amount, at=None, **options):
        return self.order(BID, amount, at, **options)

    def order(
        self, side, amount, at, *, stop=None, market="BTCUSDT", account=0, taker_fee="0",
        maker_fee="0", option=0, fee_asset=None, discount=None, client_id=None,
    ):  # fmt: skip
        """A market order without `at`, and a stop with `stop`."""
        method = f"order.put_{'stop_' if stop else ''}{'limit' if at else 'market'}"
        prices = [each for each in (stop, at) if each]
        rates = [taker_fee, maker_fee] if at else [taker_fee]
        extras = ["", fee_asset, discount, option, client_id]
        params = [self.id, account, market, side, amount, *prices, *rates, *extras]
        return self.exchange.call(method, *params)

    def public(self, method, **params):
        """A call of the signed API."""
        row = [params.pop(name, None) for name in FACES["signed"].methods[method].names]
        assert not params
        return self.exchange.call(method, self.id, *row, dialect="signed")

    def create(self, *terms, **more):
        return self.public("spots:createOrder", **order(*terms, **more))

    def cancel(self, order):
        return self.exchange.call("order.cancel", self.id, order["market"], order["id"])

    def amend(self, order, amount, at):
        return self.exchange.call("order.amend", self.id, order["market"], order["id"], amount, at)

    def balance(self, asset, account=0):
        return Balance(**self.exchange.call("asset.query", self.id, account, asset)[asset])
