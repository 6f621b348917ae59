"""The follower that serves the websocket port."""

import socket

import trio

from tapebook.gateway.api.keys.keeper import KeyKeeper
from tapebook.gateway.api.websocket.feeds.hub import Hub
from tapebook.gateway.api.websocket.identity import Authenticator
from tapebook.gateway.api.websocket.session import Services
from tapebook.gateway.api.wire import result_reply
from tapebook.gateway.net.websocket_port import Port
from tapebook.gateway.node.followers.follower import CUT_OFF
from tapebook.gateway.node.followers.launch import Launch
from tapebook.gateway.node.followers.link import Call, Reply
from tapebook.gateway.processes.following import following, recovered_follower
from tapebook.journal.reader import Journal


async def run(launch: Launch, journal: Journal) -> None:
    assert launch.listener is not None
    follower, settings = recovered_follower(launch, journal), launch.config.websocket
    authenticator = Authenticator(follower.state, KeyKeeper(launch.folder.master_key), settings)
    port: Port | None = None

    async def answer(call: Call) -> Reply:
        """The leader asks only this, for the metrics."""
        return Reply(call.number, 200, result_reply(None, port.connection_count() if port else 0))

    async with following(follower, answer) as nursery:
        hub = Hub(follower, settings, nursery)
        services = Services(follower, hub, authenticator, settings)
        port = Port(socket.socket(fileno=launch.listener), services, nursery)
        nursery.start_soon(port.run)
        follower.announce_ready()
        while launch.config.cluster.servers:
            await trio.sleep(1)
            if follower.is_cut_off():
                # Or its subscribers would take the silence for a quiet market.
                hub.close_subscribers(CUT_OFF)
        await trio.sleep_forever()
