"""A call's named fields, and its signature: the hex HMAC-SHA256 of all the others."""
# Compiled by mypyc.

import hmac
from binascii import hexlify
from typing import Any, Final
from urllib.parse import quote, unquote_plus

from tapebook.engine.accounts.keys import ApiKey
from tapebook.engine.money import parse_decimal
from tapebook.gateway.api.binance import errors
from tapebook.gateway.api.binance.errors import failure, missing
from tapebook.gateway.api.binance.parameters import in_microseconds
from tapebook.gateway.api.errors import RpcError, quoted
from tapebook.gateway.api.keys.keeper import KeyKeeper
from tapebook.gateway.api.methods import wall_time
from tapebook.gateway.api.public.gate import Gate
from tapebook.gateway.api.wire import encode, number_text

FIELDS_MAX: Final = 200
WINDOW_MILLISECONDS: Final = 5_000
WINDOW_MILLISECONDS_MAX: Final = 60_000
AHEAD_MILLISECONDS_MAX: Final = 1_000

Fields = dict[str, Any]


class Claim:
    """What a call says of itself. `text` is what its client should have signed."""

    def __init__(self, access_key: str, fields: Fields, text: str) -> None:
        self.access_key = access_key
        self.fields = fields
        self.text = text
        self.is_proven = False

    def variants(self) -> list[str]:
        """What some clients sign instead."""
        return []

    def key(self, gate: Gate) -> ApiKey:
        key = gate.host.state.keys.by_access_key.get(self.access_key)
        if key is None:
            cause = "there is no such key, or it is revoked" if self.access_key else "none is given"
            raise failure(errors.BAD_KEY, f"the API key: {cause}")
        if not self.is_proven:
            _check_time(gate, self.fields)
            self._check_signature(gate.keeper, key)
            self.is_proven = True
        return key

    def _check_signature(self, keeper: KeyKeeper, key: ApiKey) -> None:
        given = self.fields.get("signature")
        if not isinstance(given, str) or not given:
            raise missing("signature")
        digest = given.lower().encode()
        if not _matches(keeper.sign(key, self.text), digest) and not any(
            _matches(keeper.sign(key, each), digest) for each in self.variants()
        ):
            raise failure(errors.BAD_SIGNATURE, f"the text to sign is {self.text!r}")


class FormClaim(Claim):
    """Of an HTTP request. What is in its query wins over what is in its body."""

    def __init__(self, access_key: str, query: bytes, body: bytes) -> None:
        try:
            in_query, in_body = query.decode(), body.decode()
            self._parts = (_without_signature(in_query), _without_signature(in_body))
            fields = _read_form(in_body or in_query)
            if in_body and in_query:
                fields.update(_read_form(in_query))
        except UnicodeError:
            raise failure(errors.ILLEGAL_CHARACTERS, "the parameters must be UTF-8") from None
        super().__init__(access_key, fields, self._parts[0] + self._parts[1])

    def variants(self) -> list[str]:
        # Decoded, an encoded & or = would let one parameter swallow the next.
        is_plain = "%26" not in self.text and "%3d" not in self.text.lower()
        return ["".join([unquote_plus(each) for each in self._parts])] if is_plain else []


class SocketClaim(Claim):
    """Of a call on the WebSocket API, whose fields are signed in the order of their names."""

    def __init__(self, fields: Fields) -> None:
        if len(fields) > FIELDS_MAX:
            raise _too_many_fields()
        self._pairs = [
            (name, _text_of(fields[name])) for name in sorted(fields) if name != "signature"
        ]
        text = "&".join([f"{name}={value}" for name, value in self._pairs])
        access_key = fields.get("apiKey")
        is_plain = text.count("&") < len(self._pairs) == text.count("=")
        super().__init__(access_key if isinstance(access_key, str) else "", fields, text)
        if not is_plain:
            self.text = self.variants()[0]

    def variants(self) -> list[str]:
        return ["&".join([f"{quote(name, '')}={quote(value, '')}" for name, value in self._pairs])]


def _text_of(value: object) -> str:
    return value if isinstance(value, str) else encode(value).decode()


def _matches(right: bytes, given_hex: bytes) -> bool:
    return hmac.compare_digest(hexlify(right), given_hex)


def _read_form(text: str) -> Fields:
    fields: Fields = {}
    if not text:
        return fields
    pairs, is_encoded = text.split("&"), "%" in text or "+" in text
    if len(pairs) > FIELDS_MAX:
        raise _too_many_fields()
    for pair in pairs:
        name, _, value = pair.partition("=")
        if is_encoded:
            name, value = unquote_plus(name, errors="strict"), unquote_plus(value, errors="strict")
        if name and name in fields:
            raise failure(errors.DUPLICATE_PARAMETER, f"{quoted(name)} is given twice")
        fields[name] = value
    return fields


def _too_many_fields() -> RpcError:
    message = "Too many parameters sent for this endpoint."
    return RpcError(errors.DUPLICATE_PARAMETER, message, f"a call has up to {FIELDS_MAX}")


def _without_signature(text: str) -> str:
    if text.startswith("signature="):
        return text.partition("&")[2]
    start = text.find("&signature=")
    if start < 0:
        return text
    end = text.find("&", start + 1)
    return text[:start] if end < 0 else text[:start] + text[end:]


def _check_time(gate: Gate, fields: Fields) -> None:
    sent = in_microseconds(_number(fields, "timestamp", 0))
    window = (
        _number(fields, "recvWindow", 3) if fields.get("recvWindow") else WINDOW_MILLISECONDS * 1000
    )
    if window > WINDOW_MILLISECONDS_MAX * 1000:
        bound = f"Cannot be greater than {WINDOW_MILLISECONDS_MAX}."
        raise RpcError(errors.MISSING, f"'recvWindow' contains unexpected value. {bound}")
    age = wall_time() - sent
    if age <= -AHEAD_MILLISECONDS_MAX * 1000:
        message = (
            f"Timestamp for this request was {AHEAD_MILLISECONDS_MAX}ms ahead of the server's time."
        )
        raise RpcError(errors.BAD_TIMESTAMP, message, f"it is {-age // 1000} ms ahead")
    window = min(window, gate.timestamp_seconds * 1_000_000)
    if age > window:
        raise failure(
            errors.BAD_TIMESTAMP, f"it is {age // 1000} ms old, and may be {window // 1000}"
        )


def _number(fields: Fields, name: str, places: int) -> int:
    try:
        number = parse_decimal(number_text(fields.get(name)), places)
    except ValueError:
        raise missing(name) from None
    if number < 0:
        raise missing(name)
    return number
