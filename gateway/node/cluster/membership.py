"""The file that marks a data folder as a cluster's. It keeps two mistakes from forking a journal:
running the folder alone, and founding the cluster again from it after NATS has lost the stream."""

from pathlib import Path

from tapebook.gateway.config.errors import ConfigError
from tapebook.journal.files import atomic_file
from tapebook.replay.folder import DataFolder


def is_member(folder: DataFolder) -> bool:
    return _mark(folder).exists()


def mark_member(folder: DataFolder, name: str) -> None:
    with atomic_file(_mark(folder)) as file:
        file.write(f"This folder is a node of the tapebook cluster {name}.\n".encode())


def check_may_run_alone(folder: DataFolder) -> None:
    if is_member(folder):
        raise ConfigError(
            f"{folder.path} is a node of a cluster, so start it with --cluster. To leave the "
            f"cluster for good, delete {_mark(folder)}"
        )


def _mark(folder: DataFolder) -> Path:
    return folder.path / "cluster"
