"""Drops from the live journal what `tapebook replay archive` has copied into archives."""

import logging

import trio

from tapebook.gateway.node import Node
from tapebook.journal.archives import Archive, archive_fault, archives_after
from tapebook.journal.errors import CommitError
from tapebook.journal.store import Store

EVERY_SECONDS = 1
RETRY_SECONDS = 60

logger = logging.getLogger(__name__)


async def run(node: Node) -> None:
    store = node.journal.store
    while True:
        await trio.sleep(EVERY_SECONDS)
        store.free_dead_readers()
        for archive in archives_after(node.journal.archives, store.trimmed()):
            if any(follower.sequence < archive.last for follower in node.followers):
                break
            if fault := await _trim(store, archive):
                logger.warning("the live journal is not trimmed: %s", fault)
                await trio.sleep(RETRY_SECONDS)
                break
            logger.info("trimmed the live journal up to sequence %d", archive.last)


async def _trim(store: Store, archive: Archive) -> str:
    """Return why it could not be done, or ""."""
    # The file is about to be the only copy, so its name is not proof enough.
    if fault := await trio.to_thread.run_sync(archive_fault, archive, store):
        return fault
    try:
        while not await trio.to_thread.run_sync(store.trim, archive.last):
            await trio.sleep(0.01)  # orders need the write lock too
    except CommitError as error:
        return str(error)
    return ""
