"""The guard of what is for the operator alone."""

from quart import Response, request

from tapebook.gateway.rpc.access import bears_token
from tapebook.gateway.rpc.errors import invalid
from tapebook.gateway.web.replies import error_response


def operator_denial(token: str) -> Response | None:
    """The reply that turns the present request away, or None if it bears the operator's token.

    With no token set no one is admitted, not even from loopback: that may be a public proxy.
    """
    if not token:
        return error_response(403, invalid("this is for the operator: set rpc.token to open it"))
    if bears_token(request.headers.get("Authorization", "").encode("latin-1"), token):
        return None
    cause = "send the operator's token as 'Authorization: Bearer TOKEN'"
    return error_response(401, invalid(cause), {"WWW-Authenticate": "Bearer"})
