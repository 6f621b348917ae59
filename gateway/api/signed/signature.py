"""A request's signature: HMAC-SHA256 over its host, path and query."""
# Compiled by mypyc.

import base64
import hmac
import math
import re
from collections.abc import Callable
from datetime import UTC, datetime
from functools import lru_cache, partial
from urllib.parse import quote, unquote_to_bytes

from tapebook.engine.accounts.keys import ApiKey
from tapebook.engine.terms import MICROSECONDS
from tapebook.gateway.api.errors import quoted
from tapebook.gateway.api.methods import wall_time
from tapebook.gateway.api.public.gate import Gate
from tapebook.gateway.api.signed.errors import INVALID_REQUEST, UNAUTHORIZED, failure

QUERY_FIELDS_MAX = 200
# A signature covers no body, so a busy key sends the same one all through a second.
_REMEMBERED, _REMEMBERED_BYTES = 4_096, 512

SIGNATURE_FIELDS = ("AccessKey", "SignatureMethod", "SignatureVersion", "Timestamp", "Signature")
_FIXED = {"SignatureMethod": "HmacSHA256", "SignatureVersion": "1"}
_PLAIN = re.compile(r"[\w.:-]*", re.ASCII)
_PORT = re.compile(r":[0-9]+$")
_TIMESTAMP = re.compile(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d{1,9})?(Z|[+-]\d\d:\d\d)?", re.ASCII)

Query = list[tuple[str, str]]


def read_query(host: bytes, path: bytes, text: bytes) -> "tuple[Query, Signature | None]":
    """The call's own fields, and the signature if it claims to have one."""
    read = _recall if len(host) + len(text) <= _REMEMBERED_BYTES else _read
    return read(host, path, text)


def _read(host: bytes, path: bytes, text: bytes) -> "tuple[Query, Signature | None]":
    query = _read_fields(text)
    own = [pair for pair in query if pair[0] not in SIGNATURE_FIELDS]
    return own, _read_signature(host, path, query)


_recall = lru_cache(_REMEMBERED)(_read)


def _read_fields(text: bytes) -> Query:
    fields = text.split(b"&")
    try:
        if len(fields) <= QUERY_FIELDS_MAX:
            return [_read_field(each) for each in fields if each]
    except ValueError:
        pass
    raise failure(INVALID_REQUEST, f"the query must be UTF-8, with up to {QUERY_FIELDS_MAX} fields")


def _read_field(field: bytes) -> tuple[str, str]:
    name, _, value = field.partition(b"=")
    return _unquote(name), _unquote(value)


def _unquote(text: bytes) -> str:
    text = text.replace(b"+", b" ")
    return (unquote_to_bytes(text) if b"%" in text else text).decode()


def _quote(text: str) -> str:
    # What nearly every signed query holds, and the library takes ten times as long for.
    return text.replace(":", "%3A") if _PLAIN.fullmatch(text) else quote(text, "")


class Signature:
    """What a request claims. `time` is in seconds since 1970."""

    def __init__(self, fields: dict[str, str], host: str, path: str, query: Query) -> None:
        self.access_key = fields["AccessKey"]
        self.time = _seconds(fields["Timestamp"])
        self.is_proven = False
        self._digest = fields["Signature"].replace(" ", "+")  # Base64 that was not percent-encoded
        self._host = host.lower()
        self._path = path
        self._query = query

    def check(self, sign: Callable[[str], bytes]) -> None:
        """Raises an error that shows the text to sign, which holds no secret."""
        pairs = sorted([pair for pair in self._query if pair[0] != "Signature"])
        line = "&".join([f"{_quote(name)}={_quote(value)}" for name, value in pairs])
        # The variants that signers make: no port, or `+` for a space.
        for host in (self._host, _PORT.sub("", self._host)):
            for variant in (line, line.replace("%20", "+")):
                right = sign(f"GET\n{host}\n{self._path}\n{variant}")
                if hmac.compare_digest(base64.b64encode(right), self._digest.encode()):
                    self.is_proven = True
                    return
        text = f"GET\n{self._host}\n{self._path}\n{line}"
        raise failure(UNAUTHORIZED, f"Signature: it does not match; the text to sign is {text!r}")


def _read_signature(host: bytes, path: bytes, query: Query) -> Signature | None:
    given = [pair for pair in query if pair[0] in SIGNATURE_FIELDS]
    fields = dict(given)
    if not fields:
        return None
    if len(fields) < len(given):
        raise failure(UNAUTHORIZED, "a field of the signature is in the query twice")
    for name in SIGNATURE_FIELDS:
        if not fields.get(name):
            raise failure(UNAUTHORIZED, f"{name}: is missing from the query")
        if fields[name] != _FIXED.get(name, fields[name]):
            raise failure(UNAUTHORIZED, f"{name}: must be {_FIXED[name]}")
    return Signature(fields, host.decode("latin-1"), path.decode("latin-1"), query)


def _seconds(timestamp: str) -> float:
    try:
        if _TIMESTAMP.fullmatch(timestamp):
            moment = datetime.fromisoformat(timestamp)
            return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    except ValueError:
        pass
    cause = f"Timestamp: {quoted(timestamp)} is not a UTC time such as 2017-05-11T16:22:06"
    raise failure(UNAUTHORIZED, cause)


def authenticate(gate: Gate, signature: Signature) -> ApiKey:
    off, most = (
        abs(wall_time() / MICROSECONDS - signature.time),
        gate.timestamp_seconds,
    )
    if off > most:
        cause = f"Timestamp: it is {math.ceil(off)} s off the server's clock"
        raise failure(UNAUTHORIZED, f"{cause}, and may be {most} s off")
    key = key_in_force(gate, signature.access_key)
    if not signature.is_proven:
        signature.check(partial(gate.keeper.sign, key))
    return key


def key_in_force(gate: Gate, access_key: str) -> ApiKey:
    key = gate.host.state.keys.by_access_key.get(access_key)
    if key is None:
        raise failure(UNAUTHORIZED, "AccessKey: there is no such key, or it is revoked")
    return key
