"""The naive model's settings and balances. It keeps totals, and works out the rest when asked."""

import math
from collections import defaultdict
from fractions import Fraction

from tapebook.engine.refusals import Refusal


class RefusedError(Exception):
    pass


def require(condition, refusal):
    if not condition:
        raise RefusedError(refusal)


def number(integer, places):
    return Fraction(integer, 10**places)


def cut(value, places):
    return number(math.floor(value * 10**places), places)


class Accounts:
    def __init__(self):
        self.sequence = self.time = 0
        self.fee_user = -1
        self.assets = {}
        self.totals = defaultdict(Fraction)  # by (user, account, asset)
        self.locked = defaultdict(Fraction)
        self.house = defaultdict(Fraction)
        self.done = []

    def claims(self):
        """What orders and positions need, as (balance, amount)."""
        return []

    def frozen(self, balance):
        return sum(amount for each, amount in self.claims() if each == balance)

    def available(self, balance):
        return self.totals[balance] - self.locked[balance] - self.frozen(balance)

    def places(self, asset):
        return self.assets[asset].prec_save

    def pay_fee(self, balance, fee):
        asset = balance[2]
        self.totals[balance] -= fee
        if self.fee_user < 0:
            self.house[asset] += fee
        else:
            self.totals[self.fee_user, 0, asset] += fee

    def set_options(self, command):
        self.fee_user = command.fee_user

    def set_asset(self, command):
        old = self.assets.get(command.name, command)
        keeps_accounts = set(old.accounts) <= set(command.accounts)
        require(old.prec_save == command.prec_save and keeps_accounts, Refusal.INVALID_SETTING)
        self.assets[command.name] = command

    def update_balance(self, command):
        balance, change = self._operation(command, command.change)
        self._once(command, self.available(balance) + change >= 0)
        self.totals[balance] += change

    def lock_balance(self, command):
        require(command.amount > 0, Refusal.INVALID_VALUE)
        balance, amount = self._operation(command, command.amount)
        self._once(command, self.available(balance) >= amount)
        self.locked[balance] += amount

    def unlock_balance(self, command):
        require(command.amount > 0, Refusal.INVALID_VALUE)
        balance, amount = self._operation(command, command.amount)
        self._once(command, self.locked[balance] >= amount)
        self.locked[balance] -= amount

    def transfer(self, command):
        require(command.amount > 0, Refusal.INVALID_VALUE)
        balance, amount = self._operation(command, command.amount)
        require(command.to_account in self.assets[command.asset].accounts, Refusal.WRONG_ACCOUNT)
        self._once(command, self.available(balance) >= amount)
        self.totals[balance] -= amount
        self.totals[command.to_user, command.to_account, command.asset] += amount

    def _operation(self, command, amount):
        require(command.asset in self.assets, Refusal.UNKNOWN_ASSET)
        require(command.account in self.assets[command.asset].accounts, Refusal.WRONG_ACCOUNT)
        balance = (command.user, command.account, command.asset)
        return balance, number(amount, self.places(command.asset))

    def _once(self, c, is_covered):
        record = (type(c), c.user, c.account, c.asset, c.business, c.business_id)
        require(record not in self.done, Refusal.REPEAT_UPDATE)
        require(is_covered, Refusal.BALANCE_NOT_ENOUGH)
        self.done.append(record)
