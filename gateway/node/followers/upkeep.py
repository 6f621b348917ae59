"""Keeps the views in step with their follower, through kills, damage and full disks.

Views that are in step listen to the follower's engine. Views that are far behind are fed by an
engine of their own until they reach it, so that live queries are answered all the while.
"""

import faulthandler
import fcntl
import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import trio

from tapebook.gateway.api.errors import invalid, unavailable
from tapebook.gateway.node.conditions import Condition
from tapebook.gateway.node.followers.follower import Follower
from tapebook.gateway.node.followers.link import Found
from tapebook.journal.errors import DamageError, DivergenceError
from tapebook.journal.files import make_folder
from tapebook.journal.reader import Journal
from tapebook.replay.collector import collect_frozen, loading
from tapebook.replay.folder import DataFolder
from tapebook.replay.recovery import nearest_replica
from tapebook.replay.views.bookmark import read_bookmark
from tapebook.replay.views.catalog import COMMIT_SECONDS_MIN, Views, discard_views
from tapebook.replay.views.errors import (
    STORAGE_ERRORS,
    TooCostlyError,
    UnusableViewsError,
    needs_rebuild,
)

# Up to this many commands behind, queries wait for the views. Past it they are refused at once.
NEAR_COMMANDS = 200_000
NEAR_COMMANDS_WHEN_NEW = 5_000
TURN_SECONDS = 0.05
RETRY_SECONDS_MAX = 30
SCRUB_TURN_SECONDS = 0.002
SCRUB_REST = 30  # times as long as it has worked
CRASH_FILE = "crash"
_REBUILDING = "the history is being rebuilt"

logger = logging.getLogger(__name__)


class Upkeep:
    def __init__(self, folder: DataFolder, journal: Journal) -> None:
        self._folder = folder
        self._journal = journal
        self._follower: Follower
        self._views: Views | None = None
        self._trouble = ""
        self._failures = 0
        self._is_claimed = False
        # What the public is told while the views are not in step, and how far they reach then.
        self._warning = _REBUILDING
        bookmark = read_bookmark(folder.views)
        self._kept = bookmark[1].sequence if bookmark and bookmark[0] == journal.id else 0
        self._reported: Found | None = None
        self._open()

    def near_sequence(self) -> int | None:
        """Where the views stand, if the follower had best start there."""
        if self._views is None:
            return None
        sequence = self._views.position.sequence
        if sequence < self._journal.store.trimmed():
            return None  # an archive may be missing, which must not stop the follower itself
        near = NEAR_COMMANDS if sequence else NEAR_COMMANDS_WHEN_NEW
        return sequence if self._journal.last_sequence() - sequence <= near else None

    def serve(self, follower: Follower) -> None:
        self._follower = follower
        follower.after_round.append(self._advance)
        self._attach_if_level()

    async def run(self) -> None:
        while True:
            self._report()
            if self._views is None:
                await trio.sleep(min(2 ** (self._failures - 1) - 1, RETRY_SECONDS_MAX))
                self._open()
            elif self._follower.listener is None:
                with self._guarded():
                    await self._catch_up(self._views)
                collect_frozen()  # its engine's orders link to each other
            else:
                await trio.sleep(COMMIT_SECONDS_MIN / 2)
                self._advance()

    async def scrub(self, every_seconds: float) -> None:
        """Look for the damage that no query has met, or that one would not notice."""
        while True:
            while self._views is None or self._follower.listener is None:
                await trio.sleep(COMMIT_SECONDS_MIN)
            views, turn_began = self._views, trio.current_time()
            with self._guarded():
                for _ in views.store.scrub():
                    if (worked := trio.current_time() - turn_began) > SCRUB_TURN_SECONDS:
                        await trio.sleep(min(SCRUB_REST * worked, COMMIT_SECONDS_MIN))
                        turn_began = trio.current_time()
                        if views is not self._views:
                            break
            if views is self._views:
                await trio.sleep(every_seconds)

    @contextmanager
    def reading(self) -> Iterator[Views]:
        """Raises error 3 unless the views are in step, and error 1 for a query too large."""
        if self._views is not None and self._follower.listener is not None:
            with self._guarded(), self._views.querying():
                try:
                    yield self._views
                except TooCostlyError as error:
                    raise invalid(f"{error}: ask for less") from None
                return
        if self._views is None:
            raise unavailable(self._trouble)
        done, end = self._views.position.sequence, self._follower.state.sequence
        raise unavailable(f"the history is being rebuilt, and is at command {done} of {end}")

    def finish(self) -> None:
        if self._views is not None:
            with self._guarded():
                self._views.commit()

    def _open(self) -> None:
        for _ in range(2):  # the second time, after unusable ones have been discarded
            if self._views is None:
                with self._guarded():
                    self._claim()
                    self._views = Views(self._folder.views, self._journal)

    def _claim(self) -> None:
        """Lock the folder for this process's life, and leave word there if LMDB crashes it."""
        if self._is_claimed:
            return
        make_folder(self._folder.views)
        crash = os.open(self._folder.views / CRASH_FILE, os.O_RDWR | os.O_CREAT, 0o600)
        fcntl.flock(crash, fcntl.LOCK_EX)  # a killed leader's follower may not have gone yet
        faulthandler.enable(crash, all_threads=False)
        self._is_claimed = True
        if report := os.pread(crash, 200, 0):
            discard_views(self._folder.views)
            os.ftruncate(crash, 0)
            cause = report.decode(errors="replace").partition("\n")[0]
            raise UnusableViewsError(f"their follower crashed ({cause})")

    async def _catch_up(self, views: Views) -> None:
        start = views.position.sequence
        logger.info("rebuilding the views from sequence %d", start)
        with loading():
            replica = nearest_replica(self._folder, self._journal, start, warn=False)
        turn_ends = 0.0
        while not self._attach_if_level():
            for record in self._journal.records(replica.position.sequence):
                if record.last > self._follower.state.sequence:
                    break
                if record.last <= start:
                    replica.apply(record)
                else:
                    replica.apply(record, views.listener(replica.engine))
                    views.advance(replica.position)
                if trio.current_time() > turn_ends:
                    self._report()
                    await trio.sleep(0.001)
                    turn_ends = trio.current_time() + TURN_SECONDS
        views.commit()
        self._failures, self._trouble, self._warning = 0, "", _REBUILDING
        logger.info("the views have caught up, at sequence %d", views.position.sequence)

    def _report(self) -> None:
        found = Found(Condition.HISTORY_BEHIND, "")
        if self._follower.listener is None:
            # Only what is committed counts, or each try on a full disk would seem to catch up.
            kept = self._kept if self._views is None else self._views.committed
            found = Found(found.condition, self._warning, self._trouble, kept)
        if found != self._reported:
            self._reported = found
            self._follower.link.send(found)

    def _attach_if_level(self) -> bool:
        follower = self._follower
        if self._views is None or self._views.position != follower.replica.position:
            return False
        follower.listener = self._views.listener(follower.state)
        return True

    def _advance(self) -> None:
        if self._views is not None and self._follower.listener is not None:
            with self._guarded():
                self._views.advance(self._follower.replica.position)

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        """A failure of storage in the block closes the views, for `run` to open them again."""
        try:
            yield
        except DivergenceError:
            raise
        except (*STORAGE_ERRORS, DamageError) as error:
            self._failures += 1
            if self._views is not None:
                self._kept = self._views.committed
                self._views.close()
                self._views = self._follower.listener = None
            if isinstance(error, DamageError):  # such as an archive that has been moved away
                self._warning = "the history cannot be rebuilt"
                self._trouble = f"{self._warning}: {error}"
            elif needs_rebuild(error):
                self._warning = _REBUILDING
                self._trouble = f"{self._warning}, for its files are unusable: {error}"
                self._kept = 0
                with suppress(OSError):  # the next try to open them says so
                    discard_views(self._folder.views)
            else:
                self._warning = "the history's files cannot be written"
                self._trouble = f"{self._warning}: {error}"
            logger.warning("%s", self._trouble)
