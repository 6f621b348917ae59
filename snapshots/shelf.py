"""The folder of snapshots: their names, and which are kept."""

import re
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from tapebook.journal.files import PARTIAL_SUFFIX

ABANDONED_AFTER_SECONDS = 600
MILESTONE_COMMANDS = 300_000
BYTES_PER_COMMAND = 30

_NAME = re.compile(r"(state|backup_asset)_([0-9]{1,19})\.snapshot")


class Shelved(NamedTuple):
    sequence: int
    is_named: bool
    path: Path


def snapshot_name(sequence: int, is_named: bool) -> str:
    """A named snapshot is one that `asset.backup` asked for."""
    return f"{'backup_asset' if is_named else 'state'}_{sequence}"


def snapshot_path(folder: Path, sequence: int, is_named: bool = False) -> Path:
    return folder / f"{snapshot_name(sequence, is_named)}.snapshot"


def list_snapshots(folder: Path) -> list[Shelved]:
    """Newest first."""
    names = (_NAME.fullmatch(path.name) for path in folder.glob("*.snapshot") if path.is_file())
    found = (Shelved(int(name[2]), name[1] != "state", folder / name[0]) for name in names if name)
    return sorted(found, reverse=True)


def thin(folder: Path, keep: int, newest: int, with_milestones: bool = False) -> None:
    """Keep `keep` routine snapshots up to the sequence `newest`, and every named one."""
    routine = [each for each in list_snapshots(folder) if not each.is_named]
    milestone = 0
    for snapshot in reversed([each for each in routine if each.sequence <= newest][keep:]):
        if with_milestones and _is_milestone(snapshot, snapshot.sequence - milestone):
            milestone = snapshot.sequence
        else:
            snapshot.path.unlink(missing_ok=True)
    for partial in folder.glob(f".*{PARTIAL_SUFFIX}"):
        with suppress(FileNotFoundError):  # its writer has just finished
            if time.time() - partial.stat().st_mtime > ABANDONED_AFTER_SECONDS:
                partial.unlink()


def _is_milestone(snapshot: Shelved, commands: int) -> bool:
    """So no past moment is far from a snapshot, and all of them take about the journal's room."""
    with suppress(FileNotFoundError):
        size = snapshot.path.stat().st_size
        return commands >= max(MILESTONE_COMMANDS, size // BYTES_PER_COMMAND)
    return False
