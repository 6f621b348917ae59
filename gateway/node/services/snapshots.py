"""Starts the snapshot follower when a snapshot is due."""

import trio

from tapebook.gateway.node.conditions import Condition
from tapebook.gateway.node.followers.launch import Launch
from tapebook.gateway.node.followers.spare_time import faults_in_spare_time
from tapebook.gateway.node.node import Node

RETRY_SECONDS = 5


async def run(node: Node) -> None:
    settings = node.config.snapshots
    covered = node.leader.started_from
    is_due = trio.Event()

    def review() -> None:
        is_requested = node.state.snapshot_requested > covered
        if is_requested or node.state.sequence - covered >= settings.every_commands:
            is_due.set()

    node.leader.watchers.append(review)
    while True:
        is_due = trio.Event()
        review()
        with trio.move_on_after(settings.every_seconds):
            await is_due.wait()
        sequence = node.state.sequence
        if sequence == covered:
            continue
        launch = Launch("snapshots", "snapshots", node.folder, node.config)
        is_taken = await faults_in_spare_time(launch, node.journal) is not None
        node.health.report(Condition.NO_SNAPSHOT, "no snapshot was taken" * (not is_taken))
        if is_taken:
            covered = sequence
        else:
            await trio.sleep(RETRY_SECONDS)
