"""Settings are dataclass fields. This turns a file's tables into them, or says what is wrong."""

import dataclasses
import difflib
import types
import typing
from collections.abc import Iterable, Iterator
from decimal import Decimal
from typing import Any, Literal, NewType, TypeVar

from tapebook.engine.money import PREC_MAX, format_decimal, parse_decimal
from tapebook.gateway.config.address import Address
from tapebook.gateway.config.errors import ConfigError

# A decimal in its plain spelling. A file may give it with or without quotes.
DecimalText = NewType("DecimalText", str)

Section = TypeVar("Section")


def setting(
    default: Any = dataclasses.MISSING,
    *,
    doc: str,
    low: float | None = None,
    high: float | None = None,
    secret: bool = False,
    advised: object = None,
) -> Any:
    """Declare a setting. `doc` goes into the reference, and `low` and `high` bound a number.

    A new config shows a safeguard commented out at `advised`: a value, or a function of its table.
    """
    metadata = {"doc": doc, "low": low, "high": high, "advised": advised}
    return dataclasses.field(default=default, repr=not secret, metadata=metadata)


def check_token(name: str, token: str) -> None:
    if not all("!" <= character <= "~" for character in token):
        raise ValueError(f"{name} must be printable ASCII with no spaces, to fit in a header")


class _UnknownKeyError(ConfigError):
    def __init__(self, prefix: str, key: str, known: Iterable[str]) -> None:
        super().__init__(f"{prefix}{_plain(key)} is not a setting{nearest(key, known)}")
        self.place = prefix + key
        self.key = key


def read_settings(root: type[Section], tables: object) -> Section:
    try:
        return _read_section(root, tables, "")
    except _UnknownKeyError as error:
        # In TOML, a line added at the end of the file lands in whichever table is last.
        homes = " or ".join(_homes_of(error.key, root, ""))
        if not homes:
            raise
        raise ConfigError(f"{error.place} is not a setting there; it belongs {homes}") from None


def _homes_of(key: str, section: Any, place: str) -> Iterator[str]:
    for name, hint in typing.get_type_hints(section).items():
        if name == key:
            yield f"in [{place}]" if place else "at the top of the file, before any table"
        if typing.get_origin(hint) is dict:
            hint, name = typing.get_args(hint)[1], f"{name}.NAME"
        if dataclasses.is_dataclass(hint):
            yield from _homes_of(key, hint, f"{place}.{name}" if place else name)


def _read_section(section: type[Section], table: object, place: str) -> Section:
    if not isinstance(table, dict):
        raise ConfigError(f"{place or 'the file'} must be a table of settings")
    fields = {field.name: field for field in dataclasses.fields(typing.cast(Any, section))}
    hints = typing.get_type_hints(section)
    prefix = f"{place}." if place else ""
    values = {}
    for key, value in table.items():
        if key not in fields:
            raise _UnknownKeyError(prefix, key, fields)
        values[key] = _convert(hints[key], value, prefix + key)
        _check_bounds(values[key], fields[key].metadata, prefix + key)
    for name, field in fields.items():
        if name not in values and field.default is field.default_factory is dataclasses.MISSING:
            raise ConfigError(f"{prefix}{name} is missing")
    try:
        return section(**values)
    except ValueError as error:  # from the section's __post_init__
        raise ConfigError(f"{place}: {error}" if place else str(error)) from None


def nearest(word: str, known: Iterable[str]) -> str:
    by_lower = {each.lower(): each for each in known}
    closest = difflib.get_close_matches(word.lower().strip(), by_lower, 1, 0)
    return f"; the nearest is {by_lower[closest[0]]}" if closest else ""


def _plain(key: str) -> str:
    return key if key.isprintable() and key.strip() == key and key else repr(key)


def _convert(hint: Any, value: object, place: str) -> Any:
    origin, arguments = typing.get_origin(hint), typing.get_args(hint)
    if hint == str | tuple[str, ...] and isinstance(
        value, list
    ):  # a path, whose steps may be numbers
        return tuple(
            str(each) if type(each) is int else _convert(str, each, place) for each in value
        )
    if origin in (types.UnionType, typing.Union):
        return None if value is None else _convert(arguments[0], value, place)
    if dataclasses.is_dataclass(hint):
        return _read_section(typing.cast(Any, hint), value, place)
    if origin is dict:
        if not isinstance(value, dict):
            raise ConfigError(f"{place} must be a table, such as [{place}.NAME]")
        return {k: _convert(arguments[1], v, f"{place}.{_plain(k)}") for k, v in value.items()}
    if origin is tuple:
        items = value if isinstance(value, list) else [value]
        return tuple(_convert(arguments[0], each, f"{place}[{n}]") for n, each in enumerate(items))
    if origin is Literal:
        if isinstance(value, str) and value.strip().lower() in arguments:
            return value.strip().lower()
        raise ConfigError(f"{place} must be one of: {', '.join(arguments)}")
    try:
        return _scalar(hint, value)
    except ValueError as error:
        raise ConfigError(f"{place}: {error}") from None


def _scalar(hint: Any, value: object) -> object:
    if hint is bool:
        if str(value).strip().lower() not in ("true", "false"):
            raise ValueError("must be true or false")
        return str(value).strip().lower() == "true"
    if hint is str:
        if not isinstance(value, str):
            raise ValueError("must be a string in quotes")
        if "\N{REPLACEMENT CHARACTER}" in value:
            raise ValueError("has a byte of some code page; save the file as UTF-8")
        if "\0" in value:
            raise ValueError("has a NUL character")
        return value.strip()
    if hint is Address:
        return Address.parse(str(value))
    if isinstance(value, bool) or not isinstance(value, str | int | Decimal):
        raise ValueError("must be a number")
    try:
        text = format_decimal(parse_decimal(str(value).strip(), PREC_MAX), PREC_MAX)
    except ValueError as error:
        example = "8" if hint is int else "0.001"
        raise ValueError(f"{str(value)[:40]!r} {error}; write it as in {example}") from None
    if hint is int and "." in text:
        raise ValueError(f"{text} is not a whole number")
    return hint(text)


def _check_bounds(value: object, metadata: Any, place: str) -> None:
    low, high = metadata.get("low"), metadata.get("high")
    if low is not None and value is not None and value < low:
        raise ConfigError(f"{place} must be at least {low}")
    if high is not None and value is not None and value > high:
        raise ConfigError(f"{place} must be at most {high}")
