"""What can go wrong with the views' files, and what each calls for."""

import errno
import os

import lmdb

from tapebook.journal.errors import DataError

_OF_THE_MACHINE = (
    *(errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EIO),
    *(errno.EMFILE, errno.ENFILE, errno.EACCES, errno.EROFS),
    *(errno.ENOMEM, errno.EAGAIN, errno.EPERM),
)


class UnusableViewsError(DataError):
    """They are damaged, of another version or of another journal."""


class TooCostlyError(Exception):
    """A query would hold up all others for too long."""


STORAGE_ERRORS = (UnusableViewsError, lmdb.Error, OSError)


def needs_rebuild(error: BaseException) -> bool:
    """Otherwise the files are whole as of their last commit, and a later try may succeed."""
    if isinstance(error, OSError | lmdb.MapFullError | lmdb.TxnFullError | lmdb.PanicError):
        return False
    return not any(os.strerror(number) in str(error) for number in _OF_THE_MACHINE)
