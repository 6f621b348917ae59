"""/healthz, /readyz and /metrics."""

from collections.abc import Mapping

from quart import Quart, Response

from tapebook.gateway.followers.follower import Follower
from tapebook.gateway.rpc.errors import RpcError
from tapebook.gateway.rpc.wire import encode
from tapebook.gateway.web.operator import operator_denial
from tapebook.gateway.web.port import WebPort
from tapebook.gateway.web.replies import json_response


def mount(
    app: Quart, follower: Follower, port: WebPort, statuses: Mapping[int, int], token: str
) -> None:
    @app.get("/healthz")
    async def healthz() -> Response:
        # No follower outlives its leader, so an answer speaks for both.
        return json_response(encode({"status": "ok"}))

    @app.get("/readyz")
    async def readyz() -> Response:
        try:
            reasons = await follower.call("server.unready", dialect="internal")
            await follower.sync()
        except RpcError as error:
            reasons = [error.data]
        if reasons:
            return json_response(encode({"status": "not ready", "reasons": reasons}), 503)
        return json_response(encode({"status": "ready"}))

    @app.get("/metrics")
    async def metrics() -> Response:
        if denied := operator_denial(token):
            return denied
        # Imported late: a server that is never scraped need not hold the library in memory.
        from tapebook.gateway.web.prometheus import CONTENT_TYPE, exposition

        figures = await follower.call("server.metrics", dialect="internal")
        figures["connections"]["web"] = len(port.connections)
        figures["signed_replies"] = statuses
        return Response(exposition(figures), content_type=CONTENT_TYPE)
