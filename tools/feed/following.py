"""Replays the journal into a target, a few whole batches at a time."""

import logging
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from tapebook.engine.commands import Command
from tapebook.engine.events import Event
from tapebook.engine.outcomes import Outcome
from tapebook.journal.errors import DamageError, DataError
from tapebook.journal.reader import Journal
from tapebook.replay.collector import GarbageWatch, loading
from tapebook.replay.folder import DataFolder
from tapebook.replay.moments import START, Moment
from tapebook.replay.past import Progress, advance, replica_before
from tapebook.tools.feed.positions import FeedPosition, PositionFile, check_position, position_in
from tapebook.tools.feed.target import Delivery, Target
from tapebook.tools.feed.waiting import Stop

# A delivery ends with the batch that brings it to this many commands and events.
DELIVERY_SIZE = 2_000
POLL_SECONDS = 0.05
# Each save is three syncs, which may well be on the journal's disk.
SAVE_SECONDS = 1.0

logger = logging.getLogger(__name__)


def starting_point(
    journal: Journal, target: Target, file: PositionFile | None, asked: Moment | None
) -> Moment:
    """A position wins over the point asked for, so that one command line serves every start."""
    kept = target.open()
    position, place = (kept, target.name) if file is None else (file.read(), str(file.path))
    if position is None:
        return START if asked is None else asked
    check_position(position, journal, place)
    if asked is not None:
        logger.info(
            "going on after sequence %d, the position in %s; --from is only for a first start",
            position.sequence,
            place,
        )
    return Moment(position.sequence)


class Feed:
    """Gives the target every event that comes after a moment."""

    def __init__(
        self,
        folder: DataFolder,
        journal: Journal,
        target: Target,
        file: PositionFile | None,
        after: Moment,
    ) -> None:
        self._journal = journal
        self._journal_file = folder.journal / "data.mdb"
        self._journal_inode = _inode(self._journal_file)
        self._target = target
        self._file = file
        self._after = after
        with loading():
            self._replica = replica_before(folder, journal, after)
        self._garbage = GarbageWatch(self._replica.engine)
        self._items: list[Any] = []
        self._first = 0  # of the commands that wait for delivery, or 0 while none does
        self._size = 0
        self._has_delivered = False
        self._unsaved: FeedPosition | None = None
        self._chores_at = 0.0

    def run(self, is_followed: bool, stop: Stop, progress: Progress) -> None:
        """To the journal's present end, or if it is followed until a StoppedError."""
        try:
            while True:
                for delivery in self._deliveries(stop, progress):
                    self._target.deliver(delivery)
                    self._unsaved, self._has_delivered = delivery.end, True
                    self._do_chores()
                if not is_followed:
                    break
                self._do_chores()
                self._target.check()
                self._check_journal_in_place()
                stop.pause(POLL_SECONDS)
        except Exception:
            with suppress(Exception):  # the first cause is the one to show
                self._save()
            raise
        self._save()

    def _deliveries(self, stop: Stop, progress: Progress) -> Iterator[Delivery]:
        whole, began = 0, time.time_ns() // 1000
        try:
            for sequence in advance(self._replica, self._journal, listener=self._listen):
                if self._size >= DELIVERY_SIZE:
                    yield from self._take()
                whole = len(self._items)
                progress(sequence)
                stop.check()
        except DamageError:
            del self._items[whole:]  # all that comes before the damage is still given
            yield from self._take()
            raise
        yield from self._take()
        end, stamp = self._replica.position, max(self._replica.engine.time, began)
        if end.sequence and not (
            self._has_delivered or self._after.covers(end.sequence + 1, stamp)
        ):
            # With no position kept, the next start would give the whole history.
            yield Delivery(end.sequence + 1, position_in(self._journal, end), [])

    def _listen(self, command: Command, outcome: Outcome, events: list[Event]) -> None:
        engine = self._replica.engine
        if not self._first:
            if self._after.covers(engine.sequence, engine.time):
                return
            self._first = engine.sequence
        self._size += 1 + len(events)
        self._target.render(engine, events, self._items)

    def _take(self) -> Iterator[Delivery]:
        first, items, end = self._first, self._items, self._replica.position
        self._first, self._items, self._size = 0, [], 0
        if 0 < first <= end.sequence:
            yield Delivery(first, position_in(self._journal, end), items)

    def _do_chores(self) -> None:
        if time.monotonic() >= self._chores_at:
            self._save()
            self._garbage.check()
            self._chores_at = time.monotonic() + SAVE_SECONDS

    def _save(self) -> None:
        # Taken first: a sync that has failed once may pass the next time, with the data lost.
        position, self._unsaved = self._unsaved, None
        if self._file is not None and position is not None:
            self._target.make_durable()
            self._file.write(position)

    def _check_journal_in_place(self) -> None:
        """The file that we have open would stay silent for ever."""
        if _inode(self._journal_file) != self._journal_inode:
            raise DataError(
                f"the journal in {self._journal_file.parent} has been moved or replaced, as by a "
                "restore: start the feed again"
            )


def _inode(path: Path) -> int | None:
    try:
        return path.stat().st_ino
    except FileNotFoundError:
        return None
