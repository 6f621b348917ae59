"""The time that the leader stamps on commands."""
# Compiled by mypyc.

import logging
import time
from collections.abc import Callable

from tapebook.engine.terms import MICROSECONDS

JUMP_SECONDS_MAX = 60

logger = logging.getLogger(__name__)


def _elapsed_ns() -> int:
    # The boot clock goes on while the machine sleeps, so waking up is not taken for a jump.
    return time.clock_gettime_ns(getattr(time, "CLOCK_BOOTTIME", time.CLOCK_MONOTONIC))


class Clock:
    """Follows the wall clock, but not through a jump: a stamp in the future can't be taken back."""

    def __init__(
        self, wall_ns: Callable[[], int] = time.time_ns, elapsed_ns: Callable[[], int] = _elapsed_ns
    ) -> None:
        self._wall_ns = wall_ns
        self._elapsed_ns = elapsed_ns
        self._offset = (wall_ns() - elapsed_ns()) // 1000
        self._is_adrift = False

    def now(self) -> int:
        """Microseconds since 1970."""
        wall, elapsed = self._wall_ns() // 1000, self._elapsed_ns() // 1000
        jump = wall - elapsed - self._offset
        was_adrift, self._is_adrift = self._is_adrift, abs(jump) > JUMP_SECONDS_MAX * MICROSECONDS
        if not self._is_adrift:
            self._offset += jump
        elif not was_adrift:
            message = "the wall clock jumped by %d s; not following it until the next start"
            logger.warning(message, jump // MICROSECONDS)
        return elapsed + self._offset
