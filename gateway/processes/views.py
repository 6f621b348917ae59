"""The follower that keeps the views, and answers what is too heavy for the leader."""

from contextlib import nullcontext

from tapebook.engine.terms import ID_MAX
from tapebook.gateway.api.faces import FACES
from tapebook.gateway.api.methods import HISTORY
from tapebook.gateway.api.wire import decode, encode
from tapebook.gateway.node.followers.launch import Launch
from tapebook.gateway.node.followers.link import Asked, Query
from tapebook.gateway.node.followers.upkeep import Upkeep
from tapebook.gateway.node.garbage import watch_garbage
from tapebook.gateway.processes.following import following, recovered_follower, until_told_to_stop
from tapebook.journal.errors import DamageError
from tapebook.journal.reader import Journal

# Where cores are few, a heavy query then gives way to matching.
NICENESS = 5


async def run(launch: Launch, journal: Journal) -> None:
    upkeep = Upkeep(launch.folder, journal)
    start = upkeep.near_sequence()
    try:
        follower = recovered_follower(launch, journal, ID_MAX if start is None else start)
    except DamageError:  # behind the newest snapshot, perhaps, and then live queries can go on
        follower = recovered_follower(launch, journal)
    upkeep.serve(follower)

    async def answer(asked: Asked) -> bytes:
        assert isinstance(asked, Query)
        face, name, params, user = asked.question
        method = FACES[face].methods[name]
        await follower.sync()
        values = method.parse(decode(params), follower.state, user)
        with upkeep.reading() if method.role == HISTORY else nullcontext() as views:
            return encode(method.handler(follower.source(views, launch.folder), *values))

    async with following(follower, answer) as nursery:
        nursery.start_soon(upkeep.run)
        nursery.start_soon(upkeep.scrub, launch.config.scrub.every_seconds)
        nursery.start_soon(watch_garbage, follower.state)
        follower.announce_ready()
        await until_told_to_stop()
    upkeep.finish()
