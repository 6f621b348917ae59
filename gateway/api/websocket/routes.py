"""The way into the WebSocket API: any path of its own port, and /websocket on the web port."""

from collections.abc import Awaitable, Callable
from functools import partial

from tapebook.gateway.api import replies
from tapebook.gateway.api.session import Session
from tapebook.gateway.api.websocket.calls import SocketMessage
from tapebook.gateway.api.websocket.classic import CLASSIC_WEBSOCKET
from tapebook.gateway.api.websocket.feeds.hub import Hub
from tapebook.gateway.api.websocket.identity import Authenticator
from tapebook.gateway.api.websocket.methods import WEBSOCKET
from tapebook.gateway.api.websocket.peer import Peer
from tapebook.gateway.net.allowance import Allowance, Budgets
from tapebook.gateway.net.http import Request
from tapebook.gateway.net.port import Seats
from tapebook.gateway.net.websocket import WebSocket, expect_upgrade


class WebSocketRoute:
    refuse = staticmethod(replies.refuse)

    def __init__(self, hub: Hub, authenticator: Authenticator) -> None:
        settings = hub.settings
        self.seats = Seats(settings.connections_max, settings.connections_per_address_max)
        self._hub = hub
        self._authenticator = authenticator
        self._budgets = Budgets(settings)
        self._face = CLASSIC_WEBSOCKET if settings.dialect == "classic" else WEBSOCKET

    def admit(self, request: Request) -> int:
        expect_upgrade(request)
        self.seats.take(request.connection, request.address)
        return 0

    def serve(self, request: Request) -> None:
        self.open(request, self._converse)

    def open(
        self, request: Request, converse: Callable[[Allowance, WebSocket], Awaitable[None]]
    ) -> None:
        allowance = Allowance(request.address, self._budgets, self._hub.settings)
        WebSocket(request, self._hub.settings, allowance).open(partial(converse, allowance))

    async def _converse(self, allowance: Allowance, websocket: WebSocket) -> None:
        connection = websocket.connection
        session = connection.work = Session(self._hub.follower, connection.later)
        peer = Peer(self._hub, self._authenticator, websocket, allowance)
        try:
            # One at a time, so that what a call has cost is paid before the next.
            while (body := await websocket.next_message(1)) is not None:
                message = SocketMessage(self._face, peer, websocket.reply).read(body)
                await allowance.request(len(message.calls) or 1)
                connection.later(partial(session.receive, message))
        finally:
            peer.end()
