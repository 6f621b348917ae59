"""Who a connection's user is: by an API key's token, or by the word of an outside service."""

import logging
import re
from collections.abc import AsyncGenerator
from contextlib import aclosing, suppress
from functools import partial
from typing import TYPE_CHECKING, Annotated, NamedTuple, cast

import msgspec
import trio

from tapebook.engine.accounts.keys import READ
from tapebook.engine.state import State
from tapebook.engine.terms import ID_MAX
from tapebook.gateway.api.errors import RpcError, timeout, unavailable
from tapebook.gateway.api.keys.keeper import KeyKeeper
from tapebook.gateway.api.wire import decode
from tapebook.gateway.config.websocket import WebSocketSettings
from tapebook.gateway.net.allowance import Turns
from tapebook.replay.master_key import TOKEN_FORM

if TYPE_CHECKING:
    import httpx

AUTHENTICATION_FAILED = 11
OUTSIDE_SECONDS_MAX = 3
OUTSIDE_CALLS_MAX = 64
OUTSIDE_REPLY_BYTES_MAX = 65_536
LOG_EVERY_SECONDS = 10

_CROWDED = "too many calls are waiting for the sign-in service"
_HEADER_VALUE = re.compile(r"[!-~]([ -~]*[!-~])?")

logger = logging.getLogger(__name__)


class Identity(NamedTuple):
    user: int
    access_key: str | None = None


class _Verdict(msgspec.Struct):
    code: int
    data: msgspec.Raw = msgspec.Raw(b"null")


class _Admitted(msgspec.Struct):
    user_id: Annotated[int, msgspec.Meta(ge=0, le=ID_MAX)]


def _refusal(cause: str) -> RpcError:
    return RpcError(AUTHENTICATION_FAILED, "authentication failed", cause)


def _message_in(body: bytes) -> str:
    with suppress(RpcError, TypeError, KeyError):
        if isinstance(message := decode(body)["message"], str) and message:
            return message
    return "the sign-in service refused"


class Authenticator:
    """Each way in raises error 11 for a refusal, and 3 or 5 if it could not find out."""

    def __init__(self, state: State, keeper: KeyKeeper, settings: WebSocketSettings) -> None:
        self._state = state
        self._keeper = keeper
        self._settings = settings
        self._turns = Turns(partial(timeout, _CROWDED), OUTSIDE_CALLS_MAX)
        self._client: httpx.AsyncClient | None = None
        self._starting = trio.Lock()
        self._next_log_time = 0.0

    async def by_token(self, token: str, address: str) -> Identity:
        key = self._keeper.key_of_token(self._state, token)
        if key is not None:
            if READ not in key.spec.permissions:
                raise _refusal("the key lacks the read permission")
            return Identity(key.spec.user, key.spec.access_key)
        # What may be one of our secrets is not for the outside service and its logs.
        if not self._settings.auth_url or TOKEN_FORM.fullmatch(token.strip()):
            raise _refusal("the token is wrong, or its key is revoked")
        return await self._ask(self._settings.auth_url, token, {}, address)

    async def by_signature(
        self, access_id: str, signature: str, tonce: str, address: str
    ) -> Identity:
        if not self._settings.sign_url:
            raise _refusal("this server takes no signatures: use server.auth")
        query = {"access_id": access_id, "tonce": tonce}
        return await self._ask(self._settings.sign_url, signature, query, address)

    async def _ask(self, url: str, secret: str, query: dict[str, str], address: str) -> Identity:
        if not _HEADER_VALUE.fullmatch(secret):
            raise _refusal("a token or a signature is printable ASCII")
        client = await self._started_client()
        async with self._turns.of(address):
            try:
                with trio.fail_after(OUTSIDE_SECONDS_MAX):
                    status, body = await _get(client, url, secret, query)
            except trio.TooSlowError:
                raise timeout(self._noted(f"took over {OUTSIDE_SECONDS_MAX} seconds")) from None
            except OSError as error:
                raise unavailable(self._noted(str(error))) from None
        if status in (400, 401, 403):
            raise _refusal(_message_in(body))
        if status != 200:
            raise unavailable(self._noted(f"answered with HTTP status {status}"))
        try:
            verdict = msgspec.json.decode(body, type=_Verdict)
            if verdict.code != 0:
                raise _refusal(_message_in(body))
            return Identity(msgspec.json.decode(verdict.data, type=_Admitted).user_id)
        except (msgspec.DecodeError, ValueError, RecursionError):
            raise unavailable(self._noted("did not answer with a code and a user_id")) from None

    async def _started_client(self) -> "httpx.AsyncClient":
        async with self._starting:
            if self._client is None:
                # On a thread, because the import and the certificates would hold up the pushes.
                self._client = await trio.to_thread.run_sync(_new_client)
            return self._client

    def _noted(self, fault: str) -> str:
        """Log a fault of the outside service, though not once for each of a crowd."""
        cause = f"the sign-in service {fault}"
        if trio.current_time() >= self._next_log_time:
            self._next_log_time = trio.current_time() + LOG_EVERY_SECONDS
            logger.warning("%s", cause)
        return cause


def _new_client() -> "httpx.AsyncClient":
    from http.cookiejar import CookieJar, DefaultCookiePolicy

    import httpx

    # One user's cookie must never go out with another's token.
    no_cookies = CookieJar(DefaultCookiePolicy(allowed_domains=[]))
    headers = {"Accept-Encoding": "identity"}
    trusted = httpx.create_ssl_context()  # by SSL_CERT_FILE, although the proxies are ignored
    return httpx.AsyncClient(
        headers=headers, cookies=no_cookies, timeout=None, verify=trusted, trust_env=False
    )


async def _get(
    client: "httpx.AsyncClient", url: str, secret: str, query: dict[str, str]
) -> tuple[int, bytes]:
    """Raises OSError, in words that hold neither the URL nor the secret."""
    import httpx

    body = b""
    try:
        target = httpx.URL(url).copy_merge_params(query) if query else url
        async with (
            client.stream("GET", target, headers={"Authorization": secret}) as response,
            aclosing(cast(AsyncGenerator[bytes, None], response.aiter_raw())) as parts,
        ):
            async for part in parts:
                body += part
                if len(body) > OUTSIDE_REPLY_BYTES_MAX:
                    raise OSError(f"answered with over {OUTSIDE_REPLY_BYTES_MAX} bytes")
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        raise OSError(f"cannot be reached ({type(error).__name__})") from None
    return response.status_code, body
