"""The follower that serves the web port."""

from tapebook.gateway.followers.launch import Launch
from tapebook.gateway.followers.process import following, recovered_follower
from tapebook.gateway.web.app import make_app
from tapebook.gateway.web.port import WebPort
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
