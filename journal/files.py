"""Files that appear whole or not at all, and stay after a power cut."""

import errno
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

PARTIAL_SUFFIX = ".partial"

_NOT_OURS_TO_SYNC = (errno.EACCES, errno.EPERM, errno.EROFS, errno.EINVAL)


def make_folder(path: Path) -> None:
    """Make a folder that only its owner can enter, unless it is there, and make it durable."""
    if not path.is_dir():
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            path.mkdir(mode=0o700, exist_ok=True)
        except FileExistsError as error:
            raise OSError(errno.ENOTDIR, os.strerror(errno.ENOTDIR), error.filename) from None
    # Also if it was there, and all the way up: whoever made a folder may not have synced it.
    below = path.stat()
    try:
        while (above := (path := path / "..").stat()).st_dev == below.st_dev:
            if above.st_ino == below.st_ino:
                return
            below = above
            with suppress(PermissionError):
                sync_folder(path)
    except OSError as error:
        if error.errno not in _NOT_OURS_TO_SYNC:
            raise


def sync_folder(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


@contextmanager
def atomic_file(path: Path) -> Iterator[BinaryIO]:
    """Write `path`, with mode 0600, under another name until it is complete and synced."""
    descriptor, partial = tempfile.mkstemp(PARTIAL_SUFFIX, f".{path.name}.", path.parent)
    try:
        with os.fdopen(descriptor, "wb") as file:
            yield file
            file.flush()
            os.fsync(descriptor)
        os.replace(partial, path)
    except BaseException:
        Path(partial).unlink(missing_ok=True)
        raise
    sync_folder(path.parent)
