"""A naive exchange, in fractions and lists, written from the rules to be compared with the engine.

It takes the engine's commands and names its refusals, and shares no logic with it.
"""

import copy
import math
import re
from fractions import Fraction
from types import SimpleNamespace as Record

from tapebook.engine.commands import CancelNamedOrder, FireSwitch, PutOrder, PutStop
from tapebook.engine.refusals import Refusal
from tests.engine.model.accounts import RefusedError, cut, number, require
from tests.engine.model.contracts import FAILED, Contracts
from tests.engine.model.markets import MODES

SECOND = 10**6
DAY = 86_400 * SECOND


class Model(Contracts):
    def __init__(self):
        super().__init__()
        self.keys = {}
        self.requests = {}
        self.named = []  # public orders and stops that a repeat of their client id gives again
        self.cancel_at = {}
        self.proofs = []

    def apply(self, command, time):
        self.sequence += 1
        since, self.time = self.time, max(self.time, time)
        self.take_night_fees(since)
        self.drop_pending(lambda each: 0 < each.deadline < self.time, FAILED)
        self.begin_windows(since)
        for user in [user for user, due in self.cancel_at.items() if due <= self.time]:
            self.fire_switch(FireSwitch(user, self.cancel_at[user]))
        return self._run(command)

    def _run(self, command):
        rule = re.sub(r"\B(?=[A-Z])", "_", type(command).__name__).lower()
        try:
            outcome = copy.copy(getattr(self, rule)(command))
        except RefusedError as refused:
            return refused.args[0]
        self.fire_stops()
        return outcome

    def idempotent(self, command):
        request = self.requests.get(command.key)
        if request is None or self.time - request.time >= 600 * SECOND:
            request = Record(time=self.time, fingerprint=command.fingerprint, outcomes={})
            self.requests[command.key] = request
        require(request.fingerprint == command.fingerprint, Refusal.KEY_REUSED)
        if command.call not in request.outcomes:
            request.outcomes[command.call] = self._run(command.command)
        return request.outcomes[command.call]

    def create_key(self, command):
        require(command.access_key not in self.keys, Refusal.INVALID_VALUE)
        self.keys[command.access_key] = command
        return Record(access_key=command.access_key, ctime=self.time)

    def revoke_key(self, command):
        require(self.keys.pop(command.access_key, None), Refusal.API_KEY_NOT_FOUND)

    def signed(self, command):
        key, inner = self.keys.get(command.access_key), command.command
        require(key, Refusal.API_KEY_NOT_FOUND)
        is_own = (inner if hasattr(inner, "user") else inner.command).user == key.user
        require(is_own and "trade" in key.permissions, Refusal.NOT_PERMITTED)
        return self._run(inner)

    def _first_named(self, request):
        for each in self.named:
            is_same = (each.user, each.client_id) == (request.user, request.client_id)
            if is_same and request.client_id and self.time - each.ctime < DAY:
                return getattr(each, "became", each)
        return None

    def _open_named(self, user, client_id):
        own = self._publics(user)
        return sorted((e for e in own if e.client_id == client_id != ""), key=lambda e: e.id)

    def _publics(self, user):
        return [
            each for each in self.resting + self.stops if (each.user, each.account) == (user, 0)
        ]

    def put_signed_order(self, command):
        request = command.command
        self.market(request.market)
        if first := self._first_named(request):
            return first
        order = self.read_order(request)
        is_by_stock = order.spends
        order.spends, order.is_old = False, True
        order.option |= 0x2000 * is_by_stock
        self.named.append(self.place(order, is_old=True))
        order.option &= ~0x2000
        return order

    def put_public_order(self, command):
        market, gives_first = self.market(command.market), command.repeated_id == 0
        first = self._first_named(command) if gives_first else None
        if first := first or [None, *self._open_named(command.user, command.client_id)][-1]:
            require(gives_first and self._is_repeat(command, first), Refusal.CLIENT_ID_TAKEN)
            return first
        mode = MODES[market.self_trade] if command.self_trade < 0 else command.self_trade
        require(mode or market.self_trade == "allow", Refusal.SELF_TRADE_FORBIDDEN)
        terms = {
            name: getattr(command, name) for name in PutOrder._fields if name in command._fields
        }
        own = self.rates.get((command.user, market.name)) or self.rates.get((command.user, ""))
        taker, maker = own or (market.taker_fee, market.maker_fee)
        terms["taker_fee"], terms["maker_fee"] = (
            int(e * 10**market.fee_prec) for e in (taker, maker)
        )
        terms["option"] |= mode | 0x1000 * bool(command.stop_price)
        request = PutOrder(account=0, **terms)
        if command.stop_price:
            placed = self.put_stop(PutStop(command.stop_price, request))
        else:
            placed = self.put_order(request)
        placed.asked = command
        if gives_first and command.client_id:
            self.named.append(placed)
            own = [each for each in self.named if each.user == placed.user and each.client_id]
            forgotten = own[: -self.client_ids_max] if self.client_ids_max else []
            self.named = [each for each in self.named if all(each is not e for e in forgotten)]
        return placed

    def _is_repeat(self, command, first):
        if not hasattr(first, "is_old"):
            return first.asked == command
        market = self.markets[command.market]
        amount = number(command.amount, market.stock_prec)
        price = number(command.price, market.money_prec)
        if command.side == 1 and first.price == price - number(1, market.money_prec):
            price = first.price  # version 1 cut what is now rounded up
        asked = (command.market, command.side, amount, price, command.option & ~0x2000)
        return asked == (first.market, first.side, first.amount, first.price, first.option)

    def amend_public_order(self, command):
        amount, price = self.read_amend(command)
        order = self._named_by(command)
        require(order in self.resting, Refusal.ORDER_NOT_FOUND)
        require(not command.must_shrink or 0 < amount < order.amount, Refusal.NOT_SMALLER)
        if amount > order.amount or price not in (0, order.price):
            self.check_grid(
                self.markets[order.market], price or order.price, amount or order.amount
            )
        name = command.new_client_id or order.client_id
        is_bound = any(getattr(each, "became", each) is order for each in self.named)
        is_free = not (is_bound and order.client_id) and not self._open_named(order.user, name)
        require(is_free or name == order.client_id, Refusal.CLIENT_ID_TAKEN)
        mode = MODES[self.markets[command.market].self_trade]
        self.amend(order, amount or order.amount, price or order.price, mode)
        order.client_id = name
        return order

    def _named_by(self, command):
        found = [
            each
            for each in self._publics(command.user)
            if each.market == command.market
            and command.order_id in (0, each.id)
            and command.client_id in ("", each.client_id)
        ]
        require(found and (command.order_id or command.client_id), Refusal.ORDER_NOT_FOUND)
        return max(found, key=lambda each: each.id)

    def cancel_named_order(self, command):
        self.market(command.market)
        entry = self._named_by(command)
        require(command.fills in (0, 2 if entry.deal_stock else 1), Refusal.OTHER_FILLS)
        return self.end([entry])[0]

    def replace_public_order(self, command):
        new = command.command
        require(new.user == command.user, Refusal.NOT_PERMITTED)
        self._check_terms(new)
        cancel = CancelNamedOrder(new.user, new.market, *command[1:4])
        outcomes = []
        for rule, each in ((self.cancel_named_order, cancel), (self.put_public_order, new)):
            try:
                outcomes.append(copy.copy(rule(each)))
            except RefusedError as refused:
                outcomes.append(refused.args[0])
                if command.must_cancel:
                    break
        return outcomes

    def _check_terms(self, new):
        market = self.market(new.market)
        spends = not new.price and (new.side == 2) != bool(new.option & 0x2000)
        places = market.stock_prec + (market.money_prec if new.option & 0x1000_0000 else 0)
        order = Record(**new._asdict() | {"amount": number(new.amount, places)})
        order.spends, order.is_fired = spends, False
        price, stop_price = (
            number(each, market.money_prec) for each in (new.price, new.stop_price)
        )
        self.check_grid(market, price, 0 if spends else order.amount)
        self.check_grid(market, stop_price, 0)
        best = [each.price for each in self.facing(order)]
        self.check_size(order, price or stop_price or [*best, 0 if spends else math.inf][0])

    def cancel_public_orders(self, command):
        own = self._publics(command.user)
        groups = [[each for each in own if each.id == wanted] for wanted in command.order_ids]
        groups += [self._open_named(command.user, name) for name in command.client_ids]
        self.end([each for group in groups for each in group])
        return [group[-1] if group else Refusal.ORDER_NOT_FOUND for group in groups]

    def cancel_all_public_orders(self, command):
        if command.market:
            self.market(command.market)
        return self.end(
            [e for e in self._publics(command.user) if command.market in ("", e.market)]
        )

    def cancel_after(self, command):
        require(command.seconds <= 3600, Refusal.INVALID_VALUE)
        self.cancel_at.pop(command.user, None)
        if command.seconds:
            self.cancel_at[command.user] = self.time + command.seconds * SECOND

    def fire_switch(self, command):
        if self.cancel_at.get(command.user) == command.due:
            del self.cancel_at[command.user]
            self.end([each for each in self.resting + self.stops if each.user == command.user])

    def set_user_fees(self, command):
        key = (command.user, command.market)
        named = [self.market(command.market)] if command.market else []
        live = [each for each in self.markets.values() if each.phase != "retired"]

        def check(rates, markets):
            for market in (each for each in markets if each.phase != "retired"):
                require(all(cut(e, market.fee_prec) == e for e in rates), Refusal.RATE_TOO_FINE)

        if command.taker is None:
            check(self.rates.get((command.user, ""), ()), named)
            self.rates.pop(key, None)
            return
        rates = number(command.taker, 30), number(command.maker, 30)
        check(rates, named or [each for each in live if (key[0], each.name) not in self.rates])
        self.rates[key] = rates

    def suspend_user(self, command):
        self.suspended.add(command.user)
        self.end([each for each in self.resting + self.stops if each.user == command.user])
        self.drop_pending(lambda each: each.user == command.user)

    def resume_user(self, command):
        self.suspended.discard(command.user)

    def request_snapshot(self, command):
        return Record(sequence=self.sequence, time=self.time)

    def request_proof(self, command):
        require(sum(not each.root for each in self.proofs) < 16, Refusal.TOO_MANY_PROOFS)
        owed = dict.fromkeys(self.assets, 0)
        for (_, _, asset), amount in self.totals.items():
            owed[asset] += amount
        seconds = self.time // SECOND
        self.proofs.append(Record(sequence=self.sequence, time=seconds, owed=owed, root=None))
        return Record(sequence=self.sequence, time=self.time)

    def publish_proof(self, command):
        said = (command.sequence, command.time, {k: Fraction(v) for k, v in command.totals})
        found = [e for e in self.proofs if (e.sequence, e.time, e.owed) == said and not e.root]
        sizes = [len(each) for each in (command.head, *command[4:7])]
        require(found and sizes == [32, 32, 32, 64], Refusal.REPORT_NOT_DUE)
        found[0].root = command.root
        published = [each.sequence for each in self.proofs if each.root]
        if len(published) >= 7:
            self.proofs = [each for each in self.proofs if each.sequence >= published[-7]]

    def set_rules(self, command):
        """Like the three below, it has no outcome and moves no money."""

    pass_time = record_metric = send_message = set_rules
