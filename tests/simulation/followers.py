"""Followers as tasks: behind slow links, and killed at any moment."""

import errno
from contextlib import asynccontextmanager
from unittest import mock

import trio
import trio.testing

from tapebook.engine.terms import ID_MAX
from tapebook.gateway.node.followers.launch import Launch
from tapebook.gateway.node.followers.link import Link
from tapebook.gateway.node.followers.supervisor import Supervisor
from tapebook.gateway.node.followers.upkeep import Upkeep
from tapebook.gateway.node.health import Health
from tapebook.gateway.processes import views
from tapebook.replay.recovery import catch_up
from tapebook.replay.views.catalog import discard_views


class SlowStream:
    """Delivers late, and in pieces."""

    def __init__(self, world, stream):
        self._world, self._stream = world, stream
        self.send_all = stream.send_all

    async def receive_some(self, most):
        data = await self._stream.receive_some(self._world.choose.choice([50, most]))
        await self._world.delay(8 if self._world.happens("stalled follower", 0.001) else 0.005)
        return data


class FollowerSlot:
    """One follower's lives within one life of the leader."""

    def __init__(self, world, role):
        self.world = world
        self.launch = Launch(role, role, world.folder, world.node.config)
        self.supervisor = Supervisor(self.launch, Health())
        self.supervisor.node = world.node
        self.follower = self.upkeep = None
        self.life = trio.CancelScope()

    async def run(self, answer):
        while True:
            ours, theirs = trio.testing.memory_stream_pair()
            self._link = Link(SlowStream(self.world, theirs), "the leader")
            async with trio.open_nursery() as nursery:
                nursery.start_soon(self.supervisor.attend, SlowStream(self.world, ours), answer)
                with trio.CancelScope() as self.life:
                    await (self._keep_views() if self.launch.role == "views" else self._follow())
                self.follower = None
                await theirs.aclose()
            await self.world.delay(0.2)

    async def _follow(self):
        async with self._following(self._recovered(self.launch, self.world.journal), None):
            self.follower.announce_ready()
            await trio.sleep_forever()

    async def _keep_views(self):
        if self.world.happens("deleted views", 0.2):
            discard_views(self.world.folder.views)
        parts = {"recovered_follower": self._recovered, "following": self._following}
        parts["until_told_to_stop"] = trio.sleep_forever
        try:
            with mock.patch.multiple(views, Upkeep=self._make_upkeep, **parts):
                await views.run(self.launch, self.world.journal)
        finally:
            self.upkeep.drop()

    def _make_upkeep(self, folder, journal):
        self.upkeep = FlakyUpkeep(self.world)
        return self.upkeep

    def _recovered(self, launch, journal, through=ID_MAX):
        replica = self.world.load(min(through, journal.last_sequence()))
        catch_up(replica, journal, through=through)
        self.follower = self.world.make_follower(replica, self._link)
        self.follower.pause_seconds = self.world.choose.choice([0, 0.05, 1])
        self.follower.is_eager = self.world.choose.random() < 0.3
        return self.follower

    @asynccontextmanager
    async def _following(self, follower, answer):
        async with trio.open_nursery() as nursery:
            follower.start(nursery, answer)
            yield nursery


class FlakyUpkeep(Upkeep):
    def __init__(self, world):
        self._world = world
        super().__init__(world.folder, world.journal)

    def drop(self):
        """As a kill does: what is not committed is lost."""
        if self._views is not None:
            self._views.close()

    def _claim(self):
        """That lock is for a process's whole life."""

    def _advance(self):
        with self._guarded():
            is_writing = self._follower.listener is not None
            if is_writing and self._world.happens("failed write of views", 0.005):
                raise OSError(errno.ENOSPC, "No space left on device")
        super()._advance()
