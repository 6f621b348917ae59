"""Who may call the backend API, which can create money and has no users of its own."""

import hmac
import ipaddress


def is_loopback(host: str) -> bool:
    try:
        return host.lower() == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


def bears_token(authorization: bytes, token: str) -> bool:
    scheme, _, given = authorization.partition(b" ")
    is_right = hmac.compare_digest(given.strip(), token.encode())
    return bool(token) and scheme.lower() == b"bearer" and is_right


def denial(token: str, host: bytes, authorization: bytes, has_origin: bool) -> tuple[int, str]:
    """The HTTP status and the reason for turning a request away, or (0, "")."""
    if has_origin:
        return 403, "a request with an Origin header comes from a web page, and is refused"
    if token:
        if bears_token(authorization, token):
            return 0, ""
        return 401, "send the operator's token as 'Authorization: Bearer TOKEN'"
    # A page can reach loopback through a name that it controls, but can't fake the Host.
    text = host.decode("latin-1").strip()
    name = text[1:].partition("]")[0] if text.startswith("[") else text.partition(":")[0]
    if text and not is_loopback(name):
        return 403, "with no token set, the Host header must name loopback"
    return 0, ""
