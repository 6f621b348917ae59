"""Has the journal, its archives and the snapshots read in spare time, and warns of damage."""

import trio

from tapebook.gateway.node.conditions import Condition
from tapebook.gateway.node.followers.launch import Launch
from tapebook.gateway.node.followers.spare_time import faults_in_spare_time
from tapebook.gateway.node.node import Node

FIRST_SECONDS = 10
# After a fault it looks again sooner, so that the warning ends when the file has been put back.
AGAIN_SECONDS = 60
# However large the journal, it is being scrubbed for no more than this share of the time.
SHARE = 0.25
FAILURES_BEFORE_WARNING = 3


async def run(node: Node) -> None:
    every, failures = node.config.scrub.every_seconds, 0
    await trio.sleep(min(FIRST_SECONDS, every))
    while True:
        started = trio.current_time()
        launch = Launch("scrub", "scrub", node.folder, node.config)
        faults = await faults_in_spare_time(launch, node.journal)
        failures = failures + 1 if faults is None else 0
        if faults is not None:
            text = "stored data is damaged" * bool(faults)
            node.health.report(Condition.DAMAGE_FOUND, text, "; ".join(faults))
        # Once may be a lack of memory. But a journal too damaged to open also ends a scrub so.
        text = "stored data cannot be checked" * (failures >= FAILURES_BEFORE_WARNING)
        node.health.report(Condition.DAMAGE_FOUND, text, "the scrub fails: see the log", "scrub")
        pause = every if faults == [] else min(every, AGAIN_SECONDS)
        await trio.sleep(max(pause, (trio.current_time() - started) * (1 / SHARE - 1)))
