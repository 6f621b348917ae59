"""Which settings are valid, which changes are allowed, and how they take effect."""

import re
from typing import Final

from tapebook.engine.accounts.ledger import Asset
from tapebook.engine.commands import SetAsset, SetContract, SetIndex, SetMarket, SetOptions, Setting
from tapebook.engine.contracts.records import LEVERAGE_MAX, Contract
from tapebook.engine.listing import list_market
from tapebook.engine.market import Market
from tapebook.engine.money import POWERS, PREC_MAX, format_decimal, has_more_places, parse_decimal
from tapebook.engine.refusals import Refusal
from tapebook.engine.state import Index, State
from tapebook.engine.terms import (
    ACCOUNT_MAX,
    ANY_ACCOUNT,
    ID_MAX,
    INDEX_PREC,
    NO_USER,
    SELF_TRADE_MODES,
)
from tapebook.engine.trading.band import set_reference, standing_price

INDEX_SUFFIX: Final = "_INDEX"
BAND_SECONDS_MAX: Final = 366 * 86_400
NAME: Final = re.compile(r"[A-Za-z0-9][A-Za-z0-9_./:-]{0,29}")
_FIXED_IN_MARKET: Final = ("stock", "money", "stock_prec", "money_prec", "fee_prec")


def current_settings(state: State) -> list[Setting]:
    """The commands that would give an empty exchange this one's settings."""
    settings: list[Setting] = [state.options]
    settings += [asset.spec for asset in state.ledger.assets.values()]
    settings += [market.spec for market in state.markets.values()]
    settings += [index.spec for index in state.indexes.values()]
    settings += [contract.spec for contract in state.contracts.values()]
    return settings


def forbidden_change(state: State, setting: Setting) -> str:
    """Say what `setting` would change that never may, or return ""."""
    if isinstance(setting, SetAsset) and setting.name in state.ledger.assets:
        asset = state.ledger.assets[setting.name]
        if asset.prec != setting.prec_save:
            return f"prec_save cannot change from {asset.prec}"
        for account in asset.spec.accounts:
            if account not in setting.accounts:
                return f"account {account} cannot be removed"
    elif isinstance(setting, SetMarket) and setting.name in state.markets:
        market = state.markets[setting.name].spec
        for field in _FIXED_IN_MARKET:
            if getattr(market, field) != getattr(setting, field):
                return f"{field} cannot change from {getattr(market, field)}"
    elif isinstance(setting, SetContract) and setting.name in state.contracts:
        old = state.contracts[setting.name].spec
        if (old.index_name, old.asset) != (setting.index_name, setting.asset):
            return f"index and asset cannot change from {old.index_name} and {old.asset}"
    return ""


def setting_fault(state: State, setting: Setting) -> str:
    """Say why `setting` cannot take effect, or return "" if it can."""
    if isinstance(setting, SetOptions):
        if setting.client_ids_max < 0:
            return "client_ids_max must be above 0"
        return "" if NO_USER <= setting.fee_user <= ID_MAX else "fee_user must be a user id"
    if not NAME.fullmatch(setting.name):
        return "a name has 1 to 30 of A-Z a-z 0-9 _ . / : - and starts with a letter or digit"
    if forbidden := forbidden_change(state, setting):
        return forbidden
    if isinstance(setting, SetAsset):
        return _asset_fault(setting)
    if isinstance(setting, SetMarket):
        return _market_fault(state, setting)
    if isinstance(setting, SetContract):
        return _contract_fault(state, setting)
    return _index_fault(setting)


def apply_setting(state: State, setting: Setting) -> Refusal | None:
    if setting_fault(state, setting):
        return Refusal.INVALID_SETTING
    if isinstance(setting, SetOptions):
        state.options = setting
    elif isinstance(setting, SetAsset):
        state.ledger.assets.setdefault(setting.name, Asset(setting)).change(setting)
    elif isinstance(setting, SetIndex):
        state.indexes.setdefault(setting.name, Index(setting)).spec = setting
    elif isinstance(setting, SetContract):
        contract = Contract(setting, state.ledger.assets[setting.asset])
        state.contracts.setdefault(setting.name, contract).spec = setting
    elif setting.name in state.markets:
        _change_market(state.markets[setting.name], setting)
    else:
        assets = state.ledger.assets
        market = Market(setting, assets[setting.stock], assets[setting.money])
        state.markets[setting.name] = market
        list_market(state, market)
    state.next_window = 0
    return None


def _change_market(market: Market, spec: SetMarket) -> None:
    keeps_window = market.reference != 0 and spec.band_seconds == market.spec.band_seconds
    market.change(spec)
    set_reference(market, market.reference if keeps_window else standing_price(market))


def _asset_fault(spec: SetAsset) -> str:
    if not 0 <= spec.prec_show <= spec.prec_save <= PREC_MAX:
        return f"0 <= prec_show <= prec_save <= {PREC_MAX} must hold"
    if not spec.accounts or min(spec.accounts) < 0 or max(spec.accounts) > ACCOUNT_MAX:
        return f"accounts must list numbers from 0 to {ACCOUNT_MAX}"
    return ""


def _market_fault(state: State, spec: SetMarket) -> str:
    if spec.name.endswith(INDEX_SUFFIX):
        return f"a name that ends in {INDEX_SUFFIX} stands for an index"
    for name in (spec.stock, spec.money):
        if name not in state.ledger.assets:
            return f"there is no asset {name!r}"
    if spec.stock == spec.money:
        return "stock and money must differ"
    stock, money = state.ledger.assets[spec.stock], state.ledger.assets[spec.money]
    if spec.account != ANY_ACCOUNT and not (
        stock.has_account(spec.account) and money.has_account(spec.account)
    ):
        return f"account {spec.account} must hold both {stock.name} and {money.name}"
    return (
        _precision_fault(spec, stock, money)
        or _decimal_fault("min_amount", spec.min_amount, False)
        or _decimal_fault("taker_fee", spec.taker_fee, True)
        or _decimal_fault("maker_fee", spec.maker_fee, True)
        or _safeguard_fault(spec)
    )


def _safeguard_fault(spec: SetMarket) -> str:
    if not 0 <= spec.open_orders_max <= ID_MAX:
        return "open_orders_max must be above 0"
    if spec.self_trade not in SELF_TRADE_MODES:
        return f"self_trade must be one of: {', '.join(SELF_TRADE_MODES)}"
    if not 1 <= spec.band_seconds <= BAND_SECONDS_MAX:
        return f"band_seconds must be from 1 to {BAND_SECONDS_MAX}"
    return (
        _grid_fault("tick", spec.tick, "money_prec", spec.money_prec)
        or _grid_fault("step", spec.step, "stock_prec", spec.stock_prec)
        or _decimal_fault("min_value", spec.min_value or "0", False)
        or _positive_fault("price_band", spec.price_band, True)
    )


def _grid_fault(name: str, text: str, prec_name: str, prec: int) -> str:
    fault = _positive_fault(name, text, False)
    if text and not fault and has_more_places(text, prec):
        unit = format_decimal(1, prec)
        return f"{name} must be a multiple of {unit}, for {prec_name} is {prec}"
    return fault


def _positive_fault(name: str, text: str, is_rate: bool) -> str:
    """The setting is off while it is ""."""
    fault = _decimal_fault(name, text, is_rate) if text else ""
    if text and not fault and parse_decimal(text, PREC_MAX) == 0:
        return f"{name} must be above 0, or left out"
    return fault


def _precision_fault(spec: SetMarket, stock: Asset, money: Asset) -> str:
    if min(spec.stock_prec, spec.money_prec, spec.fee_prec) < 0:
        return "a precision cannot be negative"
    for names, places, asset in (
        ("stock_prec + money_prec", spec.stock_prec + spec.money_prec, money),
        ("stock_prec + fee_prec", spec.stock_prec + spec.fee_prec, stock),
        ("money_prec + fee_prec", spec.money_prec + spec.fee_prec, money),
    ):
        if places > asset.prec:
            return f"{names} is {places}, more than {asset.name}'s prec_save of {asset.prec}"
    return ""


def _index_fault(spec: SetIndex) -> str:
    if not 0 <= spec.prec <= INDEX_PREC:
        return f"prec must be from 0 to {INDEX_PREC}"
    if spec.max_age <= 0:
        return "max_age must be above 0"
    return _positive_fault("jump_max", spec.jump_max, False)


def _contract_fault(state: State, spec: SetContract) -> str:
    if spec.index_name not in state.indexes:
        return f"there is no index {spec.index_name!r}"
    asset = state.ledger.assets.get(spec.asset)
    if asset is None or not asset.has_account(0):
        return f"there is no asset {spec.asset!r} in account 0"
    if not NO_USER <= spec.house_user <= ID_MAX:
        return "house_user must be a user id"
    if not 0 <= spec.leverage_max <= LEVERAGE_MAX:
        return f"leverage_max must be from 1 to {LEVERAGE_MAX}"
    if spec.positions_max < 0:
        return "positions_max must be above 0"
    return (
        _decimal_fault("max_open", spec.max_open, False)
        or _decimal_fault("charge_rate", spec.charge_rate, True)
        or _decimal_fault("night_rate", spec.night_rate, True)
        or _decimal_fault("stop_loss_rate", spec.stop_loss_rate, True)
        or _decimal_fault("profit_rate", spec.profit_rate, False)
        or _decimal_fault("spread", spec.spread or "0", True)
        or _decimal_fault("min_amount", spec.min_amount or "0", False)
    )


def _decimal_fault(name: str, text: str, is_rate: bool) -> str:
    try:
        value = parse_decimal(text, PREC_MAX)
    except ValueError as error:
        return f"{name} {error}"
    if value < 0:
        return f"{name} cannot be negative"
    return f"{name} must be below 1" if is_rate and value >= POWERS[PREC_MAX] else ""
