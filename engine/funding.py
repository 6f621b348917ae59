"""Balance changes outside trading: deposits, withdrawals, locks and transfers."""

from tapebook.engine.commands import LockBalance, Transfer, UnlockBalance, UpdateBalance
from tapebook.engine.events import BalanceLocked, BalanceUpdated
from tapebook.engine.ledger import Asset, Balance
from tapebook.engine.once import once_mark
from tapebook.engine.refusals import Refusal
from tapebook.engine.state import State
from tapebook.engine.terms import ID_MAX

Funding = UpdateBalance | LockBalance | UnlockBalance | Transfer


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
    state.note(balance.locked)
    state.emit(BalanceLocked(balance, amount))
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
    mark = once_mark(operation, user, account, asset.name, command.business, command.business_id)
    if mark in state.once:
        return Refusal.REPEAT_UPDATE
    held = state.ledger.peek(user, account, asset)
    if (held.locked if isinstance(command, UnlockBalance) else held.available) < needed:
        return Refusal.BALANCE_NOT_ENOUGH
    state.once.add(mark)
    return state.ledger.open(user, account, asset)


def _change(state: State, balance: Balance, change: int, command: Funding, detail: bytes) -> None:
    balance.available += change
    state.note(balance.user)
    state.note(balance.available)
    state.emit(BalanceUpdated(balance, change, command.business, command.business_id, detail))
