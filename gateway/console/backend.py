"""The backend API at /rpc, for an operator who wants it behind the web port's TLS."""

from quart import Quart, Response, request

from tapebook.gateway.config.schema import RpcSettings
from tapebook.gateway.console.guard import authorization_of, denial_response
from tapebook.gateway.console.replies import json_response
from tapebook.gateway.net.access import denial
from tapebook.gateway.node.followers.follower import Follower


def mount(app: Quart, follower: Follower, settings: RpcSettings) -> None:
    @app.post("/rpc", defaults={"dialect": settings.dialect}, strict_slashes=False)
    @app.post("/rpc/classic", defaults={"dialect": "classic"}, endpoint="classic")
    async def rpc(dialect: str) -> Response:
        headers = request.headers
        status, cause = denial(settings.token, b"", authorization_of(headers), "Origin" in headers)
        if status:
            return denial_response(status, cause)
        body = await request.get_data(as_text=False, cache=False, parse_form_data=False)
        reply = await follower.link.call(dialect, body, headers.get("Idempotency-Key"))
        return json_response(reply.body, reply.status)
