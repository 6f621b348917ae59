"""What a data folder holds, and the lock that keeps it to one writer."""

import fcntl
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from tapebook.journal.errors import DataError
from tapebook.journal.files import make_folder


@dataclass(frozen=True)
class DataFolder:
    path: Path

    @property
    def journal(self) -> Path:
        return self.path / "journal"

    @property
    def snapshots(self) -> Path:
        return self.path / "snapshots"

    @property
    def views(self) -> Path:
        return self.path / "views"

    @property
    def proofs(self) -> Path:
        return self.path / "proofs"

    @property
    def master_key(self) -> Path:
        return self.path / "master.key"

    @property
    def config(self) -> Path:
        return self.path / "tapebook.toml"

    @property
    def cluster(self) -> Path:
        return self.path / "cluster"

    def is_locked(self) -> bool:
        try:
            with (self.path / "lock").open("rb") as file:
                fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except OSError as error:
            return isinstance(error, BlockingIOError)
        return False

    def check_ours(self) -> None:
        """Before a tool writes here, for its files would be closed to another user's server."""
        owner = (self.journal / "data.mdb").stat().st_uid
        if owner != os.geteuid():
            raise DataError(
                f"the journal in {self.path} belongs to the user {owner}, who could not read what "
                f"this would write: run it as that user, as with `sudo -u '#{owner}'`"
            )

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Hold the folder, which is made if it is missing. The lock dies with the process."""
        try:
            make_folder(self.path)
            descriptor = os.open(self.path / "lock", os.O_RDWR | os.O_CREAT, 0o600)
        except OSError as error:
            raise DataError(f"cannot write to {self.path}: {error.strerror}") from None
        try:
            try:
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise DataError(f"{self.path} is locked: another tapebook is using it") from None
            yield
        finally:
            os.close(descriptor)
