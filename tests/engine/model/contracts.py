"""The naive model's indexes and positions. Each tick looks at every position."""

import math
from datetime import UTC, datetime, timedelta
from fractions import Fraction
from types import SimpleNamespace as Record

from tapebook.engine.refusals import Refusal
from tests.engine.model.accounts import RefusedError, cut, number, require
from tests.engine.model.phases import Phases

PENDING, HOLDING, SETTLED, CANCELLED, FAILED = range(5)


def moment(time):
    return datetime(1970, 1, 1, tzinfo=UTC) + timedelta(microseconds=time)


def off(position, price, way):
    """With the spread: `way` is 1 on opening, and -1 on closing."""
    return price * (1 + way * position.sign * position.spread)


def distance(value):
    places = 6
    while 0 < cut(value, places) * 10**places < 100 or (value and not cut(value, places)):
        places += 1
    return cut(value, places)


class Contracts(Phases):
    def __init__(self):
        super().__init__()
        self.contracts = {}
        self.positions = []
        self.halted = set()

    def claims(self):
        yield from super().claims()
        for position in self.positions:
            yield position.wallet, position.margin + (position.charge if position.deadline else 0)
            if position.cover:
                yield position.cover, position.profit_max

    def set_index(self, command):
        index = self.indexes.setdefault(
            command.name, Record(price=0, time=0, held=0, is_expired=False)
        )
        index.max_age, index.jump_max = command.max_age, Fraction(command.jump_max or 0)

    def set_contract(self, command):
        old = self.contracts.get(command.name, command)
        require(old[:3] == command[:3], Refusal.INVALID_SETTING)
        self.contracts[command.name] = command

    def open_position(self, command):
        require(command.contract in self.contracts, Refusal.UNKNOWN_CONTRACT)
        require(command.amount > 0 and 1 <= command.leverage <= 150, Refusal.INVALID_VALUE)
        terms = self.contracts[command.contract]
        own = [each for each in self.positions if (each.user, each.contract) == command[:2]]
        amount = number(command.amount, self.places(terms.asset))
        require(command.leverage <= (terms.leverage_max or 150), Refusal.LEVERAGE_TOO_HIGH)
        require(terms.name not in self.halted, Refusal.MARKET_NOT_OPEN)
        require(command.user not in self.suspended, Refusal.USER_SUSPENDED)
        require(len(own) < (terms.positions_max or math.inf), Refusal.TOO_MANY_ORDERS)
        require(amount >= Fraction(terms.min_amount or 0), Refusal.AMOUNT_TOO_SMALL)
        price = self._fresh_price(command.contract)
        position = Record(**command._asdict(), code=self.sequence, status=PENDING, cover=None)
        position.wallet, position.sign = (command.user, 0, terms.asset), 1 - 2 * command.direction
        position.amount = position.margin = amount
        position.notional, position.spread = amount * command.leverage, Fraction(terms.spread or 0)
        position.pending_price = number(command.pending_price, 18)
        position.waits_for_rise = position.pending_price > price
        position.profit = position.night_fees_paid = position.settlement_price = 0
        position.deadline = position.owed = 0
        position.wishes = []
        position.calls = {"place": self.time} if terms.next_price else {}
        if not position.pending_price or (position.pending_price == price and not terms.next_price):
            self._reserve(position, price, position.amount)
            if terms.next_price:
                position.deadline = self.time + self._index(terms.name).max_age * 10**6
            else:
                self._open(position, price)
        else:
            require(self.available(position.wallet) >= position.amount, Refusal.BALANCE_NOT_ENOUGH)
            require(cut(position.notional / position.pending_price, 6), Refusal.AMOUNT_TOO_SMALL)
        self.positions.append(position)
        return position

    def _reserve(self, position, price, unfrozen):
        terms = self.contracts[position.contract]
        notional, places = position.notional, self.places(terms.asset)
        charge = cut(notional * Fraction(terms.charge_rate), places)
        profit_max = cut(position.amount * Fraction(terms.profit_rate), places)
        cover = None if terms.house_user < 0 else (terms.house_user, 0, terms.asset)
        require(self.available(position.wallet) >= unfrozen + charge, Refusal.BALANCE_NOT_ENOUGH)
        require(cut(notional / off(position, price, 1), 6), Refusal.AMOUNT_TOO_SMALL)
        if cover:
            spent = unfrozen + charge if cover == position.wallet else 0
            require(self.available(cover) - spent >= profit_max, Refusal.HOUSE_CANNOT_COVER)
        else:
            faced = sum(
                each.notional
                for each in self.positions
                if (each.contract, each.cover) == (terms.name, None)
                and (each.status == HOLDING or each.deadline)
            )
            require(faced + notional <= Fraction(terms.max_open), Refusal.HOUSE_CANNOT_COVER)
        position.cover, position.profit_max, position.charge = cover, profit_max, charge
        position.night_fee = cut(notional * Fraction(terms.night_rate), places)

    def _open(self, position, index_price):
        terms, price = self.contracts[position.contract], off(position, index_price, 1)
        loss = distance(Fraction(terms.stop_loss_rate) * price / position.leverage)
        gain = distance(Fraction(terms.profit_rate) * price / position.leverage)
        position.status, position.strike_price = HOLDING, price
        position.size, position.deadline, position.calls = cut(position.notional / price, 6), 0, {}
        position.stop_loss = price - position.sign * loss
        position.target_profit = max(price + position.sign * gain, 0)
        self.pay_fee(position.wallet, position.charge)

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
        late_fee = min(position.owed, max(profit, 0))
        position.night_fees_paid += late_fee
        self.pay_fee(position.wallet, late_fee)
        return self._end(position, SETTLED)

    def drop_pending(self, is_meant, status=CANCELLED):
        for each in [each for each in self.positions if each.status == PENDING and is_meant(each)]:
            self._end(each, status)

    def halt_contract(self, command):
        require(command.contract in self.contracts, Refusal.UNKNOWN_CONTRACT)
        self.halted.add(command.contract)

    def resume_contract(self, command):
        self.halt_contract(command)
        self.halted.remove(command.contract)

    def close_contract(self, command):
        require(command.contract in self.contracts, Refusal.UNKNOWN_CONTRACT)
        self.drop_pending(lambda each: each.contract == command.contract)
        for each in [each for each in self.positions if each.contract == command.contract]:
            self._close(each, self._index(command.contract).price)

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
        if self.contracts[position.contract].next_price:
            position.calls.setdefault("end", self.time)
            return position
        return self._close(position, off(position, self._fresh_price(position.contract), -1))

    def cancel_position(self, command):
        position = self._position(command, PENDING)
        require(not position.deadline, Refusal.POSITION_NOT_FOUND)
        if self.contracts[position.contract].next_price:
            position.calls.setdefault("end", self.time)
            return position
        return self._end(position, CANCELLED)

    def append_margin(self, command):
        require(command.amount > 0, Refusal.INVALID_VALUE)
        position = self._position(command, HOLDING)
        amount = number(command.amount, self.places(position.wallet[2]))
        require(self.available(position.wallet) >= amount, Refusal.BALANCE_NOT_ENOUGH)
        position.margin += amount
        return position

    def set_position_limits(self, command):
        position = self._position(command, HOLDING)
        limits = position.target_profit, position.stop_loss
        target, stop = position.wishes[-1][1:] if position.wishes else limits
        target, stop = (
            number(command.target_profit, 18) or target,
            number(command.stop_loss, 18) or stop,
        )
        price, sign = self._index(position.contract).price, position.sign
        require(stop * sign < price * sign < target * sign, Refusal.INVALID_LIMITS)
        position.wishes = [*position.wishes[:15], (self.time, target, stop)]
        if not self.contracts[position.contract].next_price:
            self._move_limits(position, math.inf)
        return position

    def _move_limits(self, position, read_at):
        while position.wishes and position.wishes[0][0] < read_at:
            _, position.target_profit, position.stop_loss = position.wishes[0]
            position.wishes = position.wishes[1:]

    def set_index_price(self, command):
        require(command.name in self.indexes, Refusal.UNKNOWN_INDEX)
        index, price = self.indexes[command.name], number(command.price, 18)
        move = price / (index.price or price) - 1
        side = math.copysign(1, move) if 0 < index.jump_max < abs(move) else 0
        index.held = side if side != index.held else 0
        if index.held:
            return
        index.price, index.time, index.is_expired = price, command.read_at or self.time, False
        for name in [each for each in self.contracts if self._index(each) is index]:
            self._follow(name, price, command.read_at or math.inf)

    def expire_index(self, command):
        if command.name in self.indexes and self.indexes[command.name].time == command.time:
            self.indexes[command.name].is_expired = True

    def _follow(self, name, price, read_at):
        def called(each, kind):
            return each.calls.get(kind, math.inf) < read_at

        for each in [each for each in self.positions if each.contract == name]:
            if each.status == HOLDING and (each.owed or called(each, "end")):
                self._close(each, off(each, price, -1))
            elif each.deadline and called(each, "place"):
                self._open(each, price)
        while reached := self._reached(name, price):
            position = min(reached, key=lambda each: each[:3])[3]
            if position.status == HOLDING:
                self._close(position, off(position, price, -1))
                continue
            terms = self.contracts[name]
            charge = cut(position.notional * Fraction(terms.charge_rate), self.places(terms.asset))
            lack = charge - self.available(position.wallet)
            if terms.next_price and 0 < lack < position.margin:
                position.margin -= lack
            try:
                self._reserve(position, price, 0)
                self._open(position, price)
            except RefusedError:
                self._end(position, FAILED)
        self.drop_pending(lambda each: each.contract == name and called(each, "end"))
        for each in [each for each in self.positions if each.contract == name]:
            if called(each, "place"):
                del each.calls["place"]
            self._move_limits(each, read_at)

    def _reached(self, contract, price):
        """Those reached from below come first, and in each group the one that was passed first."""
        marks = []  # (whether it is reached from below, its price, the position)
        for each in self.positions:
            if "place" in each.calls:
                continue
            if each.contract == contract and each.status == PENDING:
                marks.append((each.waits_for_rise, each.pending_price, each))
            elif each.contract == contract:
                ruin = (each.strike_price - each.sign * each.margin / each.size) / off(each, 1, -1)
                marks.append((each.sign > 0, each.target_profit, each))
                marks += [(each.sign < 0, mark, each) for mark in (each.stop_loss, ruin)]
        return [
            (not rises, mark if rises else -mark, each.code, each)
            for rises, mark, each in marks
            if (price >= mark if rises else price <= mark)
        ]

    def take_night_fees(self, since):
        due = moment(since).replace(hour=9, minute=10, second=0, microsecond=0)
        due += timedelta(days=due <= moment(since))
        if due <= moment(self.time):
            for each in self.positions:
                if each.status == HOLDING:
                    from_available = min(each.night_fee, self.available(each.wallet))
                    from_margin = min(each.night_fee - from_available, each.margin)
                    each.margin -= from_margin
                    each.owed += each.night_fee - from_available - from_margin
                    each.night_fees_paid += from_available + from_margin
                    self.pay_fee(each.wallet, from_available + from_margin)
