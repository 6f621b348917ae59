"""What a request must pass before the app sees it: its address's rates, and the operator's token.

All of that is decided on its head, so that a stranger can make no one store a large body.
"""

import math
from functools import partial

import trio
from quart import Quart

from tapebook.gateway.api import replies
from tapebook.gateway.config.schema import Config
from tapebook.gateway.net.access import bears_token, check_access
from tapebook.gateway.net.asgi import answer_by
from tapebook.gateway.net.http import HttpError, Request
from tapebook.gateway.net.limits import BODY_BYTES_MAX, PUBLIC_BODY_BYTES_MAX, RateLimiter

WRONG_TOKENS_BURST = 30
WRONG_TOKENS_PER_SECOND = 1
PAGES_BURST = 400
PAGES_PER_SECOND = 200
# They have no rate: a probe that got 429 would take a good node away.
PROBES = (b"/healthz", b"/readyz")


class Pages:
    refuse = staticmethod(replies.refuse)

    def __init__(self, app: Quart, config: Config) -> None:
        self._app = app
        self._token = config.rpc.token
        self._metrics_token = config.web.metrics_token
        self._has_rpc = bool(config.rpc.token) and config.web.rpc
        self._guesses = RateLimiter(WRONG_TOKENS_PER_SECOND, WRONG_TOKENS_BURST)
        self._pages = RateLimiter(PAGES_PER_SECOND, PAGES_BURST)

    def admit(self, request: Request) -> int:
        if request.path in PROBES:
            return PUBLIC_BODY_BYTES_MAX
        # The app would merge doubled slashes, so its paths are matched as it would match them.
        parts = [each for each in request.path.split(b"/") if each]
        shown = request.header(b"authorization")
        is_scraper = parts == [b"metrics"] and bears_token(shown, self._metrics_token)
        is_operator = bears_token(shown, self._token)
        self._count(request.address, shown, is_operator or is_scraper)
        if parts[:1] == [b"rpc"] and self._has_rpc and request.method == b"POST":
            check_access(self._token, b"", shown, b"origin" in request.headers)
        elif parts[:2] == [b"console", b"operator"]:
            self._check_token(self._token, shown)
        elif parts == [b"metrics"] and not is_scraper:
            self._check_token(self._token or self._metrics_token, shown)
        return BODY_BYTES_MAX if is_operator else PUBLIC_BODY_BYTES_MAX

    def serve(self, request: Request) -> None:
        request.connection.rota.start_soon(partial(answer_by, self._app, request))

    def _check_token(self, token: str, shown: bytes) -> None:
        """With no token set no one is admitted, not even from loopback: that may be a proxy."""
        if not token:
            raise HttpError(403, "this is for the operator: set rpc.token to open it")
        # The operator's page is a web page, so here an Origin is no fault.
        check_access(token, b"", shown, False)

    def _count(self, address: str, shown: bytes, is_right: bool) -> None:
        now, is_guess = trio.current_time(), shown.lower().startswith(b"bearer")
        # The right token must wait too, or its answer would give it away to one who is guessing.
        if seconds := (self._guesses if is_guess else self._pages).take(address, now):
            cause = f"this address has sent too many {'wrong tokens' if is_guess else 'requests'}"
            raise HttpError(429, cause, ((b"Retry-After", b"%d" % math.ceil(seconds)),))
        if is_right:
            self._guesses.take(address, now, -1)
