"""JSON replies of the web port."""

from collections.abc import Mapping

from quart import Response

from tapebook.gateway.api.errors import RpcError
from tapebook.gateway.api.wire import error_reply


def json_response(
    body: bytes, status: int = 200, headers: Mapping[str, str] | None = None
) -> Response:
    fixed = {"Cache-Control": "no-store", "X-Content-Type-Options": "nosniff"}
    return Response(body, status, {**fixed, **(headers or {})}, content_type="application/json")


def error_response(
    status: int, error: RpcError, headers: Mapping[str, str] | None = None
) -> Response:
    """An error in the backend API's shape."""
    return json_response(error_reply(None, error), status, headers)
