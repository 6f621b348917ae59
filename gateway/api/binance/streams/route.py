"""The way to the markets' streams: /ws, /ws/NAMES and /stream?streams=NAMES."""

from contextlib import suppress
from functools import partial
from typing import Any

from tapebook.gateway.api.binance import routes
from tapebook.gateway.api.binance.streams.markets import find_streams
from tapebook.gateway.api.binance.streams.subscriptions import Subscription, Subscriptions
from tapebook.gateway.api.errors import INVALID_ARGUMENT, RpcError, invalid, quoted
from tapebook.gateway.api.websocket.feeds.hub import Hub
from tapebook.gateway.api.websocket.routes import WebSocketRoute
from tapebook.gateway.api.wire import decode, encode, id_of
from tapebook.gateway.net.allowance import Allowance
from tapebook.gateway.net.http import HttpError, Request
from tapebook.gateway.net.websocket import WebSocket

STREAM_PATHS = (b"/ws", b"/stream")
# These streams have error codes of their own.
_BAD_REQUEST, _BAD_JSON = 2, 3


class StreamRoute:
    """Its connections share the seats and the rates of the other `door`'s."""

    refuse = staticmethod(routes.refuse)

    def __init__(self, hub: Hub, door: WebSocketRoute) -> None:
        self._hub = hub
        self._door = door

    def admit(self, request: Request) -> int:
        routes.admit_socket(request)
        return self._door.admit(request)

    def serve(self, request: Request) -> None:
        request.connection.rota.start_soon(partial(self._open, request))

    async def _open(self, request: Request) -> None:
        names, follower = _names_in(request), self._hub.follower
        try:
            await follower.sync()  # a market may be new
            find_streams(follower.state, names, False)
            if len(names) > (most := self._hub.settings.subscriptions_max):
                raise invalid(f"a connection has up to {most} subscriptions")
        except RpcError as error:
            request.refuse(HttpError(400 if error.code == INVALID_ARGUMENT else 503, error.data))
        else:
            if request.connection.talk is not None:
                is_combined = request.path.startswith(b"/stream")
                self._door.open(request, partial(self._converse, names, is_combined))

    async def _converse(
        self, names: list[str], is_combined: bool, allowance: Allowance, websocket: WebSocket
    ) -> None:
        subscriptions = Subscriptions(self._hub, websocket)
        try:
            with allowance.working():
                _subscribe(subscriptions, names, is_combined)
                subscriptions.after_reply()
            while (body := await websocket.next_message(1)) is not None:
                await allowance.request()
                with suppress(RpcError):  # if it fails, so will the stream
                    await self._hub.follower.sync()
                with allowance.working():
                    websocket.reply(encode(_answer(subscriptions, body, is_combined)))
                    subscriptions.after_reply()
        finally:
            subscriptions.end()


def _names_in(request: Request) -> list[str]:
    parts = request.path.decode("latin-1").split("/")[2:]
    for each in routes.admit_socket(request).get("streams", []):
        parts += each.split("/")
    # Clients number their connections, as in /ws/0.
    return [each for each in parts if each and not each.isdigit()]


def _subscribe(subscriptions: Subscriptions, names: list[str], is_combined: bool) -> None:
    found = find_streams(subscriptions.hub.follower.state, names, is_combined)
    subscriptions.add(
        {key.name: Subscription(subscriptions.socket, kind, key) for kind, key in found}
    )


def _answer(subscriptions: Subscriptions, body: bytes, is_combined: bool) -> object:
    try:
        call = decode(body)
    except RpcError as error:
        return {"error": {"code": _BAD_JSON, "msg": f"Invalid JSON: {error.data}"}, "id": None}
    try:
        return {"result": _run(subscriptions, call, is_combined), "id": id_of(call)}
    except RpcError as error:
        return {
            "error": {"code": _BAD_REQUEST, "msg": f"Invalid request: {error.data}"},
            "id": id_of(call),
        }


def _run(subscriptions: Subscriptions, call: Any, is_combined: bool) -> object:
    if not isinstance(call, dict):
        raise invalid("a call is one JSON object")
    method, names = call.get("method"), call.get("params")
    if method == "LIST_SUBSCRIPTIONS":
        return list(subscriptions.by_name)
    if method not in ("SUBSCRIBE", "UNSUBSCRIBE"):
        raise invalid(f"{quoted(str(method))} is not SUBSCRIBE, UNSUBSCRIBE or LIST_SUBSCRIPTIONS")
    if not isinstance(names, list) or not all(isinstance(each, str) for each in names):
        raise invalid("params is a list of streams' names")
    if method == "SUBSCRIBE":
        _subscribe(subscriptions, names, is_combined)
    else:
        for name in names:
            subscriptions.remove(name)
    return None
