"""A node of a cluster. It stands by until it has the lease and the whole stream, leads until it
loses either, and stands by again. Its engine, ports and followers go on through every change."""

import logging
from contextlib import suppress
from typing import Any

import trio
from nats.aio.msg import Msg

from tapebook.engine.commands import Command
from tapebook.engine.outcomes import Outcome
from tapebook.gateway.api.errors import RpcError, unavailable
from tapebook.gateway.api.methods import Source
from tapebook.gateway.api.session import Waiter
from tapebook.gateway.node.cluster.forwarding import WAIT_SECONDS, Forwarder
from tapebook.gateway.node.cluster.joining import Joined
from tapebook.gateway.node.cluster.review import Review
from tapebook.gateway.node.cluster.watch import Watch
from tapebook.gateway.node.followers.follower import CUT_OFF
from tapebook.gateway.node.followers.link import Vouch
from tapebook.gateway.node.leader import COMMIT_SECONDS_MAX, HUNG
from tapebook.gateway.node.node import Node
from tapebook.gateway.node.startup import opening_commands, rules_commands
from tapebook.journal.cluster.broker import UnreachableError
from tapebook.journal.cluster.entries import Entry
from tapebook.journal.codec import is_of_version_1
from tapebook.journal.log import UnconfirmedError
from tapebook.replay.replica import Replica

ENTRIES_PER_ROUND = 32

logger = logging.getLogger(__name__)


class Member(Node):
    def __init__(self, joined: Joined, replica: Replica, *parts: Any) -> None:
        """`parts` are those of any node."""
        super().__init__(*parts)
        broker, self._log, self._lease, self.nats_clock, self._owes_config = joined
        self.is_leader = False
        self._replica = replica
        self._watch = Watch(broker, self._log, self._lease)
        self._forwarder = Forwarder(broker, self._log, self._lease.node)
        self._review = Review(self.health, broker, self._watch, self._forwarder, self.nats_clock)
        self._watch.may_lead = not self._why_unfit()
        self._is_stopping = False
        self._is_open = trio.Event()
        self.leader.watchers.append(self._watch.note_applied)
        self.leader.stop()

    def is_cut_off(self) -> bool:
        return self._watch.is_cut_off()

    def review_health(self) -> None:
        # The leader's loop reports a hang of its own commit.
        is_hung = self._is_hung() and not self.leader.is_hung
        self._review.report(is_hung, is_cut_off=self._is_open.is_set() and self.is_cut_off())

    def vouch(self) -> None:
        for follower in self.followers:
            follower.tell(Vouch(self._watch.current_until))

    def source(self) -> Source:
        if self._watch.is_cut_off():
            raise unavailable(CUT_OFF)
        return super().source()

    async def open(self) -> None:
        """Wait until the node is current, and the cluster's first leader has journaled a config.

        If no node leads, it opens all the same, so that `/readyz` can tell why.
        """
        await self._is_open.wait()

    def stop(self) -> None:
        self._is_stopping = True
        self.leader.stop()

    async def run(self) -> None:
        async with trio.open_nursery() as nursery:
            await nursery.start(self._forwarder.receive, self.leader)
            nursery.start_soon(self._forwarder.send)
            nursery.start_soon(self._watch.run, self._after_look)
            nursery.start_soon(self.nats_clock.run)
            nursery.start_soon(self._review.watch_settings, self._log.stream)
            while await self._stand_by():
                await self._lead()
            nursery.cancel_scope.cancel()
        self._watch.current_until = 0
        self.vouch()
        with trio.move_on_after(WAIT_SECONDS), suppress(UnreachableError):
            await self._lease.release()

    def submit(self, command: Command, waiter: Waiter) -> None:
        if self.is_leader:
            self.leader.submit(command, waiter)
        elif self._is_stopping:
            raise unavailable("the exchange is shutting down")
        elif self._watch.is_cut_off():
            raise unavailable(CUT_OFF)
        else:
            self._check_known(command)
            self._forwarder.pending.submit(command, waiter)

    async def write(self, *commands: Command) -> Outcome:
        for command in commands:  # first, since error 3 says that nothing was done
            self._check_known(command)
        return await super().write(*commands)

    def _check_known(self, command: Command) -> None:
        if not self.is_leader and self.state.rules == 1 and not is_of_version_1(command):
            raise unavailable("the cluster's leader runs an older release, which cannot do this")

    async def _stand_by(self) -> bool:
        """Follow the stream. Return True on taking over, and False when it is time to exit."""
        log, watch, review = self._log, self._watch, self._review
        async with log.stream.repeats() as repeats:
            while not self._is_stopping or len(self._forwarder.pending):
                is_behind = log.place < watch.end
                may_lead = self._lease.is_held and not is_behind and not self._is_stopping
                try:
                    if may_lead and await self._claim():
                        review.stream_trouble = None
                        return True
                    arrived = await _gather(repeats, 0 if is_behind else watch.pause_seconds / 2)
                    if entries := await log.read(watch.end, arrived):
                        self._apply(entries)
                    review.stream_trouble = None
                except UnreachableError as error:
                    if str(error) != str(review.stream_trouble):
                        logger.warning("cannot use the stream: %s", error)
                    review.stream_trouble = error
                    await trio.sleep(watch.pause_seconds)
        return False

    async def _claim(self) -> bool:
        if not self._may_lead():
            return False
        # NATS has just vouched for the wall clock, and not for what that showed before.
        self.clock.start_anew()
        return await self._log.claim(self._lease.node) and self._may_lead()

    def _may_lead(self) -> bool:
        """Not while the watch may be giving the lease up, even if the cause has passed."""
        return self._watch.may_lead and self._lease.is_held and not self._why_unfit()

    def _is_hung(self) -> bool:
        return self._log.seconds_storing() > COMMIT_SECONDS_MAX

    def _why_unfit(self) -> str:
        if self._is_hung():
            return HUNG
        return "its clock is ahead" if self.nats_clock.bars_leading() else ""

    def _apply(self, entries: list[Entry]) -> None:
        forwarder = self._forwarder

        for entry in entries:
            forwarder.expect(entry.term, entry.receipts)
            if entry.record is not None:
                self._replica.apply(entry.record, None, forwarder.pending.settle)
        self.leader.advance(self._replica.position)

    async def _lead(self) -> None:
        leader = self.leader
        logger.info("this node leads from sequence %d on", self.state.sequence + 1)
        leader.resume(self._replica)
        self.is_leader = True
        self.start_soon(self._begin_term)
        if self.state.rules > 1:
            self.submit_expiries()
        self._forwarder.hand_over(self._log.term, leader.submit)
        if self._is_stopping:
            leader.stop()
        try:
            await leader.run()
        except UnconfirmedError as error:
            self._step_down(str(error))
        self.is_leader = False
        self._replica = leader.replica()

    async def _begin_term(self) -> None:
        owes_config = self._owes_config or self.state.sequence == 0
        state, config = self.state, self.config
        with suppress(RpcError):  # then the term is over, and the next one tries
            await self.execute(
                *(opening_commands(state, config) if owes_config else rules_commands(state))
            )
            self._owes_config = False

    def _step_down(self, reason: str) -> None:
        if self.is_leader:
            logger.warning("this node stands by, because %s", reason)
            self.is_leader = False
            self.leader.stop()

    def _after_look(self) -> None:
        watch, unfitness = self._watch, self._why_unfit()
        watch.may_lead = not unfitness
        if self._is_hung():
            watch.current_until = 0
        if unfitness:
            self._step_down(unfitness)
        if self.is_leader and watch.term_start > self._log.term.start:
            self._step_down("another node has written")
        elif self._lease.is_anothers:
            self._step_down("another node has the lease")
            # The cluster has moved on, and from now on only `config.update_*` changes its config.
            self._owes_config = False
        self._forwarder.expire()
        self.vouch()
        has_role = self.is_leader or self._lease.is_anothers
        is_ready = has_role and not (self._owes_config or self.is_cut_off())
        if self.state.sequence and (is_ready or watch.is_leaderless):
            self._is_open.set()
        self.review_health()


async def _gather(repeats: trio.MemoryReceiveChannel[Msg], wait_seconds: float) -> list[Msg]:
    """What has arrived, or else the first message to come within that time."""
    messages: list[Msg] = []
    with trio.move_on_after(wait_seconds):
        messages.append(await repeats.receive())
    with suppress(trio.WouldBlock):
        while len(messages) < ENTRIES_PER_ROUND:
            messages.append(repeats.receive_nowait())
    return messages
