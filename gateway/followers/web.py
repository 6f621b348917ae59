"""The follower that serves the web port."""

import trio

from tapebook.gateway.followers.launch import Launch
from tapebook.gateway.followers.process import following, recovered_follower
from tapebook.journal.reader import Journal


async def run(launch: Launch, journal: Journal) -> None:
    follower = recovered_follower(launch, journal)
    async with following(follower):
        follower.announce_ready()
        await trio.sleep_forever()
