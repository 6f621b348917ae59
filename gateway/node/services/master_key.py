"""At a start, makes the master key if one is due. Then it watches that the keys in force work."""

import logging

import trio

from tapebook.gateway.node.conditions import Condition
from tapebook.gateway.node.node import Node
from tapebook.replay.master_key import MasterKeyError, provide_master_key, read_master_key

EVERY_SECONDS = 1

logger = logging.getLogger(__name__)


async def run(node: Node) -> None:
    _provide(node)
    while True:
        key, fault = next(iter(node.state.keys.by_access_key.values()), None), ""
        if key is not None:
            try:
                asked = (node.folder.master_key, key.spec.master_fingerprint)
                await trio.to_thread.run_sync(read_master_key, *asked, abandon_on_cancel=True)
            except MasterKeyError as error:
                fault = str(error)
        # Trading through the backend API needs no key, so the exchange stays open.
        node.health.report(
            Condition.MASTER_KEY_UNUSABLE, "no API key works here" * bool(fault), fault
        )
        await trio.sleep(EVERY_SECONDS)


def _provide(node: Node) -> None:
    path = node.folder.master_key
    if not node.is_leader and not path.exists():
        logger.warning("%s is missing: copy it from the first node, or no API key works here", path)
        return
    try:
        provide_master_key(path, node.state)
    except MasterKeyError as error:
        logger.error("%s. No API key works until that is put right", error)
        return
    if path.stat().st_mode & 0o077:
        logger.warning("others can open the master key %s: give it mode 0600", path)
