"""The ways in over HTTP, and the WebSocket API at /ws-api/v3."""
# Compiled by mypyc.

from functools import partial
from typing import Final
from urllib.parse import parse_qs

from tapebook.gateway.api.binance import errors
from tapebook.gateway.api.binance.calls import HttpMessage, SocketMessage, check_time_unit
from tapebook.gateway.api.binance.streams.subscriptions import Subscriptions
from tapebook.gateway.api.errors import RateLimitError, RpcError
from tapebook.gateway.api.faces import FACES
from tapebook.gateway.api.methods import Method
from tapebook.gateway.api.public.gate import Gate
from tapebook.gateway.api.replies import PUBLIC_JSON
from tapebook.gateway.api.session import Session
from tapebook.gateway.api.websocket.feeds.hub import Hub
from tapebook.gateway.api.wire import encode
from tapebook.gateway.net.http import HttpError, Request
from tapebook.gateway.net.limits import PIPELINED_MAX, PUBLIC_BODY_BYTES_MAX
from tapebook.gateway.net.websocket import WebSocket, expect_upgrade

# Any path that starts with one of these gets an error in Binance's shape.
PREFIXES: Final = (
    b"/api/v",
    b"/sapi/",
    b"/fapi/",
    b"/dapi/",
    b"/eapi/",
    b"/papi/",
    b"/wapi/",
    b"/ws-",
)
_CODES: Final = {
    404: errors.UNSUPPORTED,
    405: errors.UNSUPPORTED,
    429: errors.TOO_MANY_REQUESTS,
    500: errors.UNKNOWN,
    503: errors.BUSY,
}


def refuse(request: Request, error: HttpError) -> None:
    shown = errors.failure(_CODES.get(error.status, errors.BAD_PARAMETER), str(error))
    request.respond(error.status, PUBLIC_JSON, encode(errors.error_json(shown)))


def admit_socket(request: Request) -> dict[str, list[str]]:
    """Return the query of a WebSocket's handshake."""
    expect_upgrade(request)
    query = parse_qs(request.query.decode("latin-1").replace("+", "%2B"))
    try:
        check_time_unit(query.get("timeUnit", [""])[0])
    except RpcError as error:
        raise HttpError(400, error.data) from None
    return query


def _count(gate: Gate, request: Request) -> None:
    try:
        gate.by_address.count(request.address)
    except RateLimitError as error:
        raise HttpError(429, error.data, ((b"Retry-After", b"%d" % error.seconds),)) from None


class HttpRoute:
    def __init__(self, gate: Gate) -> None:
        self._gate = gate
        self.paths: dict[bytes, dict[bytes, Method]] = {}
        for method in FACES["binance"].methods.values():
            for route in method.routes:
                verb, path = route.encode().split()
                self.paths.setdefault(path, {})[verb] = method

    def admit(self, request: Request) -> int:
        return PUBLIC_BODY_BYTES_MAX

    def serve(self, request: Request) -> None:
        methods = self.paths.get(request.path)
        method = None if methods is None else methods.get(request.method)
        if method is not None:
            message = HttpMessage(self._gate, request).read(method)
            Session(self._gate.host, request.connection.later).receive(message)
            return
        _count(self._gate, request)
        if methods is None:
            raise HttpError(404, "this path is not served")
        allowed = ((b"Allow", b", ".join([*methods, b"OPTIONS"])),)
        if request.method != b"OPTIONS":
            raise HttpError(405, "this path does not take that HTTP method", allowed)
        request.respond(200, allowed, b"")

    def refuse(self, request: Request, error: HttpError) -> None:
        refuse(request, error)


class ApiSocketRoute:
    def __init__(self, gate: Gate, hub: Hub) -> None:
        self._gate = gate
        self._hub = hub

    def admit(self, request: Request) -> int:
        admit_socket(request)
        _count(self._gate, request)
        return 0

    def serve(self, request: Request) -> None:
        WebSocket(request, self._hub.settings).open(partial(self._converse, request.address))

    def refuse(self, request: Request, error: HttpError) -> None:
        refuse(request, error)

    async def _converse(self, address: str, websocket: WebSocket) -> None:
        connection, subscriptions = websocket.connection, Subscriptions(self._hub, websocket)
        session = connection.work = Session(self._gate.host, connection.later)
        try:
            while (body := await websocket.next_message(PIPELINED_MAX)) is not None:
                message = SocketMessage(self._gate, address, subscriptions, websocket.reply)
                connection.later(partial(session.receive, message.read(body)))
        finally:
            subscriptions.end()
