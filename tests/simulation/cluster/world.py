"""One run: a cluster is founded and traded on through faults, mends, and then loses its leader."""

import os
import random
import sys
import tempfile
import time
from collections import Counter
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import trio

from tapebook.gateway.api.errors import RpcError
from tapebook.journal.cluster import broker, replicated
from tapebook.journal.errors import first_cause
from tapebook.journal.reader import Journal
from tests.simulation.cluster import faults
from tests.simulation.cluster.clients import ClusterClients, LightWorkload
from tests.simulation.cluster.jetstream import JetStream
from tests.simulation.cluster.machine import DISK_ERROR, LocalLog, Machine
from tests.simulation.cluster.network import Client, Network
from tests.simulation.cluster.timeline import PROCESS, Timeline
from tests.simulation.cluster.witness import Witness
from tests.simulation.oracle import Oracle
from tests.simulation.world import EPOCH_SECONDS, Chance, seeded_scheduler

CLIENTS = 3
ROUGH_SECONDS = 14
MENDING_SECONDS_MAX = 20
TAKEOVER_SECONDS_MAX = 10
_MEMORY = "/dev/shm" if os.access("/dev/shm", os.W_OK) else None  # no real sync matters here


class World(Chance):
    """A planted fault is a subclass with `patches`, which change the product for the run."""

    kinds, losses = faults.FAULTS, faults.LOSSES

    def __init__(self, seed, home):
        super().__init__(seed)
        choose = self.choose
        self.timeline = Timeline()
        self.workload = LightWorkload(choose)
        self.clients = ClusterClients(self)
        self.lease_seconds = choose.choice([1, 2, 2, 2])
        self.loss = choose.choice([0, 0.002, 0.01])
        self.config = self.workload.config(is_first=True)
        self.config += f'[cluster]\nservers = ["nats://a"]\nlease_seconds = {self.lease_seconds}\n'
        self.machines = [Machine(self, home / str(n)) for n in range(choose.choice([2, 3, 3]))]
        self.jetstream, self.network, self.witness = JetStream(self), Network(self), Witness(self)
        self.timeline.before_step = self.witness.watch_reads
        self._failure = None
        self._has_mended = False
        self._life = trio.CancelScope()
        self._ongoing = set()

    def patches(self):
        return []

    def true_time(self):
        return EPOCH_SECONDS + self.timeline.now

    def fail(self, error):
        self._failure = self._failure or error
        self._life.cancel()
        for machine in self.machines:
            if machine.process is not None:
                machine.process.kill()

    def note_exit(self, process, error):
        """NATS loses nothing here, so a node may give up only over its own disk or clock."""
        is_ahead = process.machine.clock_error > 60 and "cannot found" in str(error)
        if not (process.is_dead or is_ahead or DISK_ERROR in str(error)):
            self.fail(error)

    async def run(self):
        with self._life:
            async with trio.open_nursery() as nursery:
                for machine in self.machines:
                    nursery.start_soon(machine.run)
                try:
                    await self._story()
                except Exception as error:
                    self.fail(error)
                self.fail(None)
        await trio.sleep(60)  # for the brokers' last requests to time out
        if self._failure is not None:
            raise self._failure
        return self._judge()

    async def _story(self):
        async with trio.open_nursery() as users:
            users.start_soon(self._trade)
            await self.meddle()
            self.has_faults = False
            self.timeline.at(self.timeline.now + MENDING_SECONDS_MAX, self._check_mended)
        await self._write_through(self.machines)
        self._has_mended = True
        if self.choose.random() < 0.5:
            await self._lose_leader(self.choose.choice(self.losses))
        else:
            await self._settle()

    async def meddle(self):
        choose = self.choose
        # Most faults need a cluster to be of interest, but its founding must stand them too.
        await self.delay(0.5 if choose.random() < 0.25 else 3)
        kinds = choose.choices(self.kinds, k=choose.randint(2, 10))
        with trio.move_on_at(ROUGH_SECONDS):
            async with trio.open_nursery() as nursery:
                while True:
                    machine = choose.choice([self.leading(), None]) or choose.choice(self.machines)
                    seconds = choose.random() * choose.choice([0.3, 2, 4, 4]) * self.lease_seconds
                    nursery.start_soon(self.inflict, choose.choice(kinds), machine, seconds)
                    await self.delay(3 / self._roughness)

    async def inflict(self, fault, machine, seconds):
        """Faults overlap, but not two that would undo each other's setting."""
        keys = {(each, None if fault in faults.OF_ALL else machine) for each in faults.kin(fault)}
        if machine.process is None or keys & self._ongoing:
            return
        self._ongoing |= keys
        self.counts[faults.name_of(fault)] += 1
        try:
            with fault(self, machine):
                await trio.sleep(seconds)
        finally:
            self._ongoing -= keys

    def leading(self):
        for machine in self.machines:
            if (process := machine.process) and process.is_open and process.node.is_leader:
                return machine
        return None

    async def _trade(self):
        async def client():
            while self.has_faults:
                await self.clients.trade(1)
                await self.delay(0.4)

        await self.clients.insist(self.workload.funding())
        async with trio.open_nursery() as nursery:
            for _ in range(CLIENTS):
                nursery.start_soon(client)
            while self.has_faults:
                if machine := self.leading():
                    machine.process.start_soon(self._do_timed_work)
                await self.delay(2)

    async def _do_timed_work(self):
        with suppress(RpcError):
            await PROCESS.get().node.execute(*self.workload.contract_commands())

    async def _write_through(self, machines):
        for self.clients.machine in machines:
            await self.clients.insist([self.workload.deposit(1, "ETH", "1"), self.workload.query()])

    def _check_mended(self):
        if not self._has_mended:
            self.fail(AssertionError("the faults ended, and writes did not come back"))

    async def _lose_leader(self, fault):
        lost = self.leading() or self.machines[0]
        self.counts["leader lost for good"] += 1
        with fault(self, lost), trio.move_on_after(TAKEOVER_SECONDS_MAX) as limit:
            # A hung disk shows only in a write, and the first may still be done by the old leader.
            await self._write_through([each for each in self.machines if each is not lost] * 2)
        assert not limit.cancelled_caught, (
            f"no node took over after the leader's {faults.name_of(fault)}"
        )
        await self._settle()

    async def _settle(self):
        def is_settled(process):
            records = self.witness.records
            is_whole = process.is_open and process.node.state.sequence == records[-1].last
            return is_whole and records[-1].is_seal and process.log.place == len(stream)

        stream = self.jetstream.messages["tapebook"]
        with trio.move_on_after(MENDING_SECONDS_MAX):
            while not all(is_settled(each.process) for each in self.machines):
                await trio.sleep(0.1)
            return
        raise AssertionError("the nodes never caught up")

    def _judge(self):
        for machine in self.machines:
            assert self.witness.check_journal(machine) == len(self.witness.records)
        states = [each.process.node.state for each in self.machines]
        folder = self.machines[0].folder
        with Journal(folder.journal) as journal:
            return Oracle(folder, journal, self.clients.errands).judge(states)


async def _connect(self, **options):
    while not self.client.is_connected:
        await trio.sleep(broker.RETRY_SECONDS)


@contextmanager
def _simulated(world, seed):
    """All that the product takes from the machine comes from the process that is running."""
    clocks = SimpleNamespace(
        monotonic=lambda: PROCESS.get().machine.monotonic(),
        time=lambda: PROCESS.get().machine.wall(),
    )
    token = SimpleNamespace(run_sync_soon=lambda function, *arguments: function(*arguments))
    thread = SimpleNamespace(start=lambda: None)
    patches = [
        (os, "urandom", random.Random(seed).randbytes),
        (broker, "_Loop", lambda: PROCESS.get().loop),
        (trio.lowlevel, "current_trio_token", lambda: token),
        (trio.to_thread, "run_sync", lambda *work, **how: PROCESS.get().on_thread(*work, **how)),
        (broker, "threading", SimpleNamespace(Thread=lambda **_: thread)),
        (broker, "Client", lambda: Client(PROCESS.get())),
        (broker.Broker, "connect", _connect),
        (broker.Broker, "close", lambda self: None),
        (replicated, "LocalLog", LocalLog),
    ]
    for name, module in list(sys.modules.items()):
        if name.startswith(_TIMED_MODULES) and getattr(module, "time", None) is time:
            patches.append((module, "time", clocks))
    with ExitStack() as stack:
        for patch in patches + world.patches():
            stack.enter_context(mock.patch.object(*patch))
        yield


_TIMED_MODULES = ("tapebook.gateway.node.cluster.", "tapebook.journal.")


def simulate(seed, world_type=World):
    """Return the journal's last position and the counts of what happened, or raise."""
    with tempfile.TemporaryDirectory(dir=_MEMORY) as home, seeded_scheduler(seed):
        world = world_type(seed, Path(home))
        with _simulated(world, seed):
            try:
                return trio.run(world.run, clock=world.timeline), Counter(world.counts)
            except BaseExceptionGroup as errors:
                raise first_cause(errors) from None
