"""The process that scrubs the journal once. It tells the leader its faults, a line for each."""

import time

import trio

from tapebook.gateway.node.followers.launch import Launch
from tapebook.gateway.node.followers.spare_time import tell_faults
from tapebook.journal.reader import Journal
from tapebook.replay.scrub import scrub

NICENESS = 10
TURN_SECONDS = 0.02
# It rests this many times as long as it works, to leave the disk to the journal's commits.
REST = 3


async def run(launch: Launch, journal: Journal) -> None:
    faults: list[str] = []
    started = time.monotonic()
    for fault in scrub(launch.folder, journal):
        if fault:
            faults.append(fault)
        if (worked := time.monotonic() - started) > TURN_SECONDS:
            await trio.sleep(REST * worked)
            started = time.monotonic()
    tell_faults(launch, faults)
