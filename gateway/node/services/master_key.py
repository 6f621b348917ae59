"""At a start, makes the master key if one is due, and reports what is wrong with it."""

import logging

from tapebook.gateway.api.keys.master import MasterKeyError, provide_master_key
from tapebook.gateway.node.node import Node

logger = logging.getLogger(__name__)


async def run(node: Node) -> None:
    path = node.folder.master_key
    if not node.is_leader and not path.exists():
        logger.warning("%s is missing: copy it from the first node, or no API key works here", path)
        return
    try:
        provide_master_key(path, node.state)
    except MasterKeyError as error:
        # Trading through the backend API needs no key, so the exchange still opens.
        logger.error("%s. No API key works until that is put right", error)
        return
    if path.stat().st_mode & 0o077:
        logger.warning("others can open the master key %s: give it mode 0600", path)
