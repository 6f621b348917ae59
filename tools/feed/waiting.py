"""Waiting for the journal or for a target, and being told to stop."""

import logging
import os
import signal
import time

STOP_SECONDS = 5
REMINDER_SECONDS = 60

logger = logging.getLogger(__name__)


class StoppedError(Exception):
    """A signal has asked the feed to end."""


class Stop:
    """A signal is heeded between deliveries, so that no line is cut and none is repeated."""

    def __init__(self) -> None:
        self._is_asked = False

    def on_signals(self) -> None:
        signal.signal(signal.SIGALRM, self._give_up)
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, self._ask)

    def check(self) -> None:
        if self._is_asked:
            raise StoppedError

    def pause(self, seconds: float) -> None:
        self.check()
        time.sleep(seconds)
        self.check()

    def _ask(self, *_: object) -> None:
        if not self._is_asked:
            self._is_asked = True
            signal.alarm(STOP_SECONDS)

    def _give_up(self, *_: object) -> None:
        # Unwinding would only wait for the same target again. A kill is safe at any point.
        logger.warning("stopping without an answer from the target; the position has not moved")
        os._exit(1)


class Outage:
    """Logs that a target is down, again now and then, and that it is back."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._since: float | None = None
        self._logged = 0.0

    def go_on(self, cause: str) -> None:
        now = time.monotonic()
        if self._since is None:
            self._since = now
        elif now - self._logged < REMINDER_SECONDS:
            return
        self._logged = now
        logger.warning("waiting for %s: %s", self._name, cause)

    def end(self) -> None:
        if self._since is not None:
            logger.info("%s is back after %.0f s", self._name, time.monotonic() - self._since)
            self._since = None
