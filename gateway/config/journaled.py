"""The settings that can change an outcome, as commands for the journal."""

from dataclasses import asdict

from tapebook.engine.commands import SetAsset, SetContract, SetIndex, SetMarket, SetOptions, Setting
from tapebook.engine.engine import Engine
from tapebook.engine.settings import (
    apply_setting,
    current_settings,
    forbidden_change,
    setting_fault,
)
from tapebook.engine.state import State
from tapebook.engine.terms import NO_USER
from tapebook.gateway.config.errors import ConfigError, ForbiddenChangeError
from tapebook.gateway.config.schema import Config

TABLES: dict[type, str] = {
    SetAsset: "assets",
    SetMarket: "markets",
    SetIndex: "indexes",
    SetContract: "contracts",
}


def settings_of(config: Config) -> list[Setting]:
    settings: list[Setting] = [SetOptions(_user(config.fee_user), config.timezone)]
    for name, asset in config.assets.items():
        prec_show = asset.prec_save if asset.prec_show is None else asset.prec_show
        accounts = tuple(sorted(set(asset.accounts)))
        settings.append(SetAsset(name, asset.prec_save, prec_show, accounts))
    settings += [SetMarket(name, **asdict(market)) for name, market in config.markets.items()]
    settings += [SetIndex(name, each.prec, each.max_age) for name, each in config.indexes.items()]
    for name, contract in config.contracts.items():
        terms = asdict(contract)
        terms["house_user"] = _user(contract.house_user)
        settings.append(SetContract(name, terms.pop("index"), **terms))
    return settings


def _user(user: int | None) -> int:
    return NO_USER if user is None else user


def place_of(setting: Setting) -> str:
    return "" if isinstance(setting, SetOptions) else f"{TABLES[type(setting)]}.{setting.name}"


def changes(state: State, config: Config) -> list[Setting]:
    """The commands that would bring the state to this config, if all of them are allowed."""
    present = {place_of(setting): setting for setting in current_settings(state)}
    wanted = {place_of(setting): setting for setting in settings_of(config)}
    for place in present:
        if place not in wanted:
            raise ForbiddenChangeError(f"{place} is in the journal, and cannot be removed")
        if fault := forbidden_change(state, wanted[place]):
            raise ForbiddenChangeError(f"{place}: {fault}")
    trial = Engine()
    for setting in present.values():
        apply_setting(trial, setting)
    changed = {place: each for place, each in wanted.items() if each != present.get(place)}
    for place, setting in changed.items():
        if fault := setting_fault(trial, setting):
            raise ConfigError(f"{place if place.isprintable() else repr(place)}: {fault}")
        apply_setting(trial, setting)
    return list(changed.values())
