"""POST /api/endpoint, and the WebSocket /ws/endpoint."""
# Compiled by mypyc.

import math
from functools import partial

import trio

from tapebook.engine.accounts.keys import ApiKey
from tapebook.gateway.api import replies
from tapebook.gateway.api.errors import RpcError, unavailable
from tapebook.gateway.api.public.gate import Gate
from tapebook.gateway.api.session import Session
from tapebook.gateway.api.signed.calls import SignedMessage
from tapebook.gateway.api.signed.errors import INVALID_REQUEST, failure
from tapebook.gateway.api.signed.signature import authenticate, read_query
from tapebook.gateway.config.websocket import WebSocketSettings
from tapebook.gateway.net.frames import NORMAL, POLICY
from tapebook.gateway.net.http import HttpError, Request
from tapebook.gateway.net.limits import PIPELINED_MAX, PUBLIC_BODY_BYTES_MAX, STALLED_SECONDS_MAX
from tapebook.gateway.net.websocket import WebSocket, expect_upgrade

_ALLOW = ((b"Allow", b"OPTIONS, POST"),)
_UNREAD = f"the body must be up to {PUBLIC_BODY_BYTES_MAX} bytes, sent in {STALLED_SECONDS_MAX} s"


class PostRoute:
    def __init__(self, gate: Gate) -> None:
        self._gate = gate

    def admit(self, request: Request) -> int:
        if request.method not in (b"POST", b"OPTIONS"):
            raise HttpError(405, "this path does not take that HTTP method", _ALLOW)
        return PUBLIC_BODY_BYTES_MAX

    def serve(self, request: Request) -> None:
        if request.method == b"OPTIONS":
            request.respond(200, _ALLOW, b"")
            return
        message = _message_of(self._gate, request)
        try:
            query, message.signature = read_query(
                request.header(b"host"), request.path, request.query
            )
            message.read(request.body, query)
        except RpcError as error:
            message.turn_away(error)
        Session(self._gate.host, request.connection.later).receive(message)

    def refuse(self, request: Request, error: HttpError) -> None:
        if error.status in (408, 413):
            _message_of(self._gate, request).turn_away(failure(INVALID_REQUEST, _UNREAD)).deliver()
        else:
            replies.refuse(request, error)


class SocketRoute:
    def __init__(self, gate: Gate, idle_seconds: float) -> None:
        self._gate = gate
        self._idle_seconds = idle_seconds
        self._limits = WebSocketSettings(
            message_bytes_max=PUBLIC_BODY_BYTES_MAX,
            stall_seconds=STALLED_SECONDS_MAX,
            ping_seconds=math.inf,
        )

    def admit(self, request: Request) -> int:
        expect_upgrade(request)
        return 0

    def serve(self, request: Request) -> None:
        request.connection.rota.start_soon(partial(self._open, request))

    def refuse(self, request: Request, error: HttpError) -> None:
        replies.refuse(request, error)

    async def _open(self, request: Request) -> None:
        try:
            self._gate.by_address.count(request.address)
            key = await self._authenticate(request)
        except RpcError as error:
            message = _message_of(self._gate, request)
            message.refuse(error)
            message.deliver()
        else:
            if request.connection.talk is not None:
                WebSocket(request, self._limits).open(partial(self._converse, request.address, key))

    async def _authenticate(self, request: Request) -> ApiKey | None:
        _, signature = read_query(request.header(b"host"), request.path, request.query)
        if signature is None:
            return None
        try:
            await self._gate.host.sync()
        except RpcError as error:
            raise unavailable(error.data) from None
        return authenticate(self._gate, signature)

    async def _converse(self, address: str, key: ApiKey | None, websocket: WebSocket) -> None:
        connection, host = websocket.connection, self._gate.host
        session = connection.work = Session(host, connection.later)
        heard = trio.current_time()

        def is_revoked() -> bool:
            return key is not None and key.spec.access_key not in host.state.keys.by_access_key

        def close_if_due() -> None:
            """Only ever between calls, so that no reply is lost."""
            nonlocal heard
            if websocket.is_busy():
                heard = trio.current_time()
            elif is_revoked():
                websocket.close(POLICY, "the API key is revoked")
            elif trio.current_time() - heard > self._idle_seconds:
                websocket.close(NORMAL, f"no request for {self._idle_seconds:g} s")

        websocket.each_second = close_if_due
        while not is_revoked():
            if (body := await websocket.next_message(PIPELINED_MAX)) is None:
                return
            heard = trio.current_time()
            message = SignedMessage(self._gate, address, lambda it: websocket.reply(it.answer()))
            message.key = key
            connection.later(partial(session.receive, message.read(body, [])))
        await websocket.wait_while(websocket.is_busy)
        close_if_due()


def _message_of(gate: Gate, request: Request) -> SignedMessage:
    return SignedMessage(gate, request.address, lambda message: _respond(request, message))


def _respond(request: Request, message: SignedMessage) -> None:
    if message.retry_seconds:
        request.reply_headers += ((b"Retry-After", b"%d" % message.retry_seconds),)
    request.respond(message.status, replies.PUBLIC_JSON, message.answer())
