"""Looks at the journal's writer, the followers, the clock and the disk, and reports on each."""

import trio

from tapebook.gateway.node.conditions import Condition
from tapebook.gateway.node.followers.follower import CUT_OFF
from tapebook.gateway.node.health import Finding
from tapebook.gateway.node.leader import HUNG
from tapebook.gateway.node.node import Node

EVERY_SECONDS = 0.5


async def run(node: Node) -> None:
    node.leader.on_failure_change = lambda: findings(node)  # it may not last until the next look
    while True:
        findings(node)
        await trio.sleep(EVERY_SECONDS)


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
    report(Condition.CUT_OFF, CUT_OFF * node.is_cut_off())
    node.review_health()
    return node.health.findings()
