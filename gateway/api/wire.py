"""JSON as it is sent. A number with a point or an exponent keeps its digits, as `Raw`."""
# Compiled by mypyc.

from typing import Any, Final

import msgspec
from msgspec import Raw

from tapebook.gateway.api.errors import RpcError, invalid

_BYTE_ORDER_MARK: Final = b"\xef\xbb\xbf"
_decode: Final = msgspec.json.Decoder(float_hook=Raw).decode
_encode: Final = msgspec.json.Encoder().encode


def decode(body: bytes) -> Any:
    """Raises error 1."""
    try:
        return _decode(body[3:] if body.startswith(_BYTE_ORDER_MARK) else body)
    except RecursionError:
        raise invalid("the JSON is nested too deeply") from None
    except (ValueError, msgspec.DecodeError) as error:
        raise invalid(f"the body is not valid JSON: {error}") from None


def encode(value: object) -> bytes:
    try:
        return _encode(value)
    except RecursionError:
        raise invalid("the JSON is nested too deeply") from None


def result_reply(call_id: object, result: object) -> bytes:
    return encode({"error": None, "result": result, "id": call_id})


def error_reply(call_id: object, error: RpcError) -> bytes:
    return encode({"error": error.to_json(), "result": None, "id": call_id})


def id_of(call: object) -> object:
    """The id to echo, in a form that is sure to encode."""
    if not isinstance(call, dict):
        return None
    call_id = call.get("id")
    if isinstance(call_id, (dict, list)):
        try:
            return Raw(encode(call_id))
        except RpcError:
            return None
    return call_id


def result_of(reply: bytes) -> Any:
    """The result in a reply of our own, or its error raised."""
    parsed = decode(reply)
    if parsed["error"] is not None:
        raise RpcError(**parsed["error"])
    return parsed["result"]


def number_text(value: object) -> str:
    """The digits of a decimal that came as a string or as a JSON number."""
    if isinstance(value, str):
        return value
    if isinstance(value, Raw):
        return bytes(value).decode()
    if type(value) is int:
        return str(value)
    raise ValueError("must be a decimal number")
