"""The leader's loop: stamp, journal, and only then apply and answer.

Commands that arrive during a commit share the next one. That one is started before the finished
batch is applied, so the disk and the engine work at the same time. A batch therefore carries the
checksum of what had been applied when it was cut, which may be two batches back.

In a cluster the loop runs only while its node leads. In between, a replica moves the same engine.
"""
# Compiled by mypyc.

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import trio

from tapebook.engine.commands import Command
from tapebook.engine.outcomes import Outcome
from tapebook.engine.refusals import Refusal
from tapebook.gateway.api.errors import RpcError, timeout, unavailable
from tapebook.gateway.api.histogram import Histogram
from tapebook.gateway.api.session import Waiter
from tapebook.gateway.net.rota import Rota
from tapebook.gateway.node.clock import Clock
from tapebook.journal.errors import CommitError
from tapebook.journal.log import LocalLog, Log, UnconfirmedError
from tapebook.journal.records import Batch, Position, encode_batch, position_after
from tapebook.replay.replica import Replica
from tapebook.replay.snapshotting import ends_batch

QUEUED_MAX = 100_000
BATCH_COMMANDS_MAX = 2_000
SEAL_AFTER_SECONDS = 1.0
# Shorter than a front waits, so that its writes which have not begun get error 3, and not error 5.
COMMIT_SECONDS_MAX = 3
HUNG = "the journal does not answer"


@dataclass
class Totals:
    """Counted since this process started."""

    commands: int = 0
    refusals: int = 0
    commits: int = 0
    failed_commits: int = 0


class _Commit(NamedTuple):
    batch: Batch
    waiters: list[Waiter]
    end: Position
    started: float


class _Answered:
    """Stands in for a waiter that has been told of a hang."""

    def settle(self, outcome: Outcome) -> None:
        pass

    def fail(self, error: RpcError) -> None:
        pass


class Leader:
    def __init__(self, replica: Replica, log: Log, clock: Clock) -> None:
        self.engine = replica.engine
        self.position = replica.position
        self.started_from = replica.start
        self.totals = Totals()
        self.commit_seconds = Histogram()
        # Each is called after a batch has been applied, and may not raise.
        self.watchers: list[Callable[[], None]] = []
        self.commit_failure = ""
        self.is_hung = False
        self.on_failure_change: Callable[[], object] = lambda: None
        self._commit: _Commit | None = None
        self._log = log
        self._rota: Rota | None = None
        self._is_asleep = False  # whether `run` waits with no deadline
        self._quiet_since = 0.0
        self._clock = clock
        self._queue: deque[tuple[Command, Waiter]] = deque()
        self._idle = trio.lowlevel.ParkingLot()
        self.resume(replica)

    def resume(self, replica: Replica) -> None:
        """Take commands, from where a replica of the same engine stands."""
        self._durable = replica.position
        self._begun = replica.position.sequence
        self._time = replica.engine.time
        self._checked = replica.checked
        self._is_stopping = False

    def replica(self) -> Replica:
        """A replica that goes on from where `run` has ended."""
        replica = Replica(self.engine, self.position.head)
        replica.checked = self._checked
        return replica

    def advance(self, position: Position) -> None:
        """The engine has applied all up to here."""
        self.position = position
        for watch in self.watchers:
            watch()

    def last_queued(self) -> int:
        """The sequence that the last command submitted gets, unless a commit fails."""
        return self._begun + len(self._queue)

    def submit(self, command: Command, waiter: Waiter) -> None:
        """Queue a command, or raise error 3."""
        if self._is_stopping:
            raise unavailable("the exchange is shutting down")
        if self.is_hung:
            raise unavailable(HUNG)
        if len(self._queue) >= QUEUED_MAX:
            raise unavailable(f"{QUEUED_MAX} commands are waiting already")
        if not self._queue and self._commit is None:
            if self._rota is None:
                self._idle.unpark_all()
            else:
                self._rota.add_send(self._begin_if_due)
        self._queue.append((command, waiter))

    def notice_hang(self) -> None:
        """Answer all who wait for a commit that takes too long, and take no more until it ends."""
        commit = self._commit
        if (
            commit is None
            or self.is_hung
            or trio.current_time() - commit.started < COMMIT_SECONDS_MAX
        ):
            return
        self.is_hung = True
        waiters, commit.waiters[:] = commit.waiters.copy(), [_Answered()] * len(commit.waiters)
        for waiter in waiters:
            waiter.fail(timeout(f"{HUNG}, so the command may or may not be in it"))
        while self._queue:
            self._queue.popleft()[1].fail(unavailable(HUNG))

    def stop(self) -> None:
        """Take no more commands. `run` returns when those that it has are answered."""
        self._is_stopping = True
        self._idle.unpark_all()

    def work_in(self, rota: Rota, log: LocalLog) -> None:
        """Begin and end commits among the rota's jobs, which saves two turns of trio for each."""

        def conclude() -> None:
            try:
                log.conclude()
            except CommitError as error:
                self._conclude(error)
            else:
                self._conclude(None)

        self._rota = rota
        rota.watch(log.done_file, conclude)

    async def run(self) -> None:
        """After UnconfirmedError every command has been answered, and no more are taken."""
        has_last_seal = False
        while True:
            if self._rota is None and self._commit is not None:
                await self._finish()
                continue
            self._begin_if_due()
            is_sealed = self._checked == self.engine.sequence
            now, seal_at = trio.current_time(), self._quiet_since + SEAL_AFTER_SECONDS
            if self._commit is None:
                if self._is_stopping and (is_sealed or has_last_seal):
                    return
                if not is_sealed and (self._is_stopping or now >= seal_at):
                    self._commit, has_last_seal = self._begin(), self._is_stopping
            if self._commit is not None:
                if self._rota is None:
                    continue
                seal_at = now + SEAL_AFTER_SECONDS
            self._is_asleep = is_sealed and self._commit is None
            with trio.move_on_at(float("inf") if self._is_asleep else seal_at):
                await self._idle.park()

    def _begin_if_due(self) -> None:
        if self._queue and self._commit is None:
            self._commit = self._begin()

    async def _finish(self) -> None:
        try:
            await self._log.finish()
        except CommitError as error:
            self._conclude(error)
        except UnconfirmedError as error:
            self._give_up(error)
            raise
        else:
            self._conclude(None)

    def _begin(self) -> _Commit:
        commands: list[Command] = []
        for command, _ in self._queue:
            commands.append(command)
            if len(commands) == BATCH_COMMANDS_MAX or ends_batch(command):
                break
        if commands:
            self._time = self._clock.now(self._time)
        first, checked = self._durable.sequence + 1, self.engine.sequence
        batch = Batch(first, self._time, checked, self.engine.checksum(), commands)
        record = encode_batch(batch, self._durable.head)
        while len(record.data) > self._log.record_bytes_max and len(commands) > 1:
            del commands[len(commands) // 2 :]
            record = encode_batch(batch, self._durable.head)
        self._log.begin(record)
        self._begun = record.last
        waiters = [self._queue.popleft()[1] for _ in commands]
        return _Commit(batch, waiters, position_after(record, self._durable), trio.current_time())

    def _end_commit(self) -> _Commit:
        commit, self._commit, self.is_hung = self._commit, None, False
        assert commit is not None
        self._quiet_since = trio.current_time()
        if self._is_asleep or self._is_stopping:
            self._is_asleep = False
            self._idle.unpark_all()
        return commit

    def _conclude(self, error: CommitError | None) -> None:
        commit = self._end_commit()
        if error is not None:
            self._note_failure(f"the journal cannot be written: {error}")
            self.totals.failed_commits += 1
            for waiter in commit.waiters:
                waiter.fail(unavailable(self.commit_failure))
            self._begin_if_due()
            return
        self._note_failure("")
        self._durable = commit.end
        self._checked = commit.batch.checked
        if commit.waiters:
            self.totals.commits += 1
            self.commit_seconds.add(self._quiet_since - commit.started)
        self._begin_if_due()
        self._apply(commit)

    def _give_up(self, error: UnconfirmedError) -> None:
        commit = self._end_commit()
        self.stop()
        self.totals.failed_commits += 1
        for waiter in commit.waiters:
            waiter.fail(timeout(f"the command may or may not be in the journal: {error}"))
        while self._queue:
            self._queue.popleft()[1].fail(unavailable(f"this node no longer leads: {error}"))

    def _note_failure(self, failure: str) -> None:
        if failure != self.commit_failure:
            self.commit_failure = failure
            self.on_failure_change()

    def _apply(self, commit: _Commit) -> None:
        apply, time = self.engine.apply, commit.batch.time
        for command, waiter in zip(commit.batch.commands, commit.waiters, strict=True):
            outcome = apply(command, time)
            if type(outcome) is Refusal:
                self.totals.refusals += 1
            waiter.settle(outcome)
        self.totals.commands += len(commit.waiters)
        self.advance(commit.end)
