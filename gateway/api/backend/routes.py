"""The two ways into the backend API: its own port, and a request that a front has passed on."""
# Compiled by mypyc.

from collections.abc import Callable
from typing import Final

import trio

from tapebook.gateway.api import replies
from tapebook.gateway.api.backend.calls import BackendMessage, Operated
from tapebook.gateway.api.methods import Face
from tapebook.gateway.api.session import Session
from tapebook.gateway.net.access import check_access
from tapebook.gateway.net.http import HttpError, Request, Site
from tapebook.gateway.net.limits import BODY_BYTES_MAX

CONNECTIONS_MAX: Final = 20_000
IDLE_SECONDS_MAX: Final = 3_600


class BackendRoute:
    """`faces` is by path, without slashes at either end. `on_proxy` is told of a proxy's request
    that no token has guarded. Refusing it would break those whose proxy does the checking."""

    def __init__(
        self, node: Operated, faces: dict[bytes, Face], token: str, on_proxy: Callable[[], None]
    ) -> None:
        self._on_proxy = on_proxy
        self._node = node
        self._faces = faces
        self._token = token
        self._admitted: tuple[bytes, bytes] | None = None

    def admit(self, request: Request) -> int:
        shown = (request.header(b"host"), request.header(b"authorization"))
        # With a token, only the comparison in `check_access` takes constant time.
        if self._token or shown != self._admitted or b"origin" in request.headers:
            check_access(self._token, shown[0], shown[1], b"origin" in request.headers)
            self._admitted = shown
        headers = request.headers
        if not self._token and (
            b"forwarded" in headers or b"x-forwarded-for" in headers or b"x-real-ip" in headers
        ):
            self._on_proxy()
        if request.path.strip(b"/") not in self._faces:
            raise HttpError(404, "the backend API is at /, /main and /classic")
        if request.method != b"POST":
            raise HttpError(405, "send JSON-RPC with POST", ((b"Allow", b"POST"),))
        return BODY_BYTES_MAX

    def serve(self, request: Request) -> None:
        session = request.connection.work
        if not isinstance(session, Session):
            session = request.connection.work = Session(self._node)
        message = BackendMessage(
            self._node,
            self._faces[request.path.strip(b"/")],
            lambda status, body: request.respond(status, replies.JSON, body),
        )
        session.receive(message.read(request.body, request.headers.get(b"idempotency-key")))

    def refuse(self, request: Request, error: HttpError) -> None:
        request.keep_alive = False
        replies.refuse(request, error)


def backend_site(
    node: Operated,
    faces: dict[bytes, Face],
    token: str,
    on_proxy: Callable[[], None] = lambda: None,
) -> Site:
    site = Site({}, BackendRoute(node, faces, token, on_proxy), IDLE_SECONDS_MAX)
    site.pipelines = True
    return site


async def answer_relayed(
    node: Operated, face: Face, body: bytes, idempotency_key: bytes | None
) -> tuple[int, bytes]:
    """The HTTP status, and the answer."""
    answered = trio.Event()
    message = BackendMessage(node, face, lambda status, body: answered.set())
    Session(node).receive(message.read(body, idempotency_key))
    await answered.wait()
    return message.status, message.answer()
