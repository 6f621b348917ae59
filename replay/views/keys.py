"""Keys that sort by their parts. No key of whole parts begins another with different ones."""
# Compiled by mypyc.

from typing import Final

NUMBER_BYTES: Final = 8
NUMBER_MAX: Final = 2**64 - 1
# Sorts after whatever can follow a prefix: a name's length, or a few numbers.
AFTER: Final = b"\xff" * 32
LAST: Final = NUMBER_MAX.to_bytes(NUMBER_BYTES)

Parts = tuple[int | str, ...]


def number_key(number: int) -> bytes:
    return number.to_bytes(NUMBER_BYTES, "big")


def key_of(parts: Parts) -> bytes:
    key = b""
    for part in parts:
        if isinstance(part, str):
            name = part.encode()
            key += len(name).to_bytes(1, "big") + name
        else:
            key += number_key(part)
    return key


def number_at(key: bytes, start: int) -> int:
    return int.from_bytes(key[start : start + NUMBER_BYTES], "big")


def name_at(key: bytes, start: int) -> str:
    return key[start + 1 : start + 1 + key[start]].decode()
