"""The guard of what is for the operator alone."""

from quart import Response, request
from werkzeug.datastructures import Headers

from tapebook.gateway.api.errors import invalid
from tapebook.gateway.console.replies import error_response
from tapebook.gateway.net.access import denial


def authorization_of(headers: Headers) -> bytes:
    return headers.get("Authorization", "").encode("latin-1")


def denial_response(status: int, cause: str) -> Response:
    advice = {"WWW-Authenticate": "Bearer"} if status == 401 else {}
    return error_response(status, invalid(cause), advice)


def operator_denial(token: str) -> Response | None:
    """The reply that turns the present request away, or None if it bears the operator's token.

    With no token set no one is admitted, not even from loopback: that may be a public proxy.
    """
    if not token:
        return denial_response(403, "this is for the operator: set rpc.token to open it")
    # The operator's page is a web page, so here an Origin is no fault.
    status, cause = denial(token, b"", authorization_of(request.headers), False)
    return denial_response(status, cause) if status else None
