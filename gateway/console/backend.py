"""The backend API at /rpc, for an operator who wants it behind the web port's TLS."""

from quart import Quart, Response, request

from tapebook.gateway.console.replies import json_response
from tapebook.gateway.node.followers.link import Link, Relayed


def mount(app: Quart, link: Link, first_dialect: str) -> None:
    @app.post("/rpc", defaults={"dialect": first_dialect}, strict_slashes=False)
    @app.post("/rpc/main", defaults={"dialect": "main"}, endpoint="main")
    @app.post("/rpc/classic", defaults={"dialect": "classic"}, endpoint="classic")
    async def rpc(dialect: str) -> Response:
        return await relay(link, dialect)


def idempotency_key() -> bytes | None:
    return dict(request.scope["headers"]).get(b"idempotency-key")


async def relay(link: Link, dialect: str) -> Response:
    """Have the leader answer this request."""
    status, body = await link.call(Relayed(dialect, await request.body, idempotency_key()))
    return json_response(body, status)
