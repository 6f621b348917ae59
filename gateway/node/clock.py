"""The time that the leader stamps on commands."""
# Compiled by mypyc.

import time
from collections.abc import Callable
from typing import Final

from tapebook.engine.terms import MICROSECONDS

JUMP_SECONDS_MAX: Final = 60
STEP_SECONDS_MAX: Final = 15 * 60
STEP_LASTS_SECONDS: Final = 10 * 60

_JUMP: Final = JUMP_SECONDS_MAX * MICROSECONDS
# The boot clock goes on while the machine sleeps, so waking up is not taken for a jump.
_ELAPSED: Final[int] = getattr(time, "CLOCK_BOOTTIME", time.CLOCK_MONOTONIC)


def _elapsed_ns() -> int:
    return time.clock_gettime_ns(_ELAPSED)


class Clock:
    """Follows the wall clock, but never back, and forward only with care: a stamp in the future
    can't be taken back. While it is ahead it runs at half speed, so that things still age.

    `ahead` and `behind` say how far from the wall clock its last reading was, in microseconds.
    """

    def __init__(
        self, wall_ns: Callable[[], int] = time.time_ns, elapsed_ns: Callable[[], int] = _elapsed_ns
    ) -> None:
        self.ahead = 0
        self.behind = 0
        self._wall_ns = wall_ns
        self._elapsed_ns = elapsed_ns
        self._step_offset = 0
        self.start_anew()

    def start_anew(self) -> None:
        """Believe the wall clock as it is now, as a start does."""
        self._offset = (self._wall_ns() - self._elapsed_ns()) // 1000  # of the believed wall clock
        self._floor = 0  # the least time that can be given, less half of what has elapsed
        self._step_since = -1

    def elapsed(self) -> int:
        return self._elapsed_ns() // 1000

    def now(self, journal_time: int = 0) -> int:
        """Microseconds since 1970, and not before the journal's time."""
        wall, elapsed = self._wall_ns() // 1000, self.elapsed()
        least = max(self._floor + elapsed // 2, journal_time)
        believed = elapsed + self._offset
        if wall <= max(believed, least) + _JUMP or self._has_lasted(
            wall, elapsed, max(believed, least)
        ):
            self._step_since = -1
            # A step back is believed only once it is reached, so that it can be put right at once.
            if wall >= least or wall > believed:
                self._offset = wall - elapsed
            believed = wall
        now = max(believed, least)
        self._floor = now - elapsed // 2
        self.ahead, self.behind = max(now - wall, 0), max(wall - now, 0)
        return now

    def _has_lasted(self, wall: int, elapsed: int, now: int) -> bool:
        if self._step_since < 0 or abs(wall - elapsed - self._step_offset) > _JUMP:
            self._step_offset, self._step_since = wall - elapsed, elapsed
        is_small = wall - now <= STEP_SECONDS_MAX * MICROSECONDS
        return is_small and elapsed - self._step_since >= STEP_LASTS_SECONDS * MICROSECONDS
