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
        self.locks = {}
        self.suspended = set()
        self.rates = {}  # by (user, market)
        self.client_ids_max = 0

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
        self.fee_user, self.client_ids_max = command.fee_user, command.client_ids_max

    def set_asset(self, command):
        old = self.assets.get(command.name, command)
        keeps_accounts = set(old.accounts) <= set(command.accounts)
        require(old.prec_save == command.prec_save and keeps_accounts, Refusal.INVALID_SETTING)
        self.assets[command.name] = command

    def update_balance(self, command):
        balance, change = self._operation(command, command.change)
        self._once("update", command, self.available(balance) + change >= 0, change < 0)
        self.totals[balance] += change

    def lock_balance(self, command):
        require(command.amount > 0, Refusal.INVALID_VALUE)
        balance, amount = self._operation(command, command.amount)
        self._once("lock", command, self.available(balance) >= amount, True)
        self.locks[command[:5]] = amount
        self.locked[balance] += amount

    def unlock_balance(self, command):
        require(command.amount > 0, Refusal.INVALID_VALUE)
        balance, amount = self._operation(command, command.amount)
        self._once("unlock", command, self.locked[balance] >= amount)
        self.locked[balance] -= amount

    def debit_locked(self, command):
        require(command.amount > 0, Refusal.INVALID_VALUE)
        balance, amount = self._operation(command, command.amount)
        require(("unlock", *self._name(command)) not in self.done, Refusal.REPEAT_UPDATE)
        require(self.locks.get(command[:5]) == amount, Refusal.NO_SUCH_LOCK)
        self.unlock_balance(command)
        self.totals[balance] -= amount

    def house_transfer(self, command):
        balance, change = self._operation(command, command.change)
        payer = self.house[command.asset] if change > 0 else self.available(balance)
        self._once("house", command, payer >= abs(change))
        self.house[command.asset] -= change
        self.totals[balance] += change

    def transfer(self, command):
        require(command.amount > 0, Refusal.INVALID_VALUE)
        balance, amount = self._operation(command, command.amount)
        require(command.to_account in self.assets[command.asset].accounts, Refusal.WRONG_ACCOUNT)
        self._once("transfer", command, self.available(balance) >= amount, True)
        self.totals[balance] -= amount
        self.totals[command.to_user, command.to_account, command.asset] += amount

    def _operation(self, command, amount):
        require(command.asset in self.assets, Refusal.UNKNOWN_ASSET)
        require(command.account in self.assets[command.asset].accounts, Refusal.WRONG_ACCOUNT)
        balance = (command.user, command.account, command.asset)
        return balance, number(amount, self.places(command.asset))

    def _name(self, c):
        return c.user, c.account, c.asset, c.business, c.business_id

    def _once(self, kind, command, is_covered, takes_out=False):
        record = (kind, *self._name(command))
        require(record not in self.done, Refusal.REPEAT_UPDATE)
        require(not (takes_out and command.user in self.suspended), Refusal.USER_SUSPENDED)
        require(is_covered, Refusal.BALANCE_NOT_ENOUGH)
        self.done.append(record)
