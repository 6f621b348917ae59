"""A node's look at NATS, several times a lease: it keeps the lease, and proves the node current.

A node was current at some moment if NATS was whole after it, and the node has all that the stream
held after it. A leader trusts that for one lease, which no other node can take sooner. A standby
trusts it for two, so as to answer through a change of leader. Past that, the node is cut off.
"""

import time
from collections import deque
from collections.abc import Callable

import trio

from tapebook.gateway.node.cluster.doubt import Doubt
from tapebook.gateway.node.cluster.forwarding import WAIT_SECONDS
from tapebook.gateway.node.cluster.lease import Lease
from tapebook.journal.cluster.broker import Broker, UnreachableError
from tapebook.journal.cluster.replicated import ReplicatedLog, ShortStreamError

LOOKS_PER_LEASE = 8
SECONDS_BETWEEN_LOOKS_MAX = 0.25
PROOFS_HELD_MAX = 64


class Watch:
    def __init__(self, broker: Broker, log: ReplicatedLog, lease: Lease) -> None:
        self.pause_seconds = min(lease.seconds / LOOKS_PER_LEASE, SECONDS_BETWEEN_LOOKS_MAX)
        # The stream's last place and its term's start, as of the last look.
        self.end = log.place
        self.term_start = log.term.start
        self.current_until = 0.0
        # While this is false, the node gives up the lease and does not take it.
        self.may_lead = True
        # Why the last look failed.
        self.trouble: UnreachableError | None = None
        # NATS answers, but no node has led for longer than a change of leader takes.
        self.is_leaderless = False
        self._broker = broker
        self._log = log
        self._lease = lease
        # (place, until): once the node has applied that place, it is current until then.
        self._proofs: deque[tuple[int, float]] = deque(maxlen=PROOFS_HELD_MAX)
        self._led_at = time.monotonic()
        self._doubt = Doubt(lease)

    def is_cut_off(self) -> bool:
        return time.monotonic() > self.current_until

    def note_applied(self) -> None:
        """The engine has all that the log has."""
        while any(place <= self._log.place for place, _ in self._proofs):
            place, until = self._proofs.popleft()
            if place <= self._log.place:
                self.current_until = until

    async def run(self, after_look: Callable[[], None]) -> None:
        served_at = time.monotonic()
        while True:
            try:
                await self._look()
                self.trouble, served_at = None, time.monotonic()
            except UnreachableError as error:
                self.trouble, self._led_at = error, time.monotonic()
                # A server in a minority keeps its clients, and can do nothing for them.
                if not error.shortage and self._led_at > served_at + self._lease.seconds:
                    self._broker.change_server()
                    served_at = time.monotonic()
            unled_seconds = time.monotonic() - self._led_at
            self.is_leaderless = unled_seconds > self._lease.seconds + WAIT_SECONDS
            after_look()
            await trio.sleep(self.pause_seconds)

    async def _look(self) -> None:
        log, lease = self._log, self._lease
        asked, known = time.monotonic(), log.place
        end, last = await log.stream.last()
        if last is not None:
            log.check_exchange(last)
        if last is None or end < known:
            fault = f"it ends at message {end}, and this node has had {known}"
            await self._doubt.weigh(
                ShortStreamError(
                    f"the stream went backwards: {fault}, with sequence {log.position.sequence}"
                )
            )
            return
        if end <= log.place:
            log.check(last)
        self._doubt.end()
        self.end, self.term_start = end, last.term.start
        written_after = lease.written_after
        if self.may_lead:
            await lease.keep(end <= log.place, log.place)
        else:
            await lease.release()
        if lease.holder == last.term.node and lease.written_after > written_after:
            self._led_at = time.monotonic()
        leases = 2 if lease.is_anothers else 1
        # The stream's end may have come from a server in a minority, and the lease from another.
        self._proofs.append(
            (max(end, lease.place), min(asked, lease.written_after) + leases * lease.seconds)
        )
        self.note_applied()
