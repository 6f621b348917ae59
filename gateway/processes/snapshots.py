"""The follower that takes a snapshot. It then ends, so it holds no memory between two."""

import logging

from tapebook.gateway.node.followers.launch import Launch
from tapebook.journal.reader import Journal
from tapebook.replay.collector import loading
from tapebook.replay.recovery import nearest_replica
from tapebook.replay.snapshotting import take_snapshots
from tapebook.snapshots.shelf import thin

NICENESS = 10

logger = logging.getLogger(__name__)


async def run(launch: Launch, journal: Journal) -> None:
    with loading():
        replica = nearest_replica(launch.folder, journal)
        path = take_snapshots(launch.folder, journal, replica)
    settings = launch.config.snapshots
    thin(launch.folder.snapshots, settings.keep, replica.position.sequence, settings.milestones)
    logger.info("wrote %s", path)
