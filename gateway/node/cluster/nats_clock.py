"""The NATS servers' time, as a second opinion on this node's wall clock.

A stamp in the future binds every later leader, so a node that is far ahead must not lead.
"""

import time
from contextlib import suppress

import trio

from tapebook.journal.cluster.broker import UnreachableError
from tapebook.journal.cluster.stream import Stream

OFFSET_SECONDS_MAX = 60
EVERY_SECONDS = 5
# No request waits this long, so the process was paused, and the answer is old.
SLOW_SECONDS = 5
WAY_OUT = "Set its clock. If it is NATS that is wrong, set cluster.trust_own_clock"


class NatsClock:
    """It runs on the monotonic clock between two readings, so a step of ours shows at once."""

    def __init__(self, stream: Stream, trusts_own: bool) -> None:
        self._stream = stream
        self._trusts_own = trusts_own
        self._past_monotonic: float | None = None

    def offset_seconds(self) -> float:
        """How far this node's wall clock is ahead."""
        if self._past_monotonic is None:
            return 0
        return time.time() - time.monotonic() - self._past_monotonic

    def bars_leading(self) -> bool:
        return not self._trusts_own and self.offset_seconds() > OFFSET_SECONDS_MAX

    def complaint(self) -> str:
        offset = self.offset_seconds()
        if abs(offset) <= OFFSET_SECONDS_MAX:
            return ""
        side = "ahead of" if offset > 0 else "behind"
        result = ", so it does not lead" * self.bars_leading()
        return f"this node's clock is {abs(offset):.0f} s {side} the NATS servers'{result}"

    async def read(self) -> None:
        """Raises UnreachableError."""
        asked = time.monotonic()
        theirs, answered = await self._stream.time(), time.monotonic()
        if answered - asked > SLOW_SECONDS:
            raise UnreachableError("its time came too late to be of use")
        if theirs is not None:
            self._past_monotonic = theirs - (asked + answered) / 2

    async def run(self) -> None:
        while True:
            await trio.sleep(EVERY_SECONDS)
            with suppress(UnreachableError):
                await self.read()
