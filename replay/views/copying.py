"""A copy of the views that is safe to read, even if their follower runs or their file is damaged.

LMDB never writes over the pages of its last commit before it has made another. So a plain copy of
the file is whole if no commit falls within it, and a lock on the folder asks the follower to wait.
"""

import faulthandler
import fcntl
import os
import resource
import shutil
import signal
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from tapebook.journal.errors import MachineError
from tapebook.replay.views.errors import STORAGE_ERRORS, UnusableViewsError, needs_rebuild
from tapebook.replay.views.store import DATA_FILE, Store

_TRIES = 5
_CRASHES = (-signal.SIGBUS, -signal.SIGSEGV, -signal.SIGABRT, -signal.SIGFPE)
_DAMAGED = 2


def is_being_copied(views: Path) -> bool:
    try:
        with _locked(views, fcntl.LOCK_EX | fcntl.LOCK_NB):
            return False
    except OSError as error:
        return isinstance(error, BlockingIOError)


def copy_views(views: Path, copy: Path) -> None:
    """Raises UnusableViewsError if they are missing, or fail a scrub."""
    file = views / DATA_FILE
    if not file.exists():
        raise UnusableViewsError("there are none")
    copy.mkdir()
    with _locked(views, fcntl.LOCK_SH):
        for _ in range(_TRIES):  # a commit may have begun before the lock
            heads = _heads(file)
            shutil.copyfile(file, copy / DATA_FILE)
            if heads == _heads(file):
                break
        else:
            raise MachineError(f"the views in {views} change too fast to be copied")
    _scrub_in_a_child(copy)


@contextmanager
def _locked(folder: Path, how: int) -> Iterator[None]:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        fcntl.flock(descriptor, how)
        yield
    finally:
        os.close(descriptor)


def _heads(file: Path) -> bytes:
    """The first two pages, one of which each commit writes."""
    with file.open("rb") as opened:
        return opened.read(2 * min(resource.getpagesize(), 2**15))


def _scrub_in_a_child(copy: Path) -> None:
    """LMDB trusts its pages, so damage can kill the first process that reads them."""
    if (child := os.fork()) == 0:
        status = 1
        try:
            faulthandler.disable()
            resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
            os.dup2(os.open(os.devnull, os.O_WRONLY), 2)  # LMDB prints its failed assertions
            with closing(Store(copy)) as store:
                for name in store.stored_names():
                    store.table(name)
                for _ in store.scrub():
                    pass
            status = 0
        except STORAGE_ERRORS as error:
            status = _DAMAGED if needs_rebuild(error) else 1
        finally:
            os._exit(status)
    status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    if status == _DAMAGED or status in _CRASHES:
        raise UnusableViewsError("their file is damaged")
    if status:
        raise MachineError(f"cannot read a copy of the views in {copy}: is memory short?")
