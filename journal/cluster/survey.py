"""Asks each NATS server in turn what the one connection, to any of them, cannot tell.

nats-py does not say which server refused a login. And a server whose disk is full turns JetStream
off and leaves requests unanswered: only its greeting to a new connection shows that.
"""

import asyncio
import json
import ssl
from contextlib import closing, suppress
from typing import Any, NamedTuple
from urllib.parse import urlsplit

import nats.errors
from nats.aio.client import DEFAULT_CONNECT_TIMEOUT, Client

EVERY_SECONDS = 2
RECHECK_SECONDS = 5


class _Verdict(NamedTuple):
    refusal: str = ""
    lacks_jetstream: bool = False


class Survey:
    """It runs on the broker's loop. Other threads may read what it has found, by `host:port`."""

    def __init__(self) -> None:
        self.refusals: dict[str, str] = {}
        self.without_jetstream: list[str] = []
        self.all_refuse = asyncio.Event()
        self.is_wanted = asyncio.Event()

    async def run(self, options: dict[str, Any]) -> None:
        """Ask at once, and again whenever that is wanted or something was wrong."""
        urls = {urlsplit(url).netloc.rpartition("@")[2]: url for url in options["servers"]}
        while True:
            self.is_wanted.clear()
            verdicts = await asyncio.gather(*[_examine(url, options) for url in urls.values()])
            found = dict(zip(urls, verdicts, strict=True))
            self.refusals = {name: each.refusal for name, each in found.items() if each.refusal}
            self.without_jetstream = [name for name, each in found.items() if each.lacks_jetstream]
            if len(self.refusals) == len(urls):
                self.all_refuse.set()
            await asyncio.sleep(EVERY_SECONDS)
            is_well = all(each == _Verdict() for each in verdicts)
            with suppress(TimeoutError):
                await asyncio.wait_for(self.is_wanted.wait(), None if is_well else RECHECK_SECONDS)


async def _examine(url: str, options: dict[str, Any]) -> _Verdict:
    """A server that can't be reached gets no blame."""
    try:
        greeting = await asyncio.wait_for(_greeting(url), DEFAULT_CONNECT_TIMEOUT)
    except (OSError, ValueError):
        return _Verdict()
    return _Verdict(await _refusal(url, options), not greeting.get("jetstream"))


async def _greeting(url: str) -> dict[str, Any]:
    """It comes before TLS and the login, so nothing is sent for it."""
    address = urlsplit(url)
    reader, writer = await asyncio.open_connection(address.hostname, address.port or 4222)
    with closing(writer):
        line = await reader.readline()
    if not line.startswith(b"INFO {"):
        raise ValueError("this is no NATS server")
    return dict(json.loads(line.removeprefix(b"INFO ")))


async def _refusal(url: str, options: dict[str, Any]) -> str:
    async def ignore(error: Exception) -> None:
        pass

    client = Client()
    once: dict[str, Any] = {
        "error_cb": ignore,
        "allow_reconnect": False,
        "max_reconnect_attempts": 1,
        "reconnect_time_wait": 0,
    }
    # One tls:// URL binds the connection to TLS on every server, and so it binds this too.
    if any(each.startswith("tls:") for each in options["servers"]):
        url = urlsplit(url)._replace(scheme="tls").geturl()
    once["servers"] = [url]
    try:
        await client.connect(**options | once)
    except Exception as error:
        return reason_of(error) if is_refusal(error) else ""
    finally:
        with suppress(nats.errors.Error, OSError):
            await client.close()
    return ""


def is_refusal(error: Exception) -> bool:
    """Whether the two sides do not accept each other, so that trying again is no use."""
    is_tls = isinstance(error, ssl.SSLError | nats.errors.SecureConnWantedError)
    return is_tls or "authorization" in str(error).lower()


def reason_of(error: Exception | None) -> str:
    if isinstance(error, nats.errors.SecureConnWantedError):
        return "this node is set to use TLS, and the server offers none"
    text = getattr(error, "description", None) or str(error) or type(error).__name__
    return text.removeprefix("nats: ")
