"""A naive exchange, in fractions and lists, written from the rules to be compared with the engine.

It takes the engine's commands and names its refusals, and shares no logic with it.
"""

import copy
import re
from types import SimpleNamespace as Record

from tapebook.engine.commands import PutOrder
from tapebook.engine.refusals import Refusal
from tests.engine.model.accounts import RefusedError, require
from tests.engine.model.contracts import Contracts

SECOND = 10**6
DAY = 86_400 * SECOND


class Model(Contracts):
    def __init__(self):
        super().__init__()
        self.keys = {}
        self.requests = {}
        self.signed_orders = []
        self.client_ids = {}

    def apply(self, command, time):
        self.sequence += 1
        since, self.time = self.time, max(self.time, time)
        self.take_night_fees(since)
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
        is_own = getattr(inner, "command", inner).user == key.user
        require(is_own and "trade" in key.permissions, Refusal.NOT_PERMITTED)
        return self._run(inner)

    def put_signed_order(self, command):
        request = command.command
        self.market(request.market)
        for each in self.signed_orders:
            is_repeat = (each.user, each.client_id) == (request.user, request.client_id)
            if is_repeat and request.client_id and self.time - each.ctime < DAY:
                return each
        order = self.read_order(request)
        order.spends = False
        self.signed_orders.append(self.place(order))
        if request.client_id:
            young = [each for each in self.signed_orders if self.time - each.ctime < DAY]
            self.client_ids = {(each.user, each.client_id): each.id for each in young}
        return order

    def put_public_order(self, command):
        market = self.market(command.market)
        rates = {name: int(rate * 10**market.fee_prec) for name, rate in market.rates.items()}
        return self.put_signed_order(
            Record(command=PutOrder(account=0, **command._asdict(), **rates))
        )

    def cancel_public_orders(self, command):
        ids = list(command.order_ids)
        for client_id in command.client_ids:
            ids.append(self.client_ids.get((command.user, client_id), 0))
        mine = [each for each in self.resting + self.stops if each.user == command.user]
        found = {each.id: each for each in mine if each.id in ids and each.account == 0}
        self.resting = [each for each in self.resting if each.id not in found]
        self.stops = [each for each in self.stops if each.id not in found]
        return [found.get(each, Refusal.ORDER_NOT_FOUND) for each in ids]

    def request_snapshot(self, command):
        return Record(sequence=self.sequence, time=self.time)

    def set_rules(self, command):
        """Like the three below, it has no outcome and moves no money."""

    pass_time = record_metric = send_message = set_rules
