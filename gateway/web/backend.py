"""The backend API at /rpc, for an operator who wants it behind the web port's TLS."""

from quart import Quart, Response, request

from tapebook.gateway.config.schema import RpcSettings
from tapebook.gateway.followers.follower import Follower
from tapebook.gateway.rpc.access import denial
from tapebook.gateway.rpc.errors import invalid
from tapebook.gateway.web.replies import error_response, json_response


def mount(app: Quart, follower: Follower, settings: RpcSettings) -> None:
    @app.post("/rpc", defaults={"dialect": settings.dialect}, strict_slashes=False)
    @app.post("/rpc/classic", defaults={"dialect": "classic"}, endpoint="classic")
    async def rpc(dialect: str) -> Response:
        headers = request.headers
        authorization = headers.get("Authorization", "").encode("latin-1")
        status, cause = denial(settings.token, b"", authorization, "Origin" in headers)
        if status:
            advice = {"WWW-Authenticate": "Bearer"} if status == 401 else {}
            return error_response(status, invalid(cause), advice)
        body = await request.get_data(as_text=False, cache=False, parse_form_data=False)
        reply = await follower.link.call(dialect, body, headers.get("Idempotency-Key"))
        return json_response(reply.body, reply.status)
