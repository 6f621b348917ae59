"""Drops from the live journal what `tapebook replay archive` has copied into archives."""

import logging
import time

import trio

from tapebook.gateway.node.conditions import Condition
from tapebook.gateway.node.node import Node
from tapebook.journal.archives import archive_fault, archives_after, list_archives
from tapebook.journal.errors import CommitError, DataError
from tapebook.journal.files import sync_folder
from tapebook.journal.reader import Journal

EVERY_SECONDS = 1
RETRY_SECONDS = 10
REST = 8  # times as long as a step has held the write lock, which orders need too

logger = logging.getLogger(__name__)


async def run(node: Node) -> None:
    while True:
        await trio.sleep(EVERY_SECONDS)
        slowest = min((each.sequence for each in node.followers), default=node.state.sequence)
        try:
            # On a thread, for a suspended tool can hold LMDB's lock on its table of readers.
            await trio.to_thread.run_sync(_trim, node.journal, slowest)
        except (CommitError, DataError, OSError) as error:
            node.health.report(Condition.NOT_TRIMMED, "the live journal is not trimmed", str(error))
            await trio.sleep(RETRY_SECONDS)
        else:
            node.health.report(Condition.NOT_TRIMMED, "")


def _trim(journal: Journal, slowest: int) -> None:
    store = journal.store
    store.free_dead_readers()
    for archive in archives_after(journal.archives, store.trimmed()):
        if archive.last > slowest:
            return
        # The file is about to be the only copy, so its name is not proof enough.
        if fault := archive_fault(archive, store):
            raise DataError(fault)
        # Its writer may not have got as far as making its name durable.
        sync_folder(journal.archives)
        started = time.monotonic()
        while not store.trim(archive.last):
            trio.from_thread.check_cancelled()
            time.sleep(min(REST * (time.monotonic() - started), EVERY_SECONDS))
            started = time.monotonic()
        logger.info("trimmed the live journal up to sequence %d", archive.last)
        trio.from_thread.check_cancelled()
    archives = list_archives(journal.archives)
    trimmed = store.trimmed()
    if (
        archives
        and archives[-1].last > trimmed
        and not any(archives_after(journal.archives, trimmed))
    ):
        raise DataError(
            f"the archive that starts at {trimmed + 1} is missing from {journal.archives}"
        )
