"""The folder of trees. One that is found damaged is deleted, and so comes to be built again."""

import logging
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from tapebook.engine.commands import PublishProof
from tapebook.journal.files import PARTIAL_SUFFIX
from tapebook.replay.folder import DataFolder
from tapebook.replay.proofs.rows import RowReader, TreeError
from tapebook.replay.proofs.tree import Tree

_TREES = "proof_*.tree"

logger = logging.getLogger(__name__)


def tree_path(folder: DataFolder, sequence: int) -> Path:
    return folder.proofs / _TREES.replace("*", str(sequence))


@contextmanager
def opened_tree(path: Path) -> Iterator[Tree]:
    """Raises OSError or TreeError."""
    try:
        with path.open("rb", buffering=0) as file:
            yield Tree(RowReader(file))
    except TreeError as error:
        logger.warning("%s; deleting it, to be built again", error)
        path.unlink(missing_ok=True)
        raise


def shelved_report(folder: DataFolder, sequence: int) -> PublishProof | None:
    with suppress(OSError, TreeError), opened_tree(tree_path(folder, sequence)) as tree:
        return tree.report
    return None


def scrub_trees(folder: DataFolder) -> Iterator[None]:
    for path in folder.proofs.glob(_TREES):
        with suppress(OSError, TreeError), opened_tree(path) as tree:
            yield from tree.rows.scrub()


def thin_trees(folder: DataFolder, kept: Collection[int]) -> None:
    """Delete all others, and what a killed builder left. None may be running."""
    found = {*folder.proofs.glob(_TREES), *folder.proofs.glob(f".{_TREES}*{PARTIAL_SUFFIX}")}
    for path in found - {tree_path(folder, sequence) for sequence in kept}:
        path.unlink(missing_ok=True)
