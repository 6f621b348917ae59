"""What every request must pass before its route: its size, and its address's rates."""

import math
from typing import Any

import trio
from quart import Quart, Response, abort, request
from quart.wrappers.base import BaseRequestWebsocket
from quart_trio.wrappers import TrioRequest

from tapebook.gateway.api.errors import unavailable
from tapebook.gateway.config.schema import Config
from tapebook.gateway.console.guard import authorization_of
from tapebook.gateway.console.replies import error_response
from tapebook.gateway.net.access import bears_token
from tapebook.gateway.net.clients import Proxies, RateLimiter
from tapebook.gateway.net.http import BODY_BYTES_MAX
from tapebook.gateway.net.http2 import HEAD_BYTES_MAX, MESSAGE_BYTES_MAX

WRONG_TOKENS_BURST = 30
WRONG_TOKENS_PER_SECOND = 1
PAGES_BURST = 400
PAGES_PER_SECOND = 200

# The signed API has limits of its own, and a probe that got 429 would take a good node away.
_UNCOUNTED = ("/api/endpoint", "/healthz", "/readyz")


def client_address(proxies: Proxies, asked: BaseRequestWebsocket) -> str:
    peer = (asked.scope.get("client") or ("",))[0]
    return proxies.client(peer, ",".join(asked.headers.getlist("X-Forwarded-For")))


def mount(app: Quart, config: Config) -> None:
    proxies = Proxies(config.web.trusted_proxies)
    guesses = RateLimiter(WRONG_TOKENS_PER_SECOND, WRONG_TOKENS_BURST)
    pages = RateLimiter(PAGES_PER_SECOND, PAGES_BURST)

    def is_operator(headers: Any) -> bool:
        return bears_token(authorization_of(headers), config.rpc.token)

    class BoundedRequest(TrioRequest):
        # Quart stores a body as it arrives, before any route can look at who sent it.
        def __init__(self, *parts: Any, **options: Any) -> None:
            _, _, path, _, headers, *_ = parts
            may_be_large = path not in _UNCOUNTED and is_operator(headers)
            options["max_content_length"] = BODY_BYTES_MAX if may_be_large else MESSAGE_BYTES_MAX
            super().__init__(*parts, **options)

    app.request_class = BoundedRequest

    @app.before_request
    async def admit() -> Response | None:
        # Hypercorn bounds only the part of a head that it has to wait with.
        sizes = (len(name) + len(value) for name, value in request.scope["headers"])
        if len(request.query_string) + sum(sizes) > HEAD_BYTES_MAX:
            abort(431)
        if request.path in _UNCOUNTED:
            return None
        address, now = client_address(proxies, request), trio.current_time()
        if not request.headers.get("Authorization", "").lower().startswith("bearer"):
            return _too_many("requests", pages.take(address, now))
        # The right token must wait too, or its answer would give it away to one who is guessing.
        seconds = guesses.take(address, now)
        if not seconds and is_operator(request.headers):
            guesses.take(address, now, -1)
        return _too_many("wrong tokens", seconds)


def _too_many(what: str, seconds: float) -> Response | None:
    if not seconds:
        return None
    error = unavailable(f"this address has sent too many {what}")
    return error_response(429, error, {"Retry-After": str(math.ceil(seconds))})
