"""The naive model's indexes and positions. Each tick looks at every position."""

from datetime import UTC, datetime, timedelta
from fractions import Fraction
from types import SimpleNamespace as Record

from tapebook.engine.refusals import Refusal
from tests.engine.model.accounts import RefusedError, cut, number, require
from tests.engine.model.phases import Phases

PENDING, HOLDING, SETTLED, CANCELLED, FAILED = range(5)


def moment(time):
    return datetime(1970, 1, 1, tzinfo=UTC) + timedelta(microseconds=time)


class Contracts(Phases):
    def __init__(self):
        super().__init__()
        self.contracts = {}
        self.positions = []

    def claims(self):
        yield from super().claims()
        for position in self.positions:
            yield position.wallet, position.margin
            if position.cover:
                yield position.cover, position.profit_max

    def set_index(self, command):
        self.indexes.setdefault(command.name, Record(price=0, time=0)).max_age = command.max_age

    def set_contract(self, command):
        old = self.contracts.get(command.name, command)
        require(old[:3] == command[:3], Refusal.INVALID_SETTING)
        self.contracts[command.name] = command

    def open_position(self, command):
        require(command.contract in self.contracts, Refusal.UNKNOWN_CONTRACT)
        require(command.amount > 0 and 1 <= command.leverage <= 150, Refusal.INVALID_VALUE)
        asset, price = self.contracts[command.contract].asset, self._fresh_price(command.contract)
        position = Record(**command._asdict(), code=self.sequence, status=PENDING, cover=None)
        position.wallet, position.sign = (command.user, 0, asset), -1 if command.direction else 1
        position.amount = position.margin = number(command.amount, self.places(asset))
        position.notional = position.amount * command.leverage
        position.pending_price = number(command.pending_price, 18)
        position.waits_for_rise = position.pending_price > price
        position.profit = position.night_fees_paid = position.settlement_price = 0
        if position.pending_price in (0, price):
            self._open(position, price, position.amount)
        else:
            require(self.available(position.wallet) >= position.amount, Refusal.BALANCE_NOT_ENOUGH)
            require(cut(position.notional / position.pending_price, 6), Refusal.AMOUNT_TOO_SMALL)
        self.positions.append(position)
        return position

    def _open(self, position, price, unfrozen):
        terms = self.contracts[position.contract]
        notional, places = position.notional, self.places(terms.asset)
        charge = cut(notional * Fraction(terms.charge_rate), places)
        profit_max = cut(position.amount * Fraction(terms.profit_rate), places)
        cover = None if terms.house_user < 0 else (terms.house_user, 0, terms.asset)
        require(self.available(position.wallet) >= unfrozen + charge, Refusal.BALANCE_NOT_ENOUGH)
        require(cut(notional / price, 6), Refusal.AMOUNT_TOO_SMALL)
        if cover:
            spent = unfrozen + charge if cover == position.wallet else 0
            require(self.available(cover) - spent >= profit_max, Refusal.HOUSE_CANNOT_COVER)
        else:
            faced = sum(
                each.notional
                for each in self.positions
                if (each.contract, each.status, each.cover) == (terms.name, HOLDING, None)
            )
            require(faced + notional <= Fraction(terms.max_open), Refusal.HOUSE_CANNOT_COVER)
        loss = cut(Fraction(terms.stop_loss_rate) * price / position.leverage, 6)
        gain = cut(Fraction(terms.profit_rate) * price / position.leverage, 6)
        position.status, position.strike_price = HOLDING, price
        position.size = cut(notional / price, 6)
        position.stop_loss = price - position.sign * loss
        position.target_profit = max(price + position.sign * gain, 0)
        position.cover, position.profit_max, position.charge = cover, profit_max, charge
        position.night_fee = cut(notional * Fraction(terms.night_rate), places)
        self.pay_fee(position.wallet, charge)

    def _close(self, position, price):
        asset = position.wallet[2]
        profit = position.size * (price - position.strike_price) * position.sign
        profit = min(max(cut(profit, self.places(asset)), -position.margin), position.profit_max)
        position.profit, position.settlement_price = profit, price
        self.totals[position.wallet] += profit
        if position.cover:
            self.totals[position.cover] -= profit
        else:
            self.house[asset] -= profit
        return self._end(position, SETTLED)

    def _end(self, position, status):
        self.positions.remove(position)
        position.status = status
        return position

    def _index(self, contract):
        return self.indexes[self.contracts[contract].index_name]

    def _fresh_price(self, contract):
        price = self.index_price(self.contracts[contract].index_name)
        require(price, Refusal.STALE_INDEX)
        return price

    def _position(self, command, status):
        for each in self.positions:
            if (each.code, each.user, each.status) == (command.code, command.user, status):
                return each
        raise RefusedError(Refusal.POSITION_NOT_FOUND)

    def settle_position(self, command):
        position = self._position(command, HOLDING)
        return self._close(position, self._fresh_price(position.contract))

    def cancel_position(self, command):
        return self._end(self._position(command, PENDING), CANCELLED)

    def append_margin(self, command):
        require(command.amount > 0, Refusal.INVALID_VALUE)
        position = self._position(command, HOLDING)
        amount = number(command.amount, self.places(position.wallet[2]))
        require(self.available(position.wallet) >= amount, Refusal.BALANCE_NOT_ENOUGH)
        position.margin += amount
        return position

    def set_position_limits(self, command):
        position = self._position(command, HOLDING)
        target = number(command.target_profit, 18) or position.target_profit
        stop = number(command.stop_loss, 18) or position.stop_loss
        price, sign = self._index(position.contract).price, position.sign
        require(stop * sign < price * sign < target * sign, Refusal.INVALID_LIMITS)
        position.target_profit, position.stop_loss = target, stop
        return position

    def set_index_price(self, command):
        require(command.name in self.indexes, Refusal.UNKNOWN_INDEX)
        index, price = self.indexes[command.name], number(command.price, 18)
        index.price, index.time = price, self.time
        for name in [each for each in self.contracts if self._index(each) is index]:
            while reached := self._reached(name, price):
                position = min(reached, key=lambda each: each[:3])[3]
                if position.status == HOLDING:
                    self._close(position, price)
                    continue
                try:
                    self._open(position, price, 0)
                except RefusedError:
                    self._end(position, FAILED)

    def _reached(self, contract, price):
        """Those reached from below come first, and in each group the one that was passed first."""
        marks = []  # (whether it is reached from below, its price, the position)
        for each in self.positions:
            if each.contract == contract and each.status == PENDING:
                marks.append((each.waits_for_rise, each.pending_price, each))
            elif each.contract == contract:
                ruin = each.strike_price - each.sign * each.margin / each.size
                marks.append((each.sign > 0, each.target_profit, each))
                marks += [(each.sign < 0, mark, each) for mark in (each.stop_loss, ruin)]
        return [
            (not rises, mark if rises else -mark, each.code, each)
            for rises, mark, each in marks
            if (price >= mark if rises else price <= mark)
        ]

    def take_night_fees(self, since):
        due = moment(since).replace(hour=9, minute=10, second=0, microsecond=0)
        while self.positions and due <= moment(self.time):
            for each in self.positions:
                if due > moment(since) and each.status == HOLDING:
                    from_available = min(each.night_fee, self.available(each.wallet))
                    from_margin = min(each.night_fee - from_available, each.margin)
                    each.margin -= from_margin
                    each.night_fees_paid += from_available + from_margin
                    self.pay_fee(each.wallet, from_available + from_margin)
            due += timedelta(days=1)
