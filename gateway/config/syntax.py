"""A config's text as tables, or the reason why it is neither TOML nor JSON.

The parsers say where they stopped, but seldom why. A message never quotes the line, which may hold
a secret.
"""

import json
import re
import tomllib
import unicodedata
from decimal import Decimal
from typing import Any

from tapebook.gateway.config.errors import ConfigError
from tapebook.gateway.config.viabtc import Members, from_viabtc

_LINE_NUMBER = re.compile(r"\bline (\d+)")
_COMMENT = re.compile(r"#|//|/\*|\*|```")
_STRING = re.compile(r'"(?:[^"\\]|\\.)*"')
_LINE_LENGTH_MAX = 1_000

# What people type, as a pattern for the line with its strings emptied, and how to mend it.
_FENCE = (r"^```", "remove the Markdown fence")
_JSON_SLIPS = (
    _FENCE,
    (r"#|//|/\*", "JSON has no comments"),
    (r"'", "JSON needs double quotes"),
    (r"^[\]}]|,\s*[\]}]", "look for a comma after the last item, or a bracket that is not closed"),
    (r"\b\w+\s*:|:\s*[A-Za-z]", "a key or a text needs double quotes"),
)
_TOML_SLIPS = (
    _FENCE,
    (r"(^|\s)(//|;|/\*)", "a comment starts with #"),
    (r"^\[.*[/:]", 'a name with / or : needs quotes, as in [markets."BTC/USDT"]'),
    (r"^[\w-]+\s*:", "write key = value"),
    (r"=\s*$", "the value is missing"),
    (r"=\s*(\d+,\d|\.\d|[\d.]+\s*%)", "write a number as in 1000 or 0.001"),
    (r",$", "a line does not end with a comma"),
    (r"=\s*([A-Za-z/]|[\d.]*:)", "a text needs double quotes, and true and false are lower case"),
)
_TOML_REASONS = (
    (r"Cannot (overwrite|declare)|Duplicate", "it is set twice"),
    (r"Unescaped|hex value", "put a path with backslashes in single quotes"),
)


def is_json_text(text: str) -> bool:
    lines = [line.strip() for line in re.split("[\r\n]", text)]
    return next((line for line in lines if line and not _COMMENT.match(line)), "").startswith("{")


def read_tables(text: str) -> dict[str, Any]:
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    is_json = is_json_text(text)
    try:
        if not is_json:
            return tomllib.loads(text, parse_float=Decimal)
        document = json.loads(text, parse_float=Decimal, object_pairs_hook=Members)
    except (ValueError, ArithmeticError) as error:
        advice = _advice(str(error), text, is_json)
        reason = f"{error}; {advice}" if advice else str(error)
        raise ConfigError(f"it is not valid {'JSON' if is_json else 'TOML'}: {reason}") from None
    except RecursionError:
        raise ConfigError("it is nested too deeply") from None
    return from_viabtc(document)


def _advice(error: str, text: str, is_json: bool) -> str:
    place = _LINE_NUMBER.search(error)
    # Without a line, the parser stopped at the end of the text.
    line = text.split("\n")[int(place[1]) - 1 if place else -1][:_LINE_LENGTH_MAX]
    line = _STRING.sub('""', line).strip(" \t")
    if not is_json:
        line = line.partition("#")[0].rstrip(" \t")
        for pattern, advice in _TOML_REASONS:
            if re.search(pattern, error):
                return advice
    for character in _COMMENT.split(line)[0]:
        if not character.isascii():
            name = unicodedata.name(character, "").lower()
            return f"retype the character U+{ord(character):04X} {name}".rstrip()
    slips = _JSON_SLIPS if is_json else _TOML_SLIPS
    return next((advice for pattern, advice in slips if re.search(pattern, line)), "")
