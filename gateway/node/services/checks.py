"""Looks at the journal's writer, the followers, the clock and the disk, and reports on each."""

import shutil
from contextlib import suppress

import trio

from tapebook.engine.terms import MICROSECONDS
from tapebook.gateway.node.clock import JUMP_SECONDS_MAX, STEP_SECONDS_MAX
from tapebook.gateway.node.conditions import Condition
from tapebook.gateway.node.health import Finding
from tapebook.gateway.node.leader import HUNG
from tapebook.gateway.node.node import Node

EVERY_SECONDS = 0.5
DISK_EVERY_SECONDS = 2
DISK_LOW_BYTES = 2**30


async def run(node: Node) -> None:
    node.leader.on_failure_change = lambda: findings(node)  # it may not last until the next look
    node.start_soon(lambda: _watch_disk(node))
    while True:
        findings(node)
        await trio.sleep(EVERY_SECONDS)


async def _watch_disk(node: Node) -> None:
    """Apart from the rest, since a disk that hangs would hold it up."""
    while True:
        with suppress(OSError):  # its writers will say what is wrong
            usage = await trio.to_thread.run_sync(
                shutil.disk_usage, node.folder.journal, abandon_on_cancel=True
            )
            node.free_bytes = usage.free
            is_low = usage.free < min(DISK_LOW_BYTES, usage.total // 10)
            node.health.report(
                Condition.DISK_LOW,
                "the disk is nearly full" * is_low,
                f"{usage.free >> 20} MiB are free",
            )
        await trio.sleep(DISK_EVERY_SECONDS)


def findings(node: Node) -> list[Finding]:
    report, leader = node.health.report, node.leader
    leader.notice_hang()
    report(Condition.JOURNAL_HUNG, HUNG * leader.is_hung)
    failure = leader.commit_failure
    report(Condition.JOURNAL_UNWRITABLE, "the journal cannot be written" * bool(failure), failure)
    for follower in node.followers:
        for name in follower.names:
            is_down = follower.has_started.is_set() and not follower.is_up()
            report(Condition.FOLLOWER_DOWN, f"the {name} follower is down" * is_down, of=name)
    _review_clock(node)
    node.review_health()
    return node.health.findings()


def _review_clock(node: Node) -> None:
    node.clock.now(node.state.time)
    ahead, behind = (round(each / MICROSECONDS) for each in (node.clock.ahead, node.clock.behind))
    text = f"the journal is {ahead} s ahead of the clock, so its time runs at half speed"
    node.health.report(Condition.JOURNAL_AHEAD, text * (ahead > JUMP_SECONDS_MAX))
    when = "in ten minutes" if behind <= STEP_SECONDS_MAX else "only after a restart"
    text = f"the clock has stepped {behind} s ahead of the journal, which follows {when}"
    node.health.report(Condition.CLOCK_STEPPED, text * bool(behind))
