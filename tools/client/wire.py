"""A call, and its way to JSON and back. It knows nothing of sockets."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, Generic, TypeVar

import msgspec

from tapebook.tools.client.errors import CallError, error_of

Result = TypeVar("Result", covariant=True)

_decode = msgspec.json.Decoder(float_hook=Decimal).decode


@dataclass(frozen=True)
class Call(Generic[Result]):
    """A method with its parameters, ready to send. `read` makes the result out of its JSON."""

    method: str
    params: tuple[object, ...]
    read: Callable[[bytes], Result]

    def to_json(self, call_id: int) -> dict[str, object]:
        refuse_floats(self.params)
        return {"method": self.method, "params": self.params, "id": call_id}


class _Error(msgspec.Struct):
    code: int
    message: str
    data: Any = None


class Reply(msgspec.Struct):
    """A reply of any of the three APIs, or a push, which has `method` and `params`."""

    result: msgspec.Raw = msgspec.Raw(b"null")
    error: _Error | None = None
    id: int | None = None
    method: str = ""
    params: msgspec.Raw = msgspec.Raw(b"[]")

    def failure(self, status: int = 200) -> CallError | None:
        error = self.error
        return None if error is None else error_of(error.code, error.message, error.data, status)


def plain(json: bytes) -> Any:
    """JSON as it is, with a `Decimal` for each number that has a point."""
    return _decode(json)


def typed(shape: Any) -> Callable[[bytes], Any]:
    return msgspec.json.Decoder(shape, float_hook=Decimal).decode


def refuse_floats(values: Iterable[object]) -> None:
    for value in values:
        if isinstance(value, float):
            raise TypeError(f"{value!r} is a float, which is not exact: use a Decimal or a string")
        if isinstance(value, dict):
            refuse_floats(value.values())
        elif isinstance(value, list | tuple):
            refuse_floats(value)
