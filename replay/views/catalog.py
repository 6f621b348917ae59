"""All the views of one journal, and when what they have gathered is written out."""

import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, Self

from tapebook.engine.state import State
from tapebook.journal.files import make_folder
from tapebook.journal.reader import Journal
from tapebook.journal.records import Position
from tapebook.replay.replica import Listener
from tapebook.replay.views.backlog import Backlog
from tapebook.replay.views.balances import Balances
from tapebook.replay.views.bookmark import BOOKMARK_FILE, write_bookmark
from tapebook.replay.views.copying import is_being_copied
from tapebook.replay.views.deals import Deals
from tapebook.replay.views.errors import UnusableViewsError
from tapebook.replay.views.feed import Feed
from tapebook.replay.views.klines import Klines
from tapebook.replay.views.monitor import Monitor
from tapebook.replay.views.orders import Orders
from tapebook.replay.views.positions import Positions
from tapebook.replay.views.ranks import Ranks
from tapebook.replay.views.signed_orders import SignedOrders
from tapebook.replay.views.stops import Stops
from tapebook.replay.views.store import DATA_FILE, QUERY_READS_MAX, Store, decode_row, encode_row

# Raise it when any view's rows change in shape or meaning. A new view needs no new number.
FORMAT = 2
# Each user's backlog is written once a flush, so with many users few flushes are much cheaper.
FLUSH_COMMANDS = 200_000
COMMIT_SECONDS_MIN = 1.0
COMMIT_SECONDS_MAX = 20.0
# Commits are spaced to take about this share of the time, so a slow disk gets fewer of them.
COMMIT_SHARE = 0.05
COPY_SECONDS_MAX = 600

_IDENTITY = b"identity"
# The names are stored, so views that lack one are rebuilt.
VIEWS: dict[str, Any] = {
    "balances": Balances,
    "deals": Deals,
    "klines": Klines,
    "monitor": Monitor,
    "orders": Orders,
    "positions": Positions,
    "ranks": Ranks,
    "signed_orders": SignedOrders,
    "stops": Stops,
}


def discard_views(path: Path) -> None:
    """The folder itself stays, for it may be a link or another disk."""
    for name in (DATA_FILE, BOOKMARK_FILE):
        (path / name).unlink(missing_ok=True)


class Views:
    """Each view is an attribute. After any of STORAGE_ERRORS, only `close` is of use."""

    def __init__(self, path: Path, journal: Journal) -> None:
        make_folder(path)
        self._path = path
        self._journal_id = journal.id
        self.store = Store(path)
        try:
            self._version = [FORMAT, *VIEWS]
            self._meta = self.store.table("meta")
            self.position = self._stored_position(journal)
            self.backlog = Backlog(self.store)
            self._feed = Feed(self.backlog)
            self._views = {name: view(self.store, self._feed) for name, view in VIEWS.items()}
        except BaseException:
            self.close()
            raise
        self.committed = self._flushed = self.position.sequence
        self._commit_due = time.monotonic() + COMMIT_SECONDS_MIN

    def __getattr__(self, name: str) -> Any:
        with suppress(KeyError):
            return vars(self)["_views"][name]
        raise AttributeError(f"there is no view {name!r}")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def listener(self, state: State) -> Listener:
        """For the replica whose engine this is. It must stand at the views' position."""
        assert state.sequence == self.position.sequence
        self._feed.state = state
        return self._feed.listen

    def advance(self, position: Position) -> None:
        """The listener has heard every command up to here. Commit, if it is time."""
        self.position = position
        if time.monotonic() >= self._commit_due and not self._waits_for_a_copy():
            self.commit()
        elif position.sequence - self._flushed >= FLUSH_COMMANDS:
            self.store.flush()
            self._flushed = position.sequence
        else:
            self.store.tidy()

    def commit(self) -> None:
        sequence, head = self.position
        if sequence == self.committed:
            return
        started = time.monotonic()
        identity = (self._version, self._journal_id.hex(), sequence, head.hex())
        self._meta.put(_IDENTITY, encode_row(identity))
        write_bookmark(self._path, self._journal_id, self.position)
        self.store.commit()
        self.committed = self._flushed = sequence
        pause = (time.monotonic() - started) / COMMIT_SHARE
        self._commit_due = time.monotonic() + min(
            max(pause, COMMIT_SECONDS_MIN), COMMIT_SECONDS_MAX
        )

    @contextmanager
    def querying(self) -> Iterator[None]:
        """Reads past the limit raise TooCostlyError in this block."""
        self.store.reads_left = QUERY_READS_MAX
        try:
            yield
        finally:
            self.store.reads_left = -1

    def close(self) -> None:
        self.store.close()

    def _waits_for_a_copy(self) -> bool:
        """Not for ever, since whoever copies may have been suspended."""
        if self.position.sequence == self.committed:
            self._commit_due = time.monotonic()
            return False
        is_overdue = time.monotonic() > self._commit_due + COPY_SECONDS_MAX
        return not is_overdue and is_being_copied(self._path)

    def _stored_position(self, journal: Journal) -> Position:
        stored = self._meta.get(_IDENTITY)
        if stored is None:
            if not self.store.is_new:
                raise UnusableViewsError("they do not say how far they reach")
            return journal.origin
        version, *identity = decode_row(stored)
        if version != self._version:
            journal.check_archives_present()  # or these would be given up with no way to others
            raise UnusableViewsError("they are of another version")
        journal_id, sequence, head = identity
        position = Position(sequence, bytes.fromhex(head))
        if journal_id != journal.id.hex() or not journal.holds(position):
            raise UnusableViewsError("they are of another journal")
        return position
