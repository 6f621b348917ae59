"""Asks outside servers for prices, and trusts none of them to be quick, small or right."""

import logging
import time
import zlib
from contextlib import suppress
from email.utils import parsedate_to_datetime
from fractions import Fraction
from urllib.parse import urlsplit

import httpx
import trio

from tapebook.engine.money import parse_decimal
from tapebook.engine.terms import INDEX_PREC
from tapebook.gateway.api.errors import RpcError, quoted
from tapebook.gateway.api.wire import decode, number_text
from tapebook.gateway.config.indexes import SourceSettings
from tapebook.gateway.node.indexes.prices import Quote, weighted_mean

REPLY_SECONDS_MAX = 3.0
REPLY_BYTES_MAX = 256 * 2**10
REDIRECTS_MAX = 3
REST_SECONDS_MAX = 3_600
_TOO_LONG = f"its reply is over {REPLY_BYTES_MAX} bytes"
_ANY_HEADER = 32  # gzip's or zlib's

logger = logging.getLogger(__name__)
logging.getLogger("httpx").setLevel(logging.WARNING)  # it logs URLs, which may hold keys


def new_client() -> httpx.AsyncClient:
    headers = {"Accept": "application/json", "Accept-Encoding": "gzip"}
    return httpx.AsyncClient(headers=headers, timeout=None, limits=httpx.Limits())


class Poller:
    def __init__(self, client: httpx.AsyncClient, seconds_max: float = REPLY_SECONDS_MAX) -> None:
        self._client = client
        self._seconds_max = seconds_max
        self._failing: set[tuple[str, SourceSettings]] = set()
        self._resting_until: dict[str, float] = {}

    async def price(self, name: str, sources: tuple[SourceSettings, ...]) -> int:
        """The index's price by those of its sources that answer well, or 0."""
        quotes: list[Quote] = []

        async def ask(number: int, source: SourceSettings) -> None:
            # Only the host is logged, and only when the source starts or stops failing.
            place = f"indexes.{name}.sources[{number}] at {urlsplit(source.url).hostname}"
            try:
                price = _price_in(await self._fetch(source.url), source.path)
            except ValueError as error:
                if (name, source) not in self._failing:
                    logger.warning("%s is left out: %s", place, error)
                self._failing.add((name, source))
                return
            if (name, source) in self._failing:
                logger.info("%s answers again", place)
            self._failing.discard((name, source))
            quotes.append(Quote(price, Fraction(source.weight)))

        async with trio.open_nursery() as nursery:
            for number, source in enumerate(sources):
                nursery.start_soon(ask, number, source)
        return weighted_mean(quotes)

    async def _fetch(self, url: str) -> bytes:
        if trio.current_time() < self._resting_until.get(url, 0):
            raise ValueError("it has asked not to be called for now")
        with trio.move_on_after(self._seconds_max):
            response, body = await self._get(httpx.URL(url))
            for _ in range(REDIRECTS_MAX):
                if response.next_request is not None:
                    response, body = await self._get(
                        _redirected(response.url, response.next_request.url)
                    )
            if response.status_code == httpx.codes.OK:
                return _unpacked(body, response.headers.get("Content-Encoding", "").lower())
            rest = _rest_seconds(response.headers.get("Retry-After", ""))
            self._resting_until[url] = trio.current_time() + rest
            raise ValueError(f"its HTTP status is {response.status_code}")
        raise ValueError(f"it did not answer within {self._seconds_max:g} s")

    async def _get(self, url: httpx.URL) -> tuple[httpx.Response, bytes]:
        body = bytearray()
        with trio.CancelScope() as scope:
            try:
                async with self._client.stream("GET", url) as response:
                    async for chunk in response.aiter_raw():
                        body += chunk
                        if len(body) > REPLY_BYTES_MAX:
                            scope.cancel()  # a `break` would leave httpx's generators open
            except Exception as error:  # whatever a source causes, it must not stop the leader
                raise ValueError(f"the request failed ({type(error).__name__})") from None
        if len(body) > REPLY_BYTES_MAX:
            raise ValueError(_TOO_LONG)
        return response, bytes(body)


def _redirected(old: httpx.URL, new: httpx.URL) -> httpx.URL:
    if new.host != old.host or new.scheme not in ("https", old.scheme):
        raise ValueError("it redirects to another host, or away from https")
    return new


def _unpacked(body: bytes, encoding: str) -> bytes:
    """Here, and not by httpx, which would unpack a small reply to any size."""
    if encoding in ("", "identity"):
        return body
    try:
        body = zlib.decompressobj(zlib.MAX_WBITS | _ANY_HEADER).decompress(
            body, REPLY_BYTES_MAX + 1
        )
    except zlib.error:
        raise ValueError(f"its reply cannot be unpacked from {quoted(encoding)}") from None
    if len(body) > REPLY_BYTES_MAX:
        raise ValueError(_TOO_LONG)
    return body


def _rest_seconds(retry_after: str) -> float:
    """It is a number of seconds, or a date."""
    with suppress(ValueError, OverflowError):
        if retry_after.isdigit():
            return min(int(retry_after), REST_SECONDS_MAX)
        return min(parsedate_to_datetime(retry_after).timestamp() - time.time(), REST_SECONDS_MAX)
    return 0


def _price_in(body: bytes, path: str | tuple[str, ...]) -> int:
    steps = path.split(".") if isinstance(path, str) and path else path
    try:
        value = decode(body)
        for step in steps:
            value = value[int(step)] if isinstance(value, list) else value[step]
    except RpcError:
        raise ValueError("its reply is not JSON") from None
    except (LookupError, TypeError, ValueError):
        raise ValueError(f"its reply has nothing at {quoted('.'.join(steps))}") from None
    try:
        price = parse_decimal(number_text(value), INDEX_PREC)
    except ValueError as error:
        raise ValueError(f"its price {error}") from None
    if price <= 0:
        raise ValueError("its price is not above 0")
    return price
