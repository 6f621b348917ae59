"""The follower that serves the web port."""

from tapebook.gateway.console.app import make_app
from tapebook.gateway.net.web_port import WebPort
from tapebook.gateway.node.followers.launch import Launch
from tapebook.gateway.processes.following import following, recovered_follower
from tapebook.journal.errors import DataError
from tapebook.journal.reader import Journal


async def run(launch: Launch, journal: Journal) -> None:
    assert launch.listener is not None
    try:
        port = WebPort(launch.listener, launch.config.web)
    except ValueError as error:  # the certificate's files have changed since the leader's start
        raise DataError(f"web: {error}") from None
    follower = recovered_follower(launch, journal)
    app = make_app(follower, launch, port)
    async with following(follower):
        follower.announce_ready()
        await port.run(app)
