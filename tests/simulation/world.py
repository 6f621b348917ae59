"""One run: the leader's lives, and all that is done to them."""

import contextlib
import gc
import random
import tempfile
from collections import Counter
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import trio
import trio.testing

from tapebook.engine.invariants import violations
from tapebook.engine.terms import ID_MAX
from tapebook.gateway.api.backend.routes import answer_relayed
from tapebook.gateway.api.errors import RpcError
from tapebook.gateway.api.faces import FACES
from tapebook.gateway.config.reading import read_config
from tapebook.gateway.node.clock import Clock
from tapebook.gateway.node.followers.follower import Follower
from tapebook.gateway.node.followers.link import Query
from tapebook.gateway.node.health import Health
from tapebook.gateway.node.leader import Leader
from tapebook.gateway.node.node import Node
from tapebook.journal.errors import DataError
from tapebook.journal.reader import Journal
from tapebook.replay.copies.archiving import archive
from tapebook.replay.folder import DataFolder
from tapebook.replay.proofs.building import build_trees
from tapebook.replay.proofs.shelf import shelved_report
from tapebook.replay.recovery import catch_up, check_tail, nearest_replica
from tapebook.replay.snapshotting import take_snapshots
from tapebook.replay.views import catalog
from tapebook.snapshots.shelf import thin
from tests.simulation.clients import Clients
from tests.simulation.disk import FlakyLog, tear_newest_snapshot
from tests.simulation.followers import FollowerSlot
from tests.simulation.oracle import Oracle
from tests.simulation.workload import USERS, Workload
from tests.support.proofs import MASTER, MASTER_TEXT

CLIENTS = 6
ERRANDS = 20
SECONDS_MAX = 900
EPOCH_SECONDS = 1_700_000_000


class Chance:
    """All that is left to chance comes from the seed, and each fault is counted."""

    def __init__(self, seed):
        self.choose = random.Random(seed)
        self.counts = Counter()
        self.has_faults = True
        self._roughness = self.choose.choice([0.3, 1, 2])

    def happens(self, fault, chance):
        is_due = self.has_faults and self.choose.random() < chance * self._roughness
        self.counts[fault] += is_due
        return is_due

    async def delay(self, seconds_max):
        await trio.sleep(self.choose.random() * seconds_max)


class World(Chance):
    """A planted fault is a subclass that replaces `load`, or a part that a `make_` method gives."""

    def __init__(self, seed, home):
        super().__init__(seed)
        self.folder = DataFolder(home)
        self.workload = Workload(self.choose)
        self.clients = Clients(self)
        self.node = None  # while the leader is down
        self.connections = []
        self._journal_id = self.choose.randbytes(16)
        self._wall_offset = EPOCH_SECONDS

    def make_log(self, time):
        return FlakyLog(self, time)

    def make_clock(self):
        return Clock(self.wall_ns, lambda: int(trio.current_time() * 1e9))

    def make_node(self, *parts):
        return Node(*parts, Health())

    def make_follower(self, replica, link):
        return Follower(self.journal, replica, link, self.make_clock())

    def load(self, at_most=ID_MAX):
        return nearest_replica(self.folder, self.journal, at_most)

    def wall_ns(self):
        return int((trio.current_time() + self._wall_offset) * 1e9)

    async def crash(self):
        self._end_life()
        await trio.sleep_forever()

    async def run(self):
        self.folder.config.write_text(self.workload.config(is_first=True))
        self.folder.master_key.write_text(MASTER_TEXT)
        with trio.move_on_after(SECONDS_MAX) as limit:
            async with trio.open_nursery() as nursery:
                nursery.start_soon(self._use)
                while not await self._live():
                    await self.delay(0.5)
        assert not limit.cancelled_caught, "service never came back"
        with Journal(self.folder.journal) as journal:
            return Oracle(self.folder, journal, self.clients.errands).judge(self._survivors)

    async def _use(self):
        await self.clients.insist(self.workload.funding())
        async with trio.open_nursery() as nursery:
            for _ in range(CLIENTS):
                nursery.start_soon(self.clients.trade, ERRANDS)
        self.has_faults = False
        queries = [each for user in USERS for each in self.workload.queries(user)]
        await self.clients.insist([self.workload.call(*each) for each in queries])
        self.node.stop()

    async def _live(self):
        """One life of the leader. Return whether it ended by being told to stop."""
        with Journal(self.folder.journal, writable=True, new_id=self._journal_id) as self.journal:
            check_tail(self.folder, self.journal)
            replica = self.load()
            catch_up(replica, self.journal)
            clock, config = self.make_clock(), read_config(self.folder.config)
            leader = Leader(replica, self.make_log(max(clock.now(), replica.engine.time)), clock)
            async with trio.open_nursery() as nursery:
                self._life = nursery.cancel_scope
                parts = (self.folder, self.journal, leader, clock, config, self.folder.config)
                node = self.make_node(*parts, nursery)
                nursery.start_soon(self._open, node, nursery)
                await node.run()
                await trio.sleep(10)  # the followers must get to the end with no more help
                self._survivors = [node.state, *(each.follower.state for each in self.slots)]
                self._end_life()
                return True
            assert violations(node.state) == [], f"the leader: {violations(node.state)}"
        return False

    def _end_life(self):
        self.node = None
        self._life.cancel()
        while self.connections:
            self.connections.pop().cancel()

    async def _open(self, node, nursery):
        try:
            await node.open()
        except DataError:  # the start fails if its first commit does
            await self.crash()
        if self._life.cancel_called:
            return
        self.node = node
        self.slots = [FollowerSlot(self, "views"), FollowerSlot(self, "front")]
        node.adopt([slot.supervisor for slot in self.slots])

        async def answer(asked):
            if isinstance(asked, Query):
                return await node.ask_views(asked.question)
            return await answer_relayed(node, FACES[asked.face], asked.body, asked.idempotency_key)

        for slot in self.slots:
            nursery.start_soon(slot.run, answer)
        nursery.start_soon(self._meddle, node, nursery)
        while self.has_faults:
            with contextlib.suppress(RpcError):
                await node.execute(*self.workload.contract_commands())
            await self.delay(1)

    async def _meddle(self, node, nursery):
        choose = self.choose
        while True:
            await self.delay(0.2)
            if self.happens("crash at rest", 0.005):
                await self.crash()
            if self.happens("killed follower", 0.04):
                choose.choice(self.slots).life.cancel()
            for direction, sign in (("forward", 1), ("back", -1)):
                if self.happens(f"clock jump {direction}", 0.015):
                    self._wall_offset += sign * choose.choice([1, 50, 4000, 86_400])
            if self.happens("config change", 0.02):
                self.folder.config.write_text(self.workload.config())
                nursery.start_soon(
                    self.clients.insist, [self.workload.call("config.update_market")]
                )
            if self.happens("snapshot", 0.1):
                self._take_snapshot()
            if node.state.proofs.count_waiting() and self.happens("proof", 0.3):
                nursery.start_soon(self._publish_proofs, node)

    async def _publish_proofs(self, node):
        """Perhaps twice at once, or with a crash before the report is journaled."""
        requests = node.state.proofs.requests.values()
        waiting = [each.sequence for each in requests if each.report is None]
        assert not any(build_trees(self.folder, self.journal, MASTER, dict.fromkeys(waiting)))
        for sequence in waiting:
            await self.delay(0.5)
            with contextlib.suppress(RpcError):
                await node.execute(shelved_report(self.folder, sequence))

    def _take_snapshot(self):
        replica = self.load()
        take_snapshots(self.folder, self.journal, replica)
        thin(self.folder.snapshots, 3, replica.position.sequence)
        if self.happens("torn snapshot", 0.3):
            tear_newest_snapshot(self.folder, self.choose)
        if self.happens("archive and trim", 0.15):
            for written in archive(self.folder, self.journal, size=10_000):
                self.journal.store.trim(written.last)


async def _without_a_thread(function, *arguments):
    await trio.lowlevel.checkpoint()
    return function(*arguments)


def seeded_scheduler(seed):
    scheduler = trio._core._run  # the same hook that trio gives to Hypothesis
    return mock.patch.multiple(
        scheduler, _ALLOW_DETERMINISTIC_SCHEDULING=True, _r=random.Random(seed)
    )


def simulate(seed, world_type=World):
    """Return the journal's last position and the counts of what happened, or raise."""
    with (
        tempfile.TemporaryDirectory() as home,
        seeded_scheduler(seed),
        mock.patch.object(trio.to_thread, "run_sync", _without_a_thread),
        mock.patch.object(catalog, "time", SimpleNamespace(monotonic=trio.current_time)),
    ):
        world = world_type(seed, Path(home))
        try:
            end = trio.run(world.run, clock=trio.testing.MockClock(autojump_threshold=0))
        except BaseExceptionGroup as errors:
            while isinstance(errors, BaseExceptionGroup):
                errors = errors.exceptions[0]
            raise errors from None
        finally:
            gc.unfreeze()  # a follower that has loaded its state freezes all that is alive
    return end, world.counts
