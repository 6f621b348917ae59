"""The commented config file that a start writes when a data folder has none."""

import dataclasses
import json
import textwrap
import typing
from typing import Any

from tapebook.engine.commands import SetAsset, SetMarket, SetOptions, Setting
from tapebook.engine.terms import NO_USER
from tapebook.gateway.config.address import Address
from tapebook.gateway.config.journaled import TABLES
from tapebook.gateway.config.schema import Config

FIRST_SETTINGS: list[Setting] = [
    SetOptions(),
    SetAsset("BTC", 20, 8),
    SetAsset("ETH", 20, 8),
    SetAsset("USDT", 20, 8),
    SetMarket("BTCUSDT", "BTC", "USDT", 8, 2, 4, "0.0001"),
    SetMarket("ETHUSDT", "ETH", "USDT", 6, 2, 4, "0.001"),
    SetMarket("ETHBTC", "ETH", "BTC", 4, 6, 4, "0.01"),
]

_PREAMBLE = """\
# tapebook's config.
#
# The first part is journaled. Add to it or change it, then restart or run
# `tapebook call config.update_market`. Only a retired market can be removed from it.
#
# A safeguard is off while it is commented out. Before you open to the public, run `tapebook check`.
"""


def config_text(settings: list[Setting]) -> str:
    hints = typing.get_type_hints(Config)
    lines = [_PREAMBLE]
    explained: set[type] = set()
    for each in settings:
        values = {
            name.removesuffix("_name"): None
            if name.endswith("_user") and value == NO_USER
            else value
            for name, value in each._asdict().items()
        }
        section = Config
        if not isinstance(each, SetOptions):
            table = TABLES[type(each)]
            section = typing.get_args(hints[table])[1]
            name = each.name if each.name.isalnum() else json.dumps(each.name)
            lines.append(f"\n[{table}.{name}]")
        for field in dataclasses.fields(section):
            if field.name in values:
                lines += _comment(field) if section not in explained else []
                lines.append(_line(field, each, values[field.name]))
        explained.add(section)

    lines.append("\n# The rest is this node's own, and is read at a start. These are the defaults.")
    for table, section in hints.items():
        if dataclasses.is_dataclass(section):
            lines.append(f"\n[{table}]")
            for field in dataclasses.fields(section):
                assignment = _assignment(field.name, field.default).removeprefix("# ")
                lines += [*_comment(field), f"# {assignment}"]
    return "\n".join(lines) + "\n"


def toml_value(value: object) -> str:
    return json.dumps(str(value) if isinstance(value, Address) else value)


def _line(field: dataclasses.Field[Any], setting: Setting, value: object) -> str:
    advised = field.metadata["advised"]
    if advised is None or value != setting._field_defaults[field.name]:
        return _assignment(field.name, value)
    return "# " + _assignment(field.name, advised(setting) if callable(advised) else advised)


def _assignment(name: str, value: object) -> str:
    return f"# {name} = 0" if value is None else f"{name} = {toml_value(value)}"


def _comment(field: dataclasses.Field[Any]) -> list[str]:
    return textwrap.wrap(field.metadata["doc"], 100, initial_indent="# ", subsequent_indent="# ")
