"""msgpack with integers of any size: 64 bits hold only 18 coins at 18 decimals."""

from typing import Any

import msgpack
import msgspec

_BIG_INTEGER = 1
_pack_quickly = msgspec.msgpack.Encoder().encode


def pack(value: object) -> bytes:
    try:
        return _pack_quickly(value)  # the same bytes, in a third of the time
    except OverflowError:
        packed: bytes = msgpack.packb(value, default=_pack_big_integer)
        return packed


def unpack(data: bytes | memoryview) -> Any:
    """Arrays come back as tuples. Raises ValueError."""
    try:
        return msgpack.unpackb(data, use_list=False, ext_hook=_unpack_big_integer)
    except (msgpack.UnpackException, TypeError) as error:
        raise ValueError(f"bad msgpack: {error!r}") from None


def _pack_big_integer(value: object) -> msgpack.ExtType:
    if not isinstance(value, int):
        raise TypeError(f"cannot store a {type(value).__name__}")
    return msgpack.ExtType(_BIG_INTEGER, value.to_bytes(value.bit_length() // 8 + 1, signed=True))


def _unpack_big_integer(code: int, data: bytes) -> int:
    if code != _BIG_INTEGER:
        raise ValueError(f"unknown msgpack extension {code}")
    return int.from_bytes(data, signed=True)
