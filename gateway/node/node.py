"""What the parts of the leader's process share: sessions, services and followers all go here."""

from collections.abc import Awaitable, Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import trio

from tapebook.engine.commands import Command, Idempotent
from tapebook.engine.outcomes import Outcome, detached
from tapebook.engine.refusals import Refusal
from tapebook.gateway.api.errors import RpcError, refused, unavailable
from tapebook.gateway.api.methods import Question, Source
from tapebook.gateway.api.session import Waiter
from tapebook.gateway.config.journaled import changes
from tapebook.gateway.config.reading import read_config
from tapebook.gateway.config.schema import Config
from tapebook.gateway.node.clock import Clock
from tapebook.gateway.node.followers.link import Query
from tapebook.gateway.node.followers.supervisor import Supervisor
from tapebook.gateway.node.health import Health
from tapebook.gateway.node.leader import Leader
from tapebook.gateway.node.startup import opening_commands, warn_of_fine_rates
from tapebook.gateway.node.stopwatch import Stopwatch
from tapebook.journal.errors import DataError
from tapebook.journal.reader import Journal
from tapebook.replay.folder import DataFolder


class Node:
    """One that runs alone. `cluster.member` has the kind that takes turns to lead."""

    def __init__(
        self,
        folder: DataFolder,
        journal: Journal,
        leader: Leader,
        clock: Clock,
        config: Config,
        config_path: Path,
        nursery: trio.Nursery,
        health: Health,
    ) -> None:
        self.health = health
        self.folder = folder
        self.journal = journal
        self.leader = leader
        self.clock = clock
        self.config = config
        self.config_path = config_path
        self.state = leader.engine
        self.is_leader = True
        self.free_bytes = 0  # on the journal's disk
        self.followers: list[Supervisor] = []
        self.stopwatch: Stopwatch | None = None  # from when it is open
        self._nursery = nursery
        self._reloading = trio.Lock()

    async def run(self) -> None:
        """Return after `stop`, when every command has been answered."""
        await self.leader.run()

    async def open(self) -> None:
        """Do what must come before the first call."""
        try:
            await self.execute(*opening_commands(self.state, self.config))
        except RpcError as error:
            raise DataError(f"cannot journal the config: {error.data}") from None

    def stop(self) -> None:
        self.leader.stop()

    def is_cut_off(self) -> bool:
        return False

    def review_health(self) -> None:
        """Report what only this kind of node knows. It is called twice a second."""

    def vouch(self) -> None:
        """Tell the followers for how long they may answer. Alone, they always may."""

    def source(self) -> Source:
        return Source(self.state, self.clock.now(self.state.time))

    def start_soon(self, work: Callable[[], Awaitable[None]]) -> None:
        self._nursery.start_soon(work)

    def submit(self, command: Command, waiter: Waiter) -> None:
        self.leader.submit(command, waiter)

    def is_current(self) -> bool:
        return True

    async def sync(self) -> None:
        """Its state has all that it has acknowledged."""

    def adopt(self, followers: list[Supervisor]) -> None:
        def announce() -> None:
            for follower in followers:
                follower.announce(self.state.sequence)

        self.followers += followers
        self.leader.watchers.append(announce)
        announce()

    def status(self) -> dict[str, object]:
        sequence, head = self.leader.position
        return {
            "sequence": sequence,
            "head": head.hex(),
            "role": "leader" if self.is_leader else "standby",
            "cut_off": self.is_cut_off(),
            "conditions": [each._asdict() for each in self.health.findings()],
            "followers": [
                {"name": name, "pid": each.pid, "lag": each.lag()}
                for each in self.followers
                for name in each.names
            ],
        }

    async def ask_views(self, question: Question, address: str = "") -> Any:
        for follower in self.followers:
            if follower.role == "views":
                return await follower.ask(Query(question))
        raise unavailable("no follower keeps the history")

    async def execute(self, *commands: Command) -> Outcome:
        """`write`, for the node's own timed work, which is the leader's to do."""
        if not self.is_leader:
            raise unavailable("this node is a standby")
        return await self.write(*commands)

    async def write(self, *commands: Command) -> Outcome:
        """Journal and apply commands, and give the last one's outcome. Raises error 3 or 5."""
        waiters = [_Waiter() for _ in commands]
        for command, waiter in zip(commands, waiters, strict=True):
            self.submit(command, waiter)
        outcome = None
        for waiter in waiters:
            outcome = await waiter.outcome()
        return outcome

    def submit_expiries(self) -> None:
        """At once, so that they go before the writes that wait. The timer repeats what fails."""
        with suppress(RpcError):
            for expiry in self.stopwatch.expired() if self.stopwatch else ():
                self.submit(expiry, _Waiter())

    async def reload_config(self, receipt: Idempotent | None) -> None:
        """Journal what has changed in the config file. Raises ConfigError."""
        async with self._reloading:
            if receipt is not None and self._is_done(receipt):
                return
            read = partial(read_config, self.config_path, is_first=False)
            config = await trio.to_thread.run_sync(read)
            await self.write(*changes(self.source().state, config), *filter(None, [receipt]))
            warn_of_fine_rates(config)
            self.config = replace(self.config, indexes=config.indexes)

    def _is_done(self, receipt: Idempotent) -> bool:
        request = self.state.memory.peek(receipt.key, self.source().now)
        if request is not None and request.fingerprint != receipt.fingerprint:
            raise refused(Refusal.KEY_REUSED, {})
        return request is not None and receipt.call in request.outcomes


class _Waiter:
    def __init__(self) -> None:
        self._done = trio.Event()
        self._outcome: Outcome = None
        self._error: RpcError | None = None

    def settle(self, outcome: Outcome) -> None:
        self._outcome = detached(outcome)
        self._done.set()

    def fail(self, error: RpcError) -> None:
        self._error = error
        self._done.set()

    async def outcome(self) -> Outcome:
        await self._done.wait()
        if self._error is not None:
            raise self._error
        return self._outcome
