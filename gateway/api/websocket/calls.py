"""One message of the WebSocket API: a call, or a batch of them."""
# Compiled by mypyc.

from collections.abc import Callable
from typing import Any, Final

from tapebook.gateway.api.errors import RpcError, invalid
from tapebook.gateway.api.message import Message
from tapebook.gateway.api.methods import Face, Method, Source
from tapebook.gateway.api.websocket.peer import Peer
from tapebook.gateway.api.wire import decode

BATCH_CALLS_MAX: Final = 100
BATCH_REPLY_BYTES_MAX: Final = 2**20
REQUIRE_AUTHENTICATION: Final = 6


class SocketMessage(Message):
    def __init__(self, face: Face, peer: Peer, reply: Callable[[bytes], None]) -> None:
        super().__init__(face, peer.allowance.address, BATCH_REPLY_BYTES_MAX)
        self._peer = peer
        self._reply = reply

    def read(self, body: bytes) -> "SocketMessage":
        try:
            with self._peer.allowance.working():
                parsed = decode(body)
            if isinstance(parsed, list) and not 0 < len(parsed) <= BATCH_CALLS_MAX:
                raise invalid(f"a batch holds 1 to {BATCH_CALLS_MAX} calls, not {len(parsed)}")
            self.hold(parsed)
        except RpcError as error:
            self.refuse(error)
        return self

    def admit(self, call: Any) -> Method:
        method, identity = self.face.find(call), self._peer.identity
        if identity is not None:
            self.user = identity.user
        elif method.permission:
            cause = "call server.auth or server.sign first"
            raise RpcError(REQUIRE_AUTHENTICATION, "require authentication", cause)
        return method

    def query(self, index: int, method: Method, source: Source, values: list[Any]) -> None:
        with self._peer.allowance.working():
            super().query(index, method, source, values)

    def caller(self, method: Method, index: int) -> object:
        return self._peer

    def deliver(self) -> None:
        self._reply(self.answer())
        self._peer.after_reply()
