"""What has expired by the true time, which the stamps may not show yet.

While the journal is ahead, stamps run at half speed. An index's age and a dead man's switch must
not, so those are timed here on the monotonic clock.
"""

from collections.abc import Iterator

from tapebook.engine.commands import ExpireIndex, FireSwitch
from tapebook.engine.state import State
from tapebook.engine.terms import MICROSECONDS
from tapebook.gateway.node.clock import JUMP_SECONDS_MAX, Clock

READ_EVERY_SECONDS = 0.25

Expiry = ExpireIndex | FireSwitch


class Stopwatch:
    def __init__(self, state: State, clock: Clock, is_leader: bool) -> None:
        self._state = state
        self._clock = clock
        self._ends: dict[Expiry, int] = {}  # on the monotonic clock
        now = clock.now(state.time)
        if clock.ahead > JUMP_SECONDS_MAX * MICROSECONDS:  # so no one knows how long it was down
            self._ends = {
                each: 0
                for each, _ in self._running(now)
                if is_leader or isinstance(each, ExpireIndex)  # another leader times the switches
            }

    def expired(self) -> list[Expiry]:
        now, elapsed = self._clock.now(self._state.time), self._clock.elapsed()
        is_slow = self._clock.ahead > READ_EVERY_SECONDS * MICROSECONDS
        if is_slow or self._ends:
            self._ends = {
                each: self._ends.get(each, elapsed + due - now)
                for each, due in self._running(now)
                if is_slow or each in self._ends
            }
        return [each for each, end in self._ends.items() if end <= elapsed]

    def _running(self, now: int) -> Iterator[tuple[Expiry, int]]:
        """Each with the stamp at which it would expire by itself."""
        for name, index in self._state.indexes.items():
            due = index.time + index.spec.max_age * MICROSECONDS
            if due > now and not index.is_expired:
                yield ExpireIndex(name, index.time), due
        for user, due in self._state.cancel_at.items():
            yield FireSwitch(user, due), due
