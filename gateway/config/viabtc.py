"""The assets and markets in the original ViaBTC server's `config.json`. The rest is ignored."""

from collections.abc import Iterator
from typing import Any

from tapebook.gateway.config.errors import ConfigError


def from_viabtc(document: dict[str, Any]) -> dict[str, Any]:
    """The same settings, as the tables of a TOML file."""
    assets = {
        name: _pick(entry, place, "prec_save") | _some(entry, "prec_show")
        for name, entry, place in _entries(document, "assets")
    }
    markets = {}
    for name, entry, place in _entries(document, "markets"):
        market = markets[name] = _some(entry, "fee_prec", "min_amount")
        for role, part in _pick(entry, place, "stock", "money").items():
            market[role], market[f"{role}_prec"] = _pick(
                part, f"{place}.{role}", "name", "prec"
            ).values()
    return {"assets": assets, "markets": markets}


def _entries(document: dict[str, Any], key: str) -> Iterator[tuple[str, dict[str, Any], str]]:
    entries = _pick(document, "the file", key)[key]
    if not isinstance(entries, list):
        raise ConfigError(f"{key} must be a list")
    seen = set()
    for index, entry in enumerate(entries):
        place = f"{key}[{index}]"
        name = _pick(entry, place, "name")["name"]
        if not isinstance(name, str) or name.strip() in seen:
            raise ConfigError(f"{place}.name must be a string that no other entry has")
        seen.add(name.strip())
        yield name.strip(), entry, place


def _pick(entry: object, place: str, *keys: str) -> dict[str, Any]:
    if not isinstance(entry, dict):
        raise ConfigError(f"{place} must be an object")
    picked = _some(entry, *keys)
    for key in keys:
        if key not in picked:
            raise ConfigError(f"{place} has no {key!r}")
    return picked


def _some(entry: dict[str, Any], *keys: str) -> dict[str, Any]:
    # Other members are ignored, so one in another letter case must not pass for one of those.
    by_lower = {key.strip().lower(): value for key, value in entry.items()}
    return {key: by_lower[key] for key in keys if key in by_lower}
