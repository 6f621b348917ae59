"""Starts the snapshot follower when a snapshot is due."""

import trio

from tapebook.gateway.node.conditions import Condition
from tapebook.gateway.node.followers.launch import EXIT_DIVERGED, Launch
from tapebook.gateway.node.followers.spare_time import run_in_spare_time
from tapebook.gateway.node.node import Node
from tapebook.journal.errors import DataError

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
        is_taken = await _take_snapshot(node)
        node.health.report(Condition.NO_SNAPSHOT, "no snapshot was taken" * (not is_taken))
        if is_taken:
            covered = sequence
        else:
            await trio.sleep(RETRY_SECONDS)


async def _take_snapshot(node: Node) -> bool:
    try:
        status = await run_in_spare_time(Launch("snapshots", "snapshots", node.folder, node.config))
    except OSError:
        return False
    finally:
        node.journal.store.free_dead_readers()
    if status == EXIT_DIVERGED:
        raise DataError(
            "a snapshot's replay disagrees with the leader: run `tapebook replay verify`"
        )
    return status == 0
