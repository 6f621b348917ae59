"""The settings that can change an outcome, as commands for the journal."""

from dataclasses import asdict
from typing import Any

from tapebook.engine.commands import SetAsset, SetContract, SetIndex, SetMarket, SetOptions, Setting
from tapebook.engine.engine import Engine
from tapebook.engine.money import has_more_places
from tapebook.engine.settings import (
    apply_setting,
    current_settings,
    forbidden_change,
    setting_fault,
)
from tapebook.engine.state import State
from tapebook.engine.terms import NO_USER, RETIRED
from tapebook.gateway.config.errors import ConfigError, ForbiddenChangeError
from tapebook.gateway.config.schema import Config

TABLES: dict[type, str] = {
    SetAsset: "assets",
    SetMarket: "markets",
    SetIndex: "indexes",
    SetContract: "contracts",
}


def settings_of(config: Config) -> list[Setting]:
    options = (_user(config.fee_user), config.timezone, config.exact, config.client_ids_max or 0)
    settings: list[Setting] = [SetOptions(*options)]
    for name, asset in config.assets.items():
        prec_show = asset.prec_save if asset.prec_show is None else asset.prec_show
        accounts = tuple(sorted(set(asset.accounts)))
        settings.append(SetAsset(name, asset.prec_save, prec_show, accounts))
    settings += [SetMarket(name, **_set_in(market)) for name, market in config.markets.items()]
    for name, index in config.indexes.items():
        settings.append(SetIndex(name, index.prec, index.max_age, index.jump_max or ""))
    for name, contract in config.contracts.items():
        terms = _set_in(contract)
        settings.append(SetContract(name, terms.pop("index"), **terms))
    return settings


def _set_in(table: Any) -> dict[str, Any]:
    return {name: value for name, value in asdict(table).items() if value is not None}


def fine_rates(config: Config) -> list[str]:
    """Each fee rate that has more places than its market charges."""
    return [
        f"markets.{name}: {kind} {rate} has more places than fee_prec {market.fee_prec}"
        for name, market in config.markets.items()
        for kind, rate in (("taker_fee", market.taker_fee), ("maker_fee", market.maker_fee))
        if has_more_places(rate, market.fee_prec)
    ]


def _user(user: int | None) -> int:
    return NO_USER if user is None else user


def place_of(setting: Setting) -> str:
    return "" if isinstance(setting, SetOptions) else f"{TABLES[type(setting)]}.{setting.name}"


def changes(state: State, config: Config) -> list[Setting]:
    """The commands that would bring the state to this config, if all of them are allowed."""
    present = {place_of(setting): setting for setting in current_settings(state)}
    wanted = {place_of(setting): setting for setting in settings_of(config)}
    retired = {place_of(each.spec) for each in state.markets.values() if each.phase == RETIRED}
    for place in present:
        if place in retired and place not in wanted:
            continue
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
    if config.exact and (faults := fine_rates(config)):
        raise ConfigError(f"{faults[0]}, and exact is set")
    return list(changed.values())
