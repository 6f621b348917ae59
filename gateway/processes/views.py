"""The follower that keeps the views, and answers what is too heavy for the leader."""

import trio

from tapebook.engine.terms import ID_MAX
from tapebook.gateway.api.faces import dialects
from tapebook.gateway.api.methods import HISTORY
from tapebook.gateway.api.session import failure_reply
from tapebook.gateway.api.wire import decode, id_of, result_reply
from tapebook.gateway.node.followers.launch import Launch
from tapebook.gateway.node.followers.link import Call, Reply
from tapebook.gateway.node.followers.upkeep import Upkeep
from tapebook.gateway.processes.following import following, recovered_follower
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

    async def answer(asked: Call) -> Reply:
        call = decode(asked.body)
        try:
            method = dialects()[asked.dialect].find(call)
            await follower.sync()
            values = method.parse(call.get("params"), follower.state)
            if method.role == HISTORY:
                with upkeep.reading() as views:
                    result = method.handler(follower.source(views), *values)
            else:
                result = method.handler(follower.source(), *values)
            reply = result_reply(id_of(call), result)
        except Exception as error:
            reply = failure_reply(id_of(call), error)
        return Reply(asked.number, 200, reply)

    async with following(follower, answer) as nursery:
        nursery.start_soon(upkeep.run)
        follower.announce_ready()
        await trio.sleep_forever()
    upkeep.finish()
