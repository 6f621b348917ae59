"""What every long-lived follower's process does around its role."""

import signal
import socket
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager

import trio

from tapebook.engine.terms import ID_MAX
from tapebook.gateway.node.clock import Clock
from tapebook.gateway.node.followers.follower import Follower
from tapebook.gateway.node.followers.launch import Launch, stream_of
from tapebook.gateway.node.followers.link import Answerer, Link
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


@asynccontextmanager
async def following(follower: Follower, answer: Answerer) -> AsyncIterator[trio.Nursery]:
    """Follow the journal during the block, which the leader's end cancels."""
    async with trio.open_nursery() as nursery:
        follower.start(nursery, answer)
        yield nursery
        nursery.cancel_scope.cancel()


async def until_told_to_stop(on_hangup: Callable[[], None] = lambda: None) -> None:
    with trio.open_signal_receiver(signal.SIGTERM, signal.SIGHUP) as signals:
        while await anext(signals) == signal.SIGHUP:
            on_hangup()
