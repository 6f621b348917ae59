"""What the node knows of itself, for the metrics and the console."""

import time
from collections import Counter
from contextlib import suppress
from dataclasses import asdict
from operator import add
from pathlib import Path
from typing import Any

import trio

from tapebook.engine.money import format_decimal
from tapebook.engine.terms import MICROSECONDS
from tapebook.gateway.api.errors import RpcError
from tapebook.gateway.api.histogram import Histogram
from tapebook.gateway.api.session import WRITE_SECONDS
from tapebook.gateway.node.followers.link import Figures
from tapebook.gateway.node.node import Node
from tapebook.gateway.node.services.checks import findings
from tapebook.snapshots.shelf import list_snapshots

# Metrics matter most when a front is stuck, so they do not wait long for one.
COUNTING_SECONDS_MAX = 1


class Tally:
    def __init__(self, node: Node) -> None:
        self._node = node
        # Of each life of each front, so that a sum never falls when one of them starts again.
        self._counts: dict[tuple[str, int | None], list[Any]] = {}

    async def figures(self, rpc_connections: int) -> dict[str, Any]:
        node, connections = self._node, Counter(rpc=rpc_connections, ws=0, web=0)
        snapshot = await trio.to_thread.run_sync(_newest_snapshot, node.folder.snapshots)
        for front in (each for each in node.followers if each.role == "front" and each.is_up()):
            life = (front.name, front.pid)
            with trio.move_on_after(COUNTING_SECONDS_MAX), suppress(RpcError):
                open_now, *self._counts[life] = await front.ask(Figures())
                connections.update(open_now)
        replies: Counter[int] = Counter()
        public, pushes = Histogram().figures(), Histogram().figures()
        for statuses, writes, published in self._counts.values():
            replies.update(statuses)
            public, pushes = list(map(add, public, writes)), list(map(add, pushes, published))
        commits = node.leader.commit_seconds.figures()
        return {
            **asdict(node.leader.totals),
            "commit_seconds": commits[-1],
            "commit_histogram": commits,
            "write_histograms": {"rpc": WRITE_SECONDS.figures(), "web": public},
            "push_histogram": pushes,
            "sequence": node.state.sequence,
            "is_leader": node.is_leader,
            "is_cut_off": node.is_cut_off(),
            "conditions": [each._asdict() for each in findings(node)],
            "clock_offset_seconds": (node.clock.ahead - node.clock.behind) / MICROSECONDS,
            "free_bytes": node.free_bytes,
            "followers": [
                {"name": name, "lag": each.lag(), "is_ready": each.is_up()}
                for each in node.followers
                for name in each.names
            ],
            "snapshot": snapshot,
            "house": {
                name: format_decimal(asset.house, asset.prec)
                for name, asset in node.state.ledger.assets.items()
            },
            "connections": dict(connections),
            "signed_replies": dict(replies),
        }


def _newest_snapshot(folder: Path) -> dict[str, int] | None:
    for snapshot in list_snapshots(folder):
        with suppress(FileNotFoundError):  # thinned out just now
            age = max(int(time.time() - snapshot.path.stat().st_mtime), 0)
            return {"sequence": snapshot.sequence, "age_seconds": age}
    return None
