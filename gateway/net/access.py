"""Who may call the backend API, which can create money and has no users of its own."""

import hmac

from tapebook.gateway.config.address import is_loopback
from tapebook.gateway.net.http import HttpError


def bears_token(authorization: bytes, token: str) -> bool:
    scheme, _, given = authorization.partition(b" ")
    is_right = hmac.compare_digest(given.strip(), token.encode())
    return bool(token) and scheme.lower() == b"bearer" and is_right


def check_access(token: str, host: bytes, authorization: bytes, has_origin: bool) -> None:
    """Raises HttpError."""
    if has_origin:
        raise HttpError(403, "a request with an Origin header is a web page's, and is refused")
    if token:
        if not bears_token(authorization, token):
            cause = "send the operator's token as 'Authorization: Bearer TOKEN'"
            raise HttpError(401, cause, ((b"WWW-Authenticate", b"Bearer"),))
        return
    # A page can reach loopback through a name that it controls, but can't fake the Host.
    text = host.decode("latin-1").strip()
    name = text[1:].partition("]")[0] if text.startswith("[") else text.partition(":")[0]
    if text and not is_loopback(name):
        raise HttpError(403, "with no token set, the Host header must name loopback")
