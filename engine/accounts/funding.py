"""Balance changes outside trading: deposits, withdrawals, locks and transfers."""

from tapebook.engine.accounts.ledger import Asset, Balance
from tapebook.engine.accounts.once import once_mark
from tapebook.engine.commands import (
    DebitLocked,
    HouseTransfer,
    LockBalance,
    Transfer,
    UnlockBalance,
    UpdateBalance,
)
from tapebook.engine.events import BalanceLocked, BalanceUpdated
from tapebook.engine.refusals import Refusal
from tapebook.engine.state import State
from tapebook.engine.terms import ID_MAX

Funding = UpdateBalance | LockBalance | UnlockBalance | DebitLocked | Transfer | HouseTransfer


def update_balance(state: State, command: UpdateBalance) -> Refusal | None:
    balance = _claim(state, "update", command, -command.change)
    if isinstance(balance, Refusal):
        return balance
    if command.change < 0:
        balance.asset.withdrawn -= command.change
    else:
        balance.asset.deposited += command.change
    _change(state, balance, command.change, command, command.detail)
    return None


def lock_balance(state: State, command: LockBalance | UnlockBalance) -> Refusal | None:
    if command.amount <= 0:
        return Refusal.INVALID_VALUE
    locks = isinstance(command, LockBalance)
    balance = _claim(state, "lock" if locks else "unlock", command, command.amount)
    if isinstance(balance, Refusal):
        return balance
    amount = command.amount if locks else -command.amount
    balance.available -= amount
    balance.locked += amount
    if not locks:
        state.locks.pop(_mark("lock", command), None)
    elif state.rules > 1:
        state.locks[_mark("lock", command)] = amount
    state.note(balance.locked)
    state.emit(BalanceLocked(balance, amount))
    return None


def debit_locked(state: State, command: DebitLocked) -> Refusal | None:
    """It has an unlock's record, so a withdrawal is paid or given back, and never both."""
    if command.amount <= 0:
        return Refusal.INVALID_VALUE
    balance = _claim(state, "unlock", command, command.amount)
    if isinstance(balance, Refusal):
        return balance
    state.locks.pop(_mark("lock", command), None)
    balance.locked -= command.amount
    balance.available += command.amount
    balance.asset.withdrawn += command.amount
    _change(state, balance, -command.amount, command, command.detail)
    return None


def house_transfer(state: State, command: HouseTransfer) -> Refusal | None:
    balance = _claim(state, "house", command, -command.change)
    if isinstance(balance, Refusal):
        return balance
    balance.asset.house -= command.change
    balance.asset.paid_out += command.change
    _change(state, balance, command.change, command, b'{"house":true}')
    return None


def transfer(state: State, command: Transfer) -> Refusal | None:
    if command.amount <= 0:
        return Refusal.INVALID_VALUE
    asset = _asset(state, command.asset, command.to_user, command.to_account)
    if isinstance(asset, Refusal):
        return asset
    sender = _claim(state, "transfer", command, command.amount)
    if isinstance(sender, Refusal):
        return sender
    receiver = state.ledger.open(command.to_user, command.to_account, asset)
    to = f'{{"to_user":{receiver.user},"to_account":{receiver.account}}}'
    origin = f'{{"from_user":{sender.user},"from_account":{sender.account}}}'
    _change(state, sender, -command.amount, command, to.encode())
    _change(state, receiver, command.amount, command, origin.encode())
    return None


def _asset(state: State, name: str, user: int, account: int) -> Asset | Refusal:
    asset = state.ledger.assets.get(name)
    if asset is None:
        return Refusal.UNKNOWN_ASSET
    if not 0 <= user <= ID_MAX:
        return Refusal.INVALID_VALUE
    return asset if asset.has_account(account) else Refusal.WRONG_ACCOUNT


def _claim(state: State, operation: str, command: Funding, needed: int) -> Balance | Refusal:
    """The last checks of an operation. If they pass, it is recorded as done and must be done."""
    user, account = command.user, command.account
    asset = _asset(state, command.asset, user, account)
    if isinstance(asset, Refusal):
        return asset
    mark = _mark(operation, command)
    if mark in state.once:
        return Refusal.REPEAT_UPDATE
    refusal = _check_cover(state, state.ledger.peek(user, account, asset), command, needed)
    if refusal is not None:
        return refusal
    state.once.add(mark)
    return state.ledger.open(user, account, asset)


def _check_cover(state: State, held: Balance, command: Funding, needed: int) -> Refusal | None:
    cover = held.available
    if isinstance(command, UnlockBalance | DebitLocked):
        cover = held.locked
        if isinstance(command, DebitLocked):
            # A lock of version 1 left its mark, but not its amount.
            lock = _mark("lock", command)
            if lock not in state.once or state.locks.get(lock, needed) != needed:
                return Refusal.NO_SUCH_LOCK
    elif isinstance(command, HouseTransfer):
        if needed < 0:
            cover, needed = held.asset.house, -needed
    elif needed > 0 and held.user in state.suspended:
        return Refusal.USER_SUSPENDED
    return Refusal.BALANCE_NOT_ENOUGH if cover < needed else None


def _mark(operation: str, c: Funding) -> bytes:
    return once_mark(operation, c.user, c.account, c.asset, c.business, c.business_id)


def _change(state: State, balance: Balance, change: int, command: Funding, detail: bytes) -> None:
    balance.available += change
    state.note(balance.user)
    state.note(balance.available)
    state.emit(BalanceUpdated(balance, change, command.business, command.business_id, detail))
