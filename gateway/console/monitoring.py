"""/healthz, /readyz and /metrics."""

import trio
from quart import Quart, Response

from tapebook.gateway.api.errors import RpcError
from tapebook.gateway.api.wire import encode
from tapebook.gateway.console.replies import json_response
from tapebook.gateway.node.followers.follower import Follower
from tapebook.gateway.node.followers.link import Figures, Readiness


class _Readiness:
    """Anyone may ask, so those who ask at the same time share one call to the leader."""

    def __init__(self, follower: Follower) -> None:
        self._follower = follower
        self._lock = trio.Lock()
        self._reasons: list[str] = []

    async def reasons(self) -> list[str]:
        known = self._reasons
        async with self._lock:
            if self._reasons is known:
                self._reasons = await self._ask()
        return self._reasons

    async def _ask(self) -> list[str]:
        try:
            await self._follower.sync()
            return list(await self._follower.link.call(Readiness()))
        except RpcError as error:
            return [error.data]


def mount(app: Quart, follower: Follower) -> None:
    readiness = _Readiness(follower)

    @app.get("/healthz")
    async def healthz() -> Response:
        # No follower outlives its leader, so an answer speaks for both.
        return json_response(encode({"status": "ok"}))

    @app.get("/readyz")
    async def readyz() -> Response:
        if reasons := await readiness.reasons():
            return json_response(encode({"status": "not ready", "reasons": reasons}), 503)
        return json_response(encode({"status": "ready"}))

    @app.get("/metrics")
    async def metrics() -> Response:
        # Imported late: a server that is never scraped need not hold the library in memory.
        from tapebook.gateway.console.prometheus import CONTENT_TYPE, exposition

        figures = await follower.link.call(Figures())
        return Response(exposition(figures), content_type=CONTENT_TYPE)
