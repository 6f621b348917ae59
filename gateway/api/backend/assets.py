"""Assets and balances"""

from typing import Any

from tapebook.engine.accounts.ledger import Asset
from tapebook.engine.commands import (
    DebitLocked,
    HouseTransfer,
    LockBalance,
    Transfer,
    UnlockBalance,
    UpdateBalance,
)
from tapebook.engine.money import format_decimal
from tapebook.engine.refusals import Refusal
from tapebook.engine.state import State
from tapebook.engine.terms import ANY_ACCOUNT
from tapebook.gateway.api import params as p
from tapebook.gateway.api.backend import MAIN
from tapebook.gateway.api.backend.parameters import (
    ACCOUNT,
    ACCOUNT_OR_ALL,
    ASSET,
    ASSETS,
    BUSINESS,
    BUSINESS_ID,
    DETAIL,
    USER,
)
from tapebook.gateway.api.backend.shapes import Json, balance_json, balances_json, shown
from tapebook.gateway.api.errors import USER_SUSPENDED, invalid
from tapebook.gateway.api.methods import Source

USERS_MAX = 2_000
_ONCE_ERRORS = {Refusal.REPEAT_UPDATE: 10, Refusal.BALANCE_NOT_ENOUGH: 11}
FUNDING_ERRORS = {**_ONCE_ERRORS, Refusal.USER_SUSPENDED: USER_SUSPENDED}

_OPERATION = (USER, ACCOUNT, ASSET, BUSINESS, BUSINESS_ID)
_CHANGE = p.Param("change", p.Decimal(p.prec_save, "`prec_save`", p.SIGNED))
_AMOUNT = p.Param("amount", p.Decimal(p.prec_save, "`prec_save`", p.POSITIVE))


def held_in(account: int, asset: Asset, param: str = "account") -> str:
    """The asset's name, or error 1 if the account can't hold it."""
    if not asset.has_account(account):
        raise invalid(f"{param}: {asset.name} is not kept in account {account}")
    return asset.name


def assets_of(state: State, account: int, named: list[Asset]) -> list[Asset]:
    """The named assets, or with none named all that the account can hold."""
    for asset in named:
        held_in(account, asset)
    assets = named or [each for each in state.ledger.assets.values() if each.has_account(account)]
    if account and not assets:
        raise invalid(f"account: no asset is kept in account {account}")
    return assets


@MAIN.query("asset.list")
def asset_list(source: Source) -> Json:
    """Each account's assets: `{"0": {"BTC": {"prec_save": 20, "prec_show": 8}}}`."""
    accounts: dict[str, Json] = {}
    for asset in source.state.ledger.assets.values():
        for account in asset.spec.accounts:
            precisions = {"prec_save": asset.prec, "prec_show": asset.spec.prec_show}
            accounts.setdefault(str(account), {})[asset.name] = precisions
    return dict(accounts)


@MAIN.write("asset.update", *_OPERATION, _CHANGE, DETAIL, errors=FUNDING_ERRORS)
def update(
    user: int,
    account: int,
    asset: Asset,
    business: str,
    number: int | str,
    change: int,
    detail: bytes,
) -> UpdateBalance:
    """Deposits, or withdraws if `change` is negative. Gives `"success"`.

    It succeeds once, for ever, for the first five parameters.
    """
    return UpdateBalance(user, account, held_in(account, asset), business, number, change, detail)


@MAIN.write("asset.lock", *_OPERATION, _AMOUNT, errors=FUNDING_ERRORS)
def lock(
    user: int, account: int, asset: Asset, business: str, number: int | str, amount: int
) -> LockBalance:
    """Moves an amount from available to locked, once. Gives `"success"`."""
    return LockBalance(user, account, held_in(account, asset), business, number, amount)


@MAIN.write("asset.unlock", *_OPERATION, _AMOUNT, errors=_ONCE_ERRORS)
def unlock(
    user: int, account: int, asset: Asset, business: str, number: int | str, amount: int
) -> UnlockBalance:
    """Moves an amount from locked to available, once. Gives `"success"`."""
    return UnlockBalance(user, account, held_in(account, asset), business, number, amount)


@MAIN.write(
    "asset.debit_locked",
    *(*_OPERATION, _AMOUNT, DETAIL),
    errors={**_ONCE_ERRORS, Refusal.NO_SUCH_LOCK: 11},
)
def debit_locked(user: int, account: int, asset: Asset, *rest: Any) -> DebitLocked:
    """Withdraws what `asset.lock` set aside under the same business and id. Gives `"success"`.

    Of this and `asset.unlock`, only one succeeds for an id. It is error 11 also if that lock is
    missing, or was for another amount.
    """
    return DebitLocked(user, account, held_in(account, asset), *rest)


@MAIN.write("asset.house_transfer", *_OPERATION, _CHANGE, errors=_ONCE_ERRORS)
def house_transfer(user: int, account: int, asset: Asset, *rest: Any) -> HouseTransfer:
    """Pays the user from the house, once. A negative `change` funds it. Gives `"success"`."""
    return HouseTransfer(user, account, held_in(account, asset), *rest)


@MAIN.write(
    "asset.transfer",
    *(USER, ACCOUNT, USER.named("to_user"), ACCOUNT.named("to_account")),
    *(ASSET, BUSINESS, BUSINESS_ID, _AMOUNT),
    errors=FUNDING_ERRORS,
)
def transfer(
    user: int,
    account: int,
    to_user: int,
    to_account: int,
    asset: Asset,
    business: str,
    number: int | str,
    amount: int,
) -> Transfer:
    """Moves an amount between two balances in one step, once for the sender. Gives `"success"`."""
    held_in(to_account, asset, "to_account")
    name = held_in(account, asset)
    return Transfer(user, account, to_user, to_account, name, business, number, amount)


@MAIN.query("asset.query", USER, ACCOUNT.optional(0), ASSETS)
def query(source: Source, user: int, account: int, named: list[Asset]) -> Json:
    """`{"BTC": {"available": "1", "frozen": "0"}}`, zeros too. `frozen` includes what is locked."""
    assets = assets_of(source.state, account, named)
    return balances_json(source.state, user, account, assets, "frozen")


@MAIN.query("asset.query_all", USER)
def query_all(source: Source, user: int) -> Json:
    """The user's balances that are not zero, by account and then as in `asset.query`."""
    accounts: dict[str, Json] = {}
    for balance in source.state.ledger.of(user):
        json = balance_json(balance, "frozen")
        accounts.setdefault(str(balance.account), {})[balance.asset.name] = json
    return dict(accounts)


@MAIN.query("asset.query_lock", USER, ACCOUNT.optional(0), ASSETS)
def query_lock(source: Source, user: int, account: int, named: list[Asset]) -> Json:
    """The locked amounts that are not zero: `{"BTC": "2"}`."""
    ledger = source.state.ledger
    balances = (
        ledger.peek(user, account, each) for each in assets_of(source.state, account, named)
    )
    return {each.asset.name: shown(each.locked, each.asset) for each in balances if each.locked}


@MAIN.query(
    "asset.query_users",
    ACCOUNT,
    p.Param("users", p.ListOf(USER.kind, 0, USERS_MAX)),
    weight=lambda state, account, users: 10 * len(users) * len(state.ledger.assets),
)
def query_users(source: Source, account: int, users: list[int]) -> Json:
    """Balances by user and then by asset. Here `frozen` leaves out what is locked."""
    assets, peek = assets_of(source.state, account, []), source.state.ledger.peek
    return {
        str(user): {
            asset.name: balance_json(peek(user, account, asset), "frozen", with_locked=False)
            for asset in assets
        }
        for user in users
    }


@MAIN.query(
    "asset.summary",
    ASSET,
    ACCOUNT_OR_ALL.optional(ANY_ACCOUNT),
    weight=lambda state, asset, account: 4 * len(asset.balances),
)
def summary(source: Source, asset: Asset, account: int) -> Json:
    """The exact sums `total`, `available`, `frozen` and `lock`.

    `total_users`, `available_users`, `frozen_users` and `lock_users` count who holds some of each.
    """
    if account != ANY_ACCOUNT:
        held_in(account, asset)
    balances = [each for each in asset.balances if account in (ANY_ACCOUNT, each.account)]
    json: Json = {}
    for name, amounts in (
        ("total", [each.total() for each in balances]),
        ("available", [each.available for each in balances]),
        ("frozen", [each.frozen for each in balances]),
        ("lock", [each.locked for each in balances]),
    ):
        holders = {each.user for each, amount in zip(balances, amounts, strict=True) if amount}
        json[f"{name}_users"] = len(holders)
        json[name] = format_decimal(sum(amounts), asset.prec)
    return json


@MAIN.query("asset.fees")
def fees(source: Source) -> Json:
    """The house's exact balance of every asset: `{"BTC": "0.002", "USDT": "0"}`."""
    assets = source.state.ledger.assets.values()
    return {asset.name: format_decimal(asset.house, asset.prec) for asset in assets}


for _name in ("asset.query", "asset.query_all", "asset.query_lock", "asset.query_users"):
    MAIN.alias(f"{_name}_intime", MAIN.methods[_name])
