"""The two clients of the backend API: one blocks, and one is for trio."""

import time
from collections.abc import Sequence
from typing import Any, Self, TypeVar

import httpx
import trio

from tapebook.tools.client.calls import raw
from tapebook.tools.client.errors import CallError
from tapebook.tools.client.request import Request
from tapebook.tools.client.wire import Call

DEFAULT_URL = "http://127.0.0.1:8080/"

Result = TypeVar("Result")


def checked_url(url: str) -> httpx.URL:
    try:
        parsed = httpx.URL(url)
        if parsed.scheme in ("http", "https") and parsed.host and (parsed.port or 0) < 2**16:
            return parsed
    except (httpx.InvalidURL, UnicodeError):
        pass
    raise ValueError(f"{url!r} is not a URL such as {DEFAULT_URL}")


def _http_options(url: str, token: str, timeout: float) -> dict[str, Any]:
    checked_url(url)
    if not (token.isascii() and token.isprintable()) or " " in token:
        raise ValueError("the token must be printable ASCII with no spaces")
    headers = {"Content-Type": "application/json"}
    if token:
        headers["Authorization"] = f"Bearer {token}"
    # A proxy that the environment names must not get the operator's token.
    # The environment's proxies must not see the token, but its SSL_CERT_FILE counts.
    trusted = httpx.create_ssl_context() if url.lower().startswith("https:") else True
    return {"headers": headers, "timeout": timeout, "verify": trusted, "trust_env": False}


def _only(outcomes: list[Result | CallError]) -> Result:
    if isinstance(outcomes[0], CallError):
        raise outcomes[0]
    return outcomes[0]


class Client:
    """With no answer in `timeout` seconds, or error 3 or 5, it tries up to `retries` more times.

    Every attempt has the same Idempotency-Key: `key`, or else a random one.
    """

    def __init__(
        self, url: str = DEFAULT_URL, *, token: str = "", timeout: float = 10, retries: int = 5
    ) -> None:
        self._http = httpx.Client(**_http_options(url, token, timeout))
        self._url = url
        self._retries = retries

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._http.close()

    def call(self, method: str, *params: object, key: str | None = None) -> Any:
        """Any method's result, as plain JSON."""
        return self.send(raw(method, *params), key=key)

    def send(self, call: Call[Result], *, key: str | None = None) -> Result:
        return _only(self.batch([call], key=key))

    def batch(
        self, calls: Sequence[Call[Result]], *, key: str | None = None
    ) -> list[Result | CallError]:
        """Up to 1,000 calls, done in order. One that fails gives its error, and stops no other."""
        request = Request(calls, key, self._retries)
        for pause in request.pauses():
            time.sleep(pause)
            try:
                response = self._http.post(self._url, content=request.body, headers=request.headers)
                request.answer(response)
            except httpx.HTTPError as error:
                request.fail(self._url, error)
        return request.outcomes()


class AsyncClient:
    """`Client`, for trio. Several tasks may share one."""

    def __init__(
        self, url: str = DEFAULT_URL, *, token: str = "", timeout: float = 10, retries: int = 5
    ) -> None:
        self._http = httpx.AsyncClient(**_http_options(url, token, timeout))
        self._url = url
        self._retries = retries

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.aclose()

    async def aclose(self) -> None:
        await self._http.aclose()

    async def call(self, method: str, *params: object, key: str | None = None) -> Any:
        return await self.send(raw(method, *params), key=key)

    async def send(self, call: Call[Result], *, key: str | None = None) -> Result:
        return _only(await self.batch([call], key=key))

    async def batch(
        self, calls: Sequence[Call[Result]], *, key: str | None = None
    ) -> list[Result | CallError]:
        request = Request(calls, key, self._retries)
        for pause in request.pauses():
            await trio.sleep(pause)
            try:
                sent = self._http.post(self._url, content=request.body, headers=request.headers)
                request.answer(await sent)
            except httpx.HTTPError as error:
                request.fail(self._url, error)
        return request.outcomes()
