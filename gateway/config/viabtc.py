"""The assets and markets in the original ViaBTC server's `config.json`.

Its other members are for that server's own parts, and are ignored. What looks meant for this one
is refused, so that no setting is dropped in silence.
"""

import dataclasses
import difflib
from collections.abc import Iterator
from typing import Any

from tapebook.engine.commands import MARKET_SAFEGUARDS
from tapebook.gateway.config.errors import ConfigError
from tapebook.gateway.config.schema import Config

_IN_BOTH_FORMATS = ("assets", "markets", "log")
_IN_ASSET = ("prec_show", "accounts")
_IN_MARKET = ("fee_prec", "min_amount", "account", "taker_fee", "maker_fee", *MARKET_SAFEGUARDS)
_LIKENESS_OF_A_TYPO = 0.8


class Members:
    """A JSON object with its repeated keys kept."""

    def __init__(self, pairs: list[tuple[str, Any]]) -> None:
        self.pairs = [(key.strip().lower(), value) for key, value in pairs]


def from_viabtc(document: Members) -> dict[str, Any]:
    """The same settings, as the tables of a TOML file."""
    toml_only = {field.name for field in dataclasses.fields(Config)}.difference(_IN_BOTH_FORMATS)
    for key, _ in document.pairs:
        if key in toml_only:
            raise ConfigError(f"{key} can only be set in a TOML config")
    lists = _read(document, "the file", ("assets", "markets"))
    assets = {
        name: asset for name, asset, _ in _entries(lists, "assets", ("prec_save",), _IN_ASSET)
    }
    markets = {}
    for name, market, place in _entries(lists, "markets", ("stock", "money"), _IN_MARKET):
        for role in ("stock", "money"):
            part = _read(market[role], f"{place}.{role}", ("name", "prec"))
            market[role], market[f"{role}_prec"] = part["name"], part["prec"]
        markets[name] = market
    return {"assets": assets, "markets": markets}


def _entries(
    lists: dict[str, Any], key: str, required: tuple[str, ...], optional: tuple[str, ...]
) -> Iterator[tuple[str, dict[str, Any], str]]:
    if not isinstance(lists[key], list):
        raise ConfigError(f'{key} must be a list, such as [{{"name": ...}}]')
    seen = set()
    for index, members in enumerate(lists[key]):
        place = f"{key}[{index}]"
        entry = _read(members, place, ("name", *required), optional)
        name = entry.pop("name")
        if not isinstance(name, str) or not (name := name.strip()):
            raise ConfigError(f"{place}.name must be a name in quotes")
        if name in seen:
            raise ConfigError(f"{place}: {name!r} is listed twice")
        seen.add(name)
        yield name, entry, place


def _read(
    members: object, place: str, required: tuple[str, ...], optional: tuple[str, ...] = ()
) -> dict[str, Any]:
    if not isinstance(members, Members):
        raise ConfigError(f"{place} must be an object with {' and '.join(required)}")
    known, found = (*required, *optional), {}
    for key, value in members.pairs:
        if key in found:
            raise ConfigError(f"{place} has {key!r} twice")
        if key in known:
            found[key] = value
    absent = [key for key in known if key not in found]
    for key, _ in members.pairs:
        meant = difflib.get_close_matches(key, absent, 1, _LIKENESS_OF_A_TYPO)
        if meant and key not in known:
            raise ConfigError(f"{place}: {key!r} is not a setting; the nearest is {meant[0]}")
    for key in required:
        if key not in found:
            raise ConfigError(f"{place} has no {key!r}")
    return found
