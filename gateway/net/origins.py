"""CORS: lets the pages of other sites read a route's answers. No cookie is ever involved."""

from collections.abc import Collection

from tapebook.gateway.net.http import Request, Route


class OpenToOrigins:
    def __init__(
        self,
        route: Route,
        origins: Collection[str],
        methods: bytes = b"GET, POST",
        headers: bytes = b"Content-Type",
    ) -> None:
        self._preflight = (
            (b"Access-Control-Allow-Methods", methods),
            (b"Access-Control-Allow-Headers", headers),
            (b"Access-Control-Max-Age", b"600"),
        )
        self.serve, self.refuse = route.serve, route.refuse
        self._route = route
        self._origins = {each.lower().rstrip("/").encode() for each in origins}

    def admit(self, request: Request) -> int:
        origin = request.header(b"origin")
        request.reply_headers += ((b"Vary", b"Origin"),)
        if origin and (origin in self._origins or b"*" in self._origins):
            request.reply_headers += (
                (b"Access-Control-Allow-Origin", origin if origin in self._origins else b"*"),
                (b"Access-Control-Expose-Headers", b"Retry-After"),
                *(self._preflight if request.method == b"OPTIONS" else ()),
            )
        return self._route.admit(request)
