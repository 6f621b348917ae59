"""POST /api/endpoint, and the WebSocket /ws/endpoint."""

import trio
from quart import Quart, Response, request, websocket
from quart.wrappers.base import BaseRequestWebsocket
from werkzeug.exceptions import HTTPException

from tapebook.gateway.api.errors import RpcError
from tapebook.gateway.api.keys.keeper import KeyKeeper
from tapebook.gateway.api.signed.calls import Answer, Calls
from tapebook.gateway.api.signed.errors import INVALID_REQUEST, RateLimitError, failure
from tapebook.gateway.api.signed.gate import Gate
from tapebook.gateway.api.signed.signature import Query, Signature, read_query, read_signature
from tapebook.gateway.console.admission import client_address
from tapebook.gateway.console.replies import json_response
from tapebook.gateway.net.clients import Proxies
from tapebook.gateway.net.http2 import MESSAGE_BYTES_MAX, STALLED_SECONDS_MAX
from tapebook.gateway.net.outbox import NORMAL, POLICY
from tapebook.gateway.node.followers.follower import Follower
from tapebook.gateway.node.followers.launch import Launch

_UNREAD = f"the body must be up to {MESSAGE_BYTES_MAX} bytes, sent in {STALLED_SECONDS_MAX} s"


class Endpoint:
    def __init__(self, app: Quart, follower: Follower, launch: Launch) -> None:
        settings = launch.config.web
        self._gate = Gate(follower, KeyKeeper(launch.folder.master_key), settings)
        self.calls = Calls(follower, self._gate)
        self._follower = follower
        self._proxies = Proxies(settings.trusted_proxies)
        self._idle_seconds = settings.idle_seconds
        # The WebSockets of each access key that await a call. Cancelling a scope closes one.
        self._sockets: dict[str, set[trio.CancelScope]] = {}
        follower.after_round.append(self._close_revoked)
        app.add_url_rule("/api/endpoint", "signed_post", self._post, methods=["POST"])
        app.add_websocket("/ws/endpoint", "signed_websocket", self._websocket)

    async def _post(self) -> Response:
        address = client_address(self._proxies, request)
        try:
            body = await _read_body()
            query, signature = _read_url(request)
        except RpcError as error:
            return self._refuse_unread(error, address)
        return _response(await self.calls.answer(body, query, address, signature))

    def _refuse_unread(self, error: RpcError, address: str) -> Response:
        try:
            self._gate.by_address.count(address)
        except RateLimitError as limit:
            error = limit
        return _response(self.calls.refuse(error))

    async def _websocket(self) -> Response | None:
        address = client_address(self._proxies, websocket)
        try:
            self._gate.by_address.count(address)
            key = await self._gate.authenticate(_read_url(websocket)[1])
        except RpcError as error:
            return _response(self.calls.refuse(error))
        await websocket.accept()
        access_key = "" if key is None else key.spec.access_key
        while (message := await self._receive(access_key)) is not None:
            answer = await self.calls.answer(message, [], address, key)
            await websocket.send(answer.body.decode())
        if self._is_revoked(access_key):
            await websocket.close(POLICY, "the API key is revoked")
        else:
            await websocket.close(NORMAL, f"no request for {self._idle_seconds:g} s")
        return None

    async def _receive(self, access_key: str) -> bytes | None:
        """None if the socket is to close. That is only ever between calls, so no reply is lost."""
        if self._is_revoked(access_key):
            return None
        waiting = self._sockets.setdefault(access_key, set())
        with trio.move_on_after(self._idle_seconds) as scope:
            waiting.add(scope)
            try:
                message = await websocket.receive() or b""  # Quart gives None for no bytes
                return message.encode() if isinstance(message, str) else bytes(message)
            finally:
                waiting.remove(scope)
                if not waiting:
                    del self._sockets[access_key]
        return None

    def _close_revoked(self) -> None:
        for access_key in filter(self._is_revoked, self._sockets):
            for scope in self._sockets[access_key]:
                scope.cancel()

    def _is_revoked(self, access_key: str) -> bool:
        return bool(access_key) and access_key not in self._follower.state.keys.by_access_key


async def _read_body() -> bytes:
    try:
        return await request.get_data(as_text=False, cache=False, parse_form_data=False)
    except HTTPException:
        raise failure(INVALID_REQUEST, _UNREAD) from None


def _read_url(asked: BaseRequestWebsocket) -> tuple[Query, Signature | None]:
    query = read_query(asked.query_string)
    return query, read_signature(asked.headers.get("Host", ""), asked.path, query)


def _response(answer: Answer) -> Response:
    headers = {"Retry-After": str(answer.retry_seconds)} if answer.retry_seconds else {}
    return json_response(answer.body, answer.status, headers)
