"""A node's machine, with its disk and clocks, and each process that is started on it."""

import contextvars
import shutil
from contextlib import ExitStack

import trio

from tapebook.gateway.api.backend.routes import answer_relayed
from tapebook.gateway.api.faces import FACES
from tapebook.gateway.config.errors import ConfigError
from tapebook.gateway.config.reading import read_config
from tapebook.gateway.node.clock import Clock
from tapebook.gateway.node.cluster.joining import join
from tapebook.gateway.node.cluster.member import Member
from tapebook.gateway.node.health import Health
from tapebook.gateway.node.leader import Leader
from tapebook.gateway.node.services import checks
from tapebook.journal.errors import CommitError, DataError, first_cause
from tapebook.replay.folder import DataFolder
from tapebook.replay.recovery import catch_up, check_tail, nearest_replica
from tests.simulation.cluster.timeline import PROCESS, Loop

DISK_ERROR = "Input/output error"
RECORD_BYTES_MAX = 600  # so that batches are split
RATE_ERROR_MAX = 1e-4


class Machine:
    def __init__(self, world, path):
        self.world, self.folder = world, DataFolder(path)
        self.process = None
        self.is_off = False
        self.is_disk_hung = False
        self.is_replaced = False
        self.cuts, self.cut_at = (), 0.0  # "in", "out" or both
        self.minority = None
        self.clock_error = 0.0
        self._booted = -world.choose.uniform(10, 10**5)
        self._rate = 1 + world.choose.uniform(-RATE_ERROR_MAX, RATE_ERROR_MAX)

    def monotonic(self):
        return (self.world.timeline.now - self._booted) * self._rate

    def wall(self):
        return self.world.true_time() + self.clock_error

    async def run(self):
        """Start the node whenever it is down, as a service manager would."""
        while True:
            await self.world.delay(0.3)
            if self.is_off:
                continue
            if self.is_replaced:
                self.is_replaced = False
                shutil.rmtree(self.folder.path, ignore_errors=True)
            self.folder.path.mkdir(exist_ok=True)
            self.folder.config.write_text(self.world.config)
            self.process = Process(self)
            async with trio.open_nursery() as nursery:
                self.process.context.run(nursery.start_soon, self.process.run)


class Process:
    def __init__(self, machine):
        self.machine, self.world = machine, machine.world
        self.context = contextvars.Context()
        self.context.run(PROCESS.set, self)
        self.loop = Loop(self.world.timeline, self)
        self.node = None
        self.front = _Front()
        self.is_open = self.is_paused = self.is_dead = False
        self.held = []  # what would have run during a pause
        self._life = trio.CancelScope()
        self._connections = []

    async def run(self):
        try:
            with self._life, ExitStack() as stack:
                await self._serve(stack)
        except (ExceptionGroup, CommitError, DataError, ConfigError) as error:
            self.world.note_exit(self, first_cause(error))
        finally:
            self.kill()

    def risk_a_mishap(self):
        """A fault that comes by the clock would seldom fall between two steps of a start."""
        world, timeline = self.world, self.world.timeline
        chance = 0.0005 if self.is_open else 0.005
        if world.happens("crash at a message", chance):
            timeline.at(timeline.now, self.kill)
        elif world.happens("pause at a message", chance):
            self.is_paused = True
            timeline.at(timeline.now + world.choose.random() * 3 * world.lease_seconds, self.resume)

    def resume(self):
        self.is_paused = False
        while self.held:
            self.held.pop(0)()

    def kill(self):
        """What it still does as its tasks unwind reaches neither its disk nor the network."""
        self.is_dead, self.is_open = True, False
        self._life.cancel()
        self.resume()
        while self._connections:
            self._connections.pop().cancel()

    def terminate(self):
        if self.node is None or self.is_dead:
            self.kill()
        else:
            self.start_soon(self._heed_signal)

    def start_soon(self, work):
        self.context.run(self._nursery.start_soon, work)

    async def call(self, body, key):
        """The backend API's answer, or None if the connection breaks."""
        answers, connection = [], trio.CancelScope()

        async def answer():
            answers.append((await answer_relayed(self.node, FACES["main"], body, key))[1])
            connection.cancel()

        self._connections.append(connection)
        self.start_soon(answer)
        with connection:
            await trio.sleep_forever()
        return answers[0] if answers else None

    async def on_thread(self, function, *arguments, abandon_on_cancel=False):
        """Work that waits for the disk. Cancelling the wait does not undo it."""
        done, outcome = trio.Event(), []
        self.on_disk(done, outcome, function, arguments)
        with trio.CancelScope(shield=not abandon_on_cancel):
            await done.wait()
        return await _result(done, outcome)

    def on_disk(self, done, outcome, function, arguments):
        world, is_commit = self.world, function.__name__ == "append"

        def work():
            if self.is_dead:
                outcome.append(None)
            elif self.machine.is_disk_hung or self.is_paused:
                return world.timeline.at(world.timeline.now + 0.1, work)
            elif is_commit and world.happens("failed commit", 0.004):
                outcome.append(CommitError(DISK_ERROR))
            else:
                try:
                    outcome.append(function(*arguments))
                except Exception as error:
                    outcome.append(error)
                if is_commit and world.happens("crash after a commit", 0.004):
                    self.kill()
            return done.set()

        world.timeline.at(world.timeline.now + world.choose.random() * 0.01, work)

    async def _serve(self, stack):
        """As `serve` does it, with no ports."""
        machine, folder, health = self.machine, self.machine.folder, Health()
        config = read_config(folder.config)
        joined = await join(folder, config.cluster, stack)
        self.log, journal = joined.log, joined.log.journal
        self.log.record_bytes_max = RECORD_BYTES_MAX
        check_tail(folder, journal)
        replica = nearest_replica(folder, journal)
        catch_up(replica, journal)
        clock = Clock(lambda: int(machine.wall() * 1e9), lambda: int(machine.monotonic() * 1e9))
        leader = Leader(replica, self.log, clock)
        async with trio.open_nursery() as self._nursery:
            parts = (folder, journal, leader, clock, config, folder.config, self._nursery, health)
            self.node = Member(joined, replica, *parts)
            self.node.adopt([self.front])
            leader.watchers.append(lambda: self.world.witness.note_applied(self))
            self.world.witness.note_applied(self)
            self._nursery.start_soon(self._open)
            await self.node.run()
            self.kill()

    async def _open(self):
        await self.node.open()
        self.is_open = not self.is_dead
        await checks.run(self.node)

    async def _heed_signal(self):
        self.node.stop()


class LocalLog:
    def __init__(self, store):
        self._store = store

    def begin(self, record):
        self._commit = trio.Event(), []
        PROCESS.get().on_disk(*self._commit, self._store.append, [[record]])

    async def finish(self):
        await _result(*self._commit)

    def close(self):
        pass


class _Front:
    """Keeps what a follower would go by: until when it may answer, and from which sequence."""

    names = ()
    role = "front"
    until = sequence = 0

    def tell(self, vouch):
        self.until = vouch.until

    def announce(self, sequence):
        self.sequence = sequence


async def _result(done, outcome):
    await done.wait()
    if isinstance(outcome[0], Exception):
        raise outcome[0]
    return outcome[0]
