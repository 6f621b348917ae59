"""The follower that answers the queries which are too heavy for the leader."""

import trio

from tapebook.gateway.backend.dialects import dialects
from tapebook.gateway.followers.launch import Launch
from tapebook.gateway.followers.link import Call, Reply
from tapebook.gateway.followers.process import following, recovered_follower
from tapebook.gateway.rpc.session import failure_reply
from tapebook.gateway.rpc.wire import decode, id_of, result_reply
from tapebook.journal.reader import Journal


async def run(launch: Launch, journal: Journal) -> None:
    follower = recovered_follower(launch, journal)

    async def answer(asked: Call) -> Reply:
        call = decode(asked.body)
        try:
            await follower.sync()
            method = dialects()[asked.dialect].find(call)
            values = method.parse(call.get("params"), follower.state)
            reply = result_reply(id_of(call), method.handler(follower.source(), *values))
        except Exception as error:
            reply = failure_reply(id_of(call), error)
        return Reply(asked.number, 200, reply)

    async with following(follower, answer):
        follower.announce_ready()
        await trio.sleep_forever()
