"""A request's signature: HMAC-SHA256 over its host, path and query."""

import base64
import hmac
import re
from collections.abc import Iterator
from datetime import UTC, datetime
from typing import NamedTuple
from urllib.parse import parse_qsl, quote, quote_plus

from tapebook.gateway.api.errors import quoted
from tapebook.gateway.api.signed.errors import INVALID_REQUEST, UNAUTHORIZED, failure

QUERY_FIELDS_MAX = 200

_FIELDS = ("AccessKey", "SignatureMethod", "SignatureVersion", "Timestamp", "Signature")
_FIXED = {"SignatureMethod": "HmacSHA256", "SignatureVersion": "1"}
_TIMESTAMP = re.compile(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d{1,9})?(Z|[+-]\d\d:\d\d)?", re.ASCII)

Query = list[tuple[str, str]]


def read_query(text: bytes) -> Query:
    try:
        return parse_qsl(text.decode(), True, errors="strict", max_num_fields=QUERY_FIELDS_MAX)
    except ValueError:
        cause = f"the query must be UTF-8, with up to {QUERY_FIELDS_MAX} fields"
        raise failure(INVALID_REQUEST, cause) from None


class Signature(NamedTuple):
    """What a request claims. `time` is in seconds since 1970."""

    access_key: str
    time: float
    digest: str
    host: str
    path: str
    query: Query

    def check(self, secret_key: str) -> None:
        """Raises an error that shows the text to sign, which holds no secret."""
        for text in self._texts():
            right = base64.b64encode(hmac.digest(secret_key.encode(), text.encode(), "sha256"))
            if hmac.compare_digest(right, self.digest.encode()):
                return
        cause = f"Signature: it does not match; the text to sign is {next(self._texts())!r}"
        raise failure(UNAUTHORIZED, cause)

    def _texts(self) -> Iterator[str]:
        """The right text, then the variants that signers make: no port, or `+` for a space."""
        pairs = sorted(pair for pair in self.query if pair[0] != "Signature")
        host = self.host.lower()
        for encode in (quote, quote_plus):
            line = "&".join(f"{encode(name, '')}={encode(value, '')}" for name, value in pairs)
            yield f"GET\n{host}\n{self.path}\n{line}"
            yield f"GET\n{re.sub(r':[0-9]+$', '', host)}\n{self.path}\n{line}"


def read_signature(host: str, path: str, query: Query) -> Signature | None:
    """None if the request does not claim to be signed."""
    given = [pair for pair in query if pair[0] in _FIELDS]
    fields = dict(given)
    if not fields:
        return None
    if len(fields) < len(given):
        raise failure(UNAUTHORIZED, "a field of the signature is in the query twice")
    for name in _FIELDS:
        if not fields.get(name):
            raise failure(UNAUTHORIZED, f"{name}: is missing from the query")
        if fields[name] != _FIXED.get(name, fields[name]):
            raise failure(UNAUTHORIZED, f"{name}: must be {_FIXED[name]}")
    digest = fields["Signature"].replace(" ", "+")  # Base64 that was not percent-encoded
    return Signature(fields["AccessKey"], _seconds(fields["Timestamp"]), digest, host, path, query)


def _seconds(timestamp: str) -> float:
    try:
        if _TIMESTAMP.fullmatch(timestamp):
            moment = datetime.fromisoformat(timestamp)
            return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    except ValueError:
        pass
    cause = f"Timestamp: {quoted(timestamp)} is not a UTC time such as 2017-05-11T16:22:06"
    raise failure(UNAUTHORIZED, cause)
