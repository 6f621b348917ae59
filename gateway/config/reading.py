"""From a file's bytes to a checked Config."""

import codecs
from pathlib import Path

from tapebook.engine.engine import Engine
from tapebook.gateway.config.errors import ConfigError
from tapebook.gateway.config.fields import read_settings
from tapebook.gateway.config.journaled import changes
from tapebook.gateway.config.schema import Config
from tapebook.gateway.config.syntax import read_tables

FILE_BYTES_MAX = 4 * 2**20


def read_config(path: Path, *, is_first: bool = True) -> Config:
    """Unless it is a journal's first, the caller checks it against that journal's settings."""
    text = read_text(path)
    try:
        return parse_config(text, is_first=is_first)
    except ConfigError as error:
        raise ConfigError(f"{path}: {error}") from None


def read_text(path: Path, bytes_max: int = FILE_BYTES_MAX) -> str:
    """A small file, in whichever encoding its editor saved it."""
    try:
        with path.open("rb") as file:
            data = file.read(bytes_max + 1)
    except OSError as error:
        raise ConfigError(f"{path}: {error.strerror}") from None
    if len(data) > bytes_max:
        raise ConfigError(f"{path}: it is over {bytes_max} bytes")
    return decode_text(data)


def parse_config(text: str, *, is_first: bool = True) -> Config:
    """TOML, or the original server's JSON."""
    config = read_settings(Config, read_tables(text))
    if not config.assets:
        raise ConfigError("it names no asset; add a table [assets]")
    if is_first:
        changes(Engine(), config)
    return config


def decode_text(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif b"\0" in data[:64]:
        encoding = "utf-16-be" if data[:64].index(b"\0") % 2 == 0 else "utf-16-le"
    else:
        encoding = "utf-8"
    # A byte of some code page is harmless in a comment, and is refused later in a value.
    return data.decode(encoding, errors="replace").lstrip("\ufeff").rstrip("\x1a\0")
