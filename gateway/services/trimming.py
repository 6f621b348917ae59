"""Drops from the live journal what `tapebook replay archive` has copied into archives."""

import logging

import trio

from tapebook.gateway.node import Node
from tapebook.journal.archives import archived_through
from tapebook.journal.errors import CommitError

EVERY_SECONDS = 1

logger = logging.getLogger(__name__)


async def run(node: Node) -> None:
    store = node.journal.store
    done = 0
    while True:
        await trio.sleep(EVERY_SECONDS)
        store.free_dead_readers()
        slowest = min((each.sequence for each in node.followers), default=node.state.sequence)
        through = archived_through(node.journal.archives, store.trimmed(), slowest)
        if through <= done:
            continue
        try:
            while not await trio.to_thread.run_sync(store.trim, through):
                await trio.sleep(0.01)  # orders need the write lock too
            logger.info("trimmed the live journal up to sequence %d", through)
            done = through
        except CommitError as error:
            logger.warning("cannot trim the journal: %s", error)
