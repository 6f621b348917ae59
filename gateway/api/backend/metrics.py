"""Health and metrics"""

import time
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path

import trio

from tapebook.gateway.api.backend.shapes import Json
from tapebook.gateway.api.errors import RpcError
from tapebook.gateway.api.faces import INTERNAL
from tapebook.gateway.api.wire import result_of
from tapebook.gateway.node.node import Caller
from tapebook.snapshots.shelf import list_snapshots

# Metrics matter most when a follower is stuck, so they do not wait long for one.
COUNTING_SECONDS_MAX = 1


@INTERNAL.task("server.metrics")
async def metrics(caller: Caller) -> Json:
    """The leader's totals since its start, `sequence`, `followers`, `snapshot` and `connections`.

    Each follower has `name`, `lag` and `is_ready`. `snapshot` is the newest one's `sequence` and
    `age_seconds`, or null. `connections` has the counts of `rpc` and `ws`.
    """
    node = caller.node
    snapshot = await trio.to_thread.run_sync(_newest_snapshot, node.folder.snapshots)
    connections = {"rpc": len(node.port.connections) if node.port else 0, "ws": 0}
    with trio.move_on_after(COUNTING_SECONDS_MAX):
        for follower in node.followers:
            if follower.role == "websocket" and follower.is_ready:
                with suppress(RpcError):
                    connections["ws"] += result_of(await follower.ask(INTERNAL.name, b"{}"))
    sequence = node.state.sequence
    return {
        **asdict(node.leader.totals),
        "sequence": sequence,
        "followers": [
            {"name": each.name, "lag": max(sequence - each.sequence, 0), "is_ready": each.is_ready}
            for each in node.followers
        ],
        "snapshot": snapshot,
        "connections": connections,
    }


@INTERNAL.task("server.unready")
async def unready(caller: Caller) -> list[str]:
    """Each reason to send no traffic here, in words that the public may read."""
    node = caller.node
    reasons = [f"the {each.name} follower is down" for each in node.followers if not each.is_ready]
    if node.leader.commit_failure:
        reasons.append("the journal cannot be written")
    return reasons


def _newest_snapshot(folder: Path) -> Json | None:
    for snapshot in list_snapshots(folder):
        with suppress(FileNotFoundError):  # thinned out just now
            age = max(int(time.time() - snapshot.path.stat().st_mtime), 0)
            return {"sequence": snapshot.sequence, "age_seconds": age}
    return None
