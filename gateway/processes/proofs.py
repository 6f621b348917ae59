"""The follower that builds trees of liabilities. It tells the leader its faults, and ends."""

import logging

from tapebook.gateway.node.followers.launch import Launch
from tapebook.gateway.node.followers.spare_time import tell_faults
from tapebook.journal.reader import Journal
from tapebook.replay.collector import loading
from tapebook.replay.master_key import read_master_key
from tapebook.replay.proofs.building import build_trees

NICENESS = 10

logger = logging.getLogger(__name__)


async def run(launch: Launch, journal: Journal) -> None:
    master, wanted = read_master_key(launch.folder.master_key), dict(launch.trees)
    with loading():
        faults = list(build_trees(launch.folder, journal, master, wanted))
    tell_faults(launch, faults)
    if not faults:
        logger.info("built the tree at sequence %s", ", ".join(map(str, wanted)))
