"""Signing for the public API, and a blocking client of it."""

import base64
import hmac
from datetime import UTC, datetime
from typing import Any, Self
from urllib.parse import quote, urlencode

import httpx
import msgspec

from tapebook.tools.client.backend import checked_url
from tapebook.tools.client.errors import ConnectionFailed
from tapebook.tools.client.wire import Reply, plain, refuse_floats

_encode = msgspec.json.Encoder(decimal_format="number").encode


def signed_url(url: str, access_key: str, secret_key: str, *, at: datetime | None = None) -> str:
    """`url` with the query that signs a request to it, now or `at` another time."""
    parsed = checked_url(url)
    params = [
        *parsed.params.multi_items(),
        ("AccessKey", access_key),
        ("SignatureMethod", "HmacSHA256"),
        ("SignatureVersion", "1"),
        ("Timestamp", (at or datetime.now(UTC)).astimezone(UTC).strftime("%Y-%m-%dT%H:%M:%S")),
    ]
    query = urlencode(sorted(params), quote_via=quote)
    text = "\n".join(["GET", parsed.netloc.decode(), parsed.path, query])
    signature = base64.b64encode(hmac.digest(secret_key.encode(), text.encode(), "sha256"))
    return str(parsed.copy_with(query=f"{query}&Signature={quote(signature, safe='')}".encode()))


class SignedClient:
    """`url` is the web port's. Market data needs no key. It never sends a call twice."""

    def __init__(
        self,
        url: str = "http://127.0.0.1:8000/",
        access_key: str = "",
        secret_key: str = "",
        *,
        timeout: float = 10,
    ) -> None:
        self._url = str(checked_url(url).join("/api/endpoint"))
        self._key = (access_key, secret_key)
        self._http = httpx.Client(timeout=timeout, headers={"Content-Type": "application/json"})

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._http.close()

    def call(self, method: str, /, **params: object) -> Any:
        """The result as JSON, with a `Decimal` for each number that has a point."""
        refuse_floats(params.values())
        body = _encode({"jsonrpc": "2.0", "id": 1, "method": method, "params": params})
        url = signed_url(self._url, *self._key) if self._key[0] else self._url
        try:
            response = self._http.post(url, content=body)
            reply = msgspec.json.decode(response.content, type=Reply)
        except httpx.HTTPError as error:
            raise ConnectionFailed(f"cannot reach {self._url}: {error}") from None
        except msgspec.DecodeError:
            text = f"{self._url} did not answer as the signed API (HTTP {response.status_code})"
            raise ConnectionFailed(text) from None
        if failure := reply.failure(response.status_code):
            raise failure
        return plain(bytes(reply.result))
