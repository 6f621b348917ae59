"""What every long-lived follower's process does around its role."""

import signal
import socket
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

import trio

from tapebook.engine.terms import ID_MAX
from tapebook.gateway.api.errors import unavailable
from tapebook.gateway.api.wire import error_reply
from tapebook.gateway.node.clock import Clock
from tapebook.gateway.node.followers.follower import Follower
from tapebook.gateway.node.followers.launch import Launch, stream_of
from tapebook.gateway.node.followers.link import Answerer, Call, Link, Reply
from tapebook.gateway.node.garbage import watch_garbage
from tapebook.journal.reader import Journal
from tapebook.replay.collector import keep_pauses_short, loading
from tapebook.replay.recovery import catch_up, nearest_replica


def recovered_follower(launch: Launch, journal: Journal, through: int = ID_MAX) -> Follower:
    """A follower whose engine is at the sequence `through`, or at the journal's present end."""
    assert launch.link is not None
    through = min(through, journal.last_sequence())
    with loading():
        replica = nearest_replica(launch.folder, journal, through, warn=False)
        catch_up(replica, journal, through=through)
    keep_pauses_short()
    link = Link(stream_of(socket.socket(fileno=launch.link)), "the leader")
    follower = Follower(journal, replica, link, Clock())
    if launch.config.cluster.servers:
        follower.current_until = 0  # until the node vouches for its journal
    return follower


async def _answer_nothing(call: Call) -> Reply:
    return Reply(call.number, 200, error_reply(None, unavailable("this follower takes no calls")))


@asynccontextmanager
async def following(
    follower: Follower, answer: Answerer = _answer_nothing
) -> AsyncIterator[trio.Nursery]:
    """Follow the journal during the block, which is cancelled by SIGTERM or the leader's end."""

    async def until_link_closes() -> None:
        await follower.link.run(answer, follower.notice)
        nursery.cancel_scope.cancel()

    async def until_told_to_stop() -> None:
        with trio.open_signal_receiver(signal.SIGTERM) as signals:
            await anext(signals)
        nursery.cancel_scope.cancel()

    async with trio.open_nursery() as nursery:
        nursery.start_soon(until_link_closes)
        nursery.start_soon(until_told_to_stop)
        nursery.start_soon(follower.follow)
        nursery.start_soon(watch_garbage, follower.state)
        yield nursery
        nursery.cancel_scope.cancel()
