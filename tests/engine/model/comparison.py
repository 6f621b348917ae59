"""Runs each command on the engine, the model and an engine from a snapshot, and compares them."""

import math
from collections import Counter, defaultdict
from fractions import Fraction
from functools import cache

from tapebook.engine import events
from tapebook.engine.accounts.keys import ApiKey
from tapebook.engine.contracts.records import HOLDING, SIZE_PREC, Position
from tapebook.engine.engine import Engine
from tapebook.engine.invariants import violations
from tapebook.engine.market import Order, Stop
from tapebook.engine.outcomes import AuctionResult, Stamp
from tapebook.engine.queries import depth, orders_of, stops_of
from tapebook.engine.refusals import Refusal
from tapebook.engine.terms import INDEX_PREC, MICROSECONDS
from tapebook.engine.trading.band import edges_at
from tapebook.gateway.api.backend.markets import auction_json
from tapebook.gateway.api.backend.shapes import PHASE_NAMES, order_json, stop_json
from tapebook.snapshots.dump import digest
from tests.engine.model.accounts import number
from tests.engine.model.exchange import Model
from tests.engine.model.traffic import OPENING, USERS
from tests.engine.vocabulary import holdings, reloaded, resting_ids
from tests.support.exchange import START

TEXTS = {"market", "source", "client_id", "fee_asset", "end_reason"}
fraction = cache(Fraction)


def facts(outcome):
    """An outcome of the engine, under the model's names and in fractions."""
    if isinstance(outcome, Order | Stop):
        json = order_json(outcome) if isinstance(outcome, Order) else stop_json(outcome)
        times = {"ctime": outcome.ctime, "mtime": getattr(outcome, "mtime", outcome.ctime)}
        ending = {"end_reason": None} if isinstance(outcome, Order) else {}
        return ending | _exact(json) | times
    if isinstance(outcome, AuctionResult):
        return _exact(auction_json(outcome))
    if isinstance(outcome, Position):
        return _position_facts(outcome)
    if isinstance(outcome, ApiKey):
        return {"access_key": outcome.spec.access_key, "ctime": outcome.ctime}
    assert isinstance(outcome, Stamp)
    return {"sequence": outcome.sequence, "time": outcome.time}


def _exact(json):
    return {k: fraction(v) if isinstance(v, str) and k not in TEXTS else v for k, v in json.items()}


def _position_facts(position):
    money = ["amount", "margin", "profit", "night_fees_paid"]
    prices = ["pending_price", "settlement_price"]
    found = {name: getattr(position, name) for name in ("code", "user", "status", "direction")}
    if position.status == HOLDING:
        money += ["charge", "night_fee"]
        prices += ["strike_price", "stop_loss", "target_profit"]
        found["size"] = number(position.size, SIZE_PREC)
    for names, places in ((money, position.contract.asset.prec), (prices, INDEX_PREC)):
        found |= {name: number(getattr(position, name), places) for name in names}
    return found


def assert_same(outcome, expected):
    if outcome is None or isinstance(outcome, Refusal) or isinstance(expected, Refusal):
        assert outcome is expected
    elif isinstance(outcome, list):
        for pair in zip(outcome, expected, strict=True):
            assert_same(*pair)
    else:
        found = facts(outcome)
        assert found == {name: getattr(expected, name) for name in found}


class Comparison:
    def __init__(self):
        self.model, self.engine = Model(), Engine()
        self.twin = Engine()  # it makes no events, and is replaced by its own snapshots
        self.engine.events = []
        self.time = START
        self.seen = Counter()
        # What a listener knows, from events alone.
        self.heard_totals, self.heard_orders, self.heard_deals = defaultdict(int), {}, []
        for command in OPENING:
            self.model.apply(command, self.time)
            self.engine.apply(command, self.time)
            self.twin.apply(command, self.time)

    def wait(self, seconds):
        self.time += seconds * MICROSECONDS

    def apply(self, command):
        expected = self.model.apply(command, self.time)
        # A night's fees come before the command, whatever becomes of it.
        must_stand = isinstance(expected, Refusal) and self.time == self.engine.time
        before = holdings(self.engine) if must_stand else None
        for engine in (self.engine, self.twin):
            assert_same(engine.apply(command, self.time), expected)
        assert not must_stand or holdings(self.engine) == before
        assert violations(self.engine) == []
        assert self.twin.checksum() == self.engine.checksum()
        self._listen()
        self._compare_balances()
        self._compare_markets()
        self._compare_users()
        while command is not None:
            self.seen[type(command)] += 1
            command = getattr(command, "command", None)
        if isinstance(expected, Refusal):
            self.seen[expected] += 1
        for each in self.model.positions:
            self.seen.update([*each.calls, *["owed"] * bool(each.owed)])
            self.seen["limits"] += bool(each.wishes)
        self.seen[getattr(expected, "end_reason", None)] += 1
        self.seen["a stop-market at the edge"] += any(
            each.is_fired
            and each.maker_fee == each.taker_fee
            and each.price == self.model.edge(each)
            for each in self.model.resting
        )

    def reload(self):
        wanted = digest(self.engine)
        assert digest(self.twin) == wanted
        self.twin = reloaded(self.twin)
        assert digest(self.twin) == wanted
        assert violations(self.twin) == []

    def _listen(self):
        for event in self.engine.events:
            if isinstance(event, events.BalanceChanged):
                balance = (event.user, event.account, event.asset.name)
                self.heard_totals[balance] += event.change
                assert self.heard_totals[balance] == event.total
            elif isinstance(event, events.OrderChanged):
                was_resting = self.heard_orders.pop(event.order.id, None) is not None
                if event.kind != events.FINISHED:
                    assert was_resting == (event.kind == events.UPDATED)
                    self.heard_orders[event.order.id] = order_json(event.order)
            elif isinstance(event, events.Deal):
                market = event.market
                price = number(event.price, market.money_prec)
                amount = number(event.amount, market.stock_prec)
                self.heard_deals.append((event.id, market.name, price, amount, event.side))
        self.engine.events.clear()
        assert self.heard_deals == self.model.deals
        assert sorted(self.heard_orders) == resting_ids(self.engine)

    def _compare_balances(self):
        model, frozen, totals = self.model, defaultdict(int), {}
        for balance, amount in model.claims():
            frozen[balance] += amount
        for asset in self.engine.ledger.assets.values():
            assert number(asset.house, asset.prec) == model.house[asset.name]
            for each in asset.balances:
                balance = (each.user, each.account, asset.name)
                totals[balance] = number(each.total(), asset.prec)
                assert self.heard_totals[balance] == each.total()
                assert number(each.frozen, asset.prec) == frozen[balance]
                assert number(each.locked, asset.prec) == model.locked[balance]
        assert _not_zero(totals) == _not_zero(model.totals)

    def _compare_markets(self):
        model = self.model
        assert self.engine.last_order_id == model.last_id
        assert self.engine.markets.keys() == model.markets.keys()
        for name, market in self.engine.markets.items():
            assert number(market.last, market.money_prec) == model.markets[name].last
            assert PHASE_NAMES[market.phase] == model.markets[name].phase
            edges = edges_at(self.engine, market, self.time)
            if edges or model.markets[name].phase != "retired":
                shown = edges and tuple(number(each, market.money_prec) for each in edges)
                assert (shown or (0, math.inf)) == model.edges(model.markets[name])
            for side in (1, 2):
                book, shown = model.book(name, side), defaultdict(int)
                assert_same(list(market.book(side).orders()), book)
                assert_same(list(market.stops(side).values()), model.stop_book(name, side))
                for order in book:
                    assert self.heard_orders[order.id] == order_json(self.engine.orders[order.id])
                    if not order.option & 0x20:
                        shown[order.price] += order.left
                assert list(shown.items()) == [
                    (number(price, market.money_prec), number(amount, market.stock_prec))
                    for price, amount in depth(market.book(side), 100, 0)
                ]

    def _compare_users(self):
        assert self.engine.cancel_at == self.model.cancel_at
        assert [
            (
                each.sequence,
                {k: fraction(v) for k, v in each.totals},
                each.report and each.report.root,
            )
            for each in self.twin.proofs.requests.values()
        ] == [(each.sequence, each.owed, each.root) for each in self.model.proofs]
        assert_same(list(self.engine.positions.values()), self.model.positions)
        for query, among in ((orders_of, self.model.resting), (stops_of, self.model.stops)):
            for user in USERS:
                ids = sorted((each.id for each in among if each.user == user), reverse=True)
                assert [each.id for each in query(self.twin, user, -1, None, 0)] == ids


def _not_zero(amounts):
    return {key: amount for key, amount in amounts.items() if amount}
