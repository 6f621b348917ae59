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
        self._texts: dict[str, list[str]] = {}

    async def texts(self) -> dict[str, list[str]]:
        known = self._texts
        async with self._lock:
            if self._texts is known:
                self._texts = await self._ask()
        return self._texts

    async def _ask(self) -> dict[str, list[str]]:
        reasons: list[str] = []
        warnings: list[str] = []
        try:
            for _, is_reason, text, _ in await self._follower.link.call(Readiness()):
                (reasons if is_reason else warnings).append(text)
            if not reasons:
                await self._follower.sync()
        except RpcError as error:
            reasons.append(error.data)
        return {name: each for name, each in (("reasons", reasons), ("warnings", warnings)) if each}


def mount(app: Quart, follower: Follower) -> None:
    readiness = _Readiness(follower)

    @app.get("/healthz")
    async def healthz() -> Response:
        # No follower outlives its leader, so an answer speaks for both.
        return json_response(encode({"status": "ok"}))

    @app.get("/readyz")
    async def readyz() -> Response:
        texts = await readiness.texts()
        status, code = ("not ready", 503) if "reasons" in texts else ("ready", 200)
        return json_response(encode({"status": status, **texts}), code)

    @app.get("/metrics")
    async def metrics() -> Response:
        # Imported late: a server that is never scraped need not hold the library in memory.
        from tapebook.gateway.console.prometheus import CONTENT_TYPE, exposition

        figures = await follower.link.call(Figures())
        return Response(exposition(figures), content_type=CONTENT_TYPE)
