"""Runs a process in the processor's spare time, for as long as there is any.

A nice process still makes its core look busy, so on two cores the leader would share the other one
with everything else. Linux counts a core as free while it runs only its idle class.
"""

import os
import socket
import sys
from contextlib import suppress
from pathlib import Path

import trio

from tapebook.gateway.node.followers.launch import EXIT_DIVERGED, Launch, launched
from tapebook.journal.errors import DataError
from tapebook.journal.reader import Journal

WINDOW_SECONDS = 1.0
SHARE_MIN = 0.1
FAULTS_TOLD = 5


async def faults_in_spare_time(launch: Launch, journal: Journal) -> list[str] | None:
    """Run a short-lived follower, and give what it tells. None if it did not get to its end."""
    try:
        ours, theirs = socket.socketpair()
        with ours, theirs:
            status = await run_in_spare_time(launch._replace(link=theirs.fileno()))
            theirs.shutdown(socket.SHUT_WR)
            told = ours.recv(2**16).decode(errors="replace")
    except OSError:
        return None
    finally:
        await trio.to_thread.run_sync(journal.store.free_dead_readers)
    if status == EXIT_DIVERGED:
        raise DataError(
            f"the {launch.name} follower's replay disagrees with the leader: "
            "run `tapebook replay verify`"
        )
    return told.splitlines() if status == 0 else None


def tell_faults(launch: Launch, faults: list[str]) -> None:
    """That follower's side."""
    assert launch.link is not None
    os.write(launch.link, "\n".join(faults[:FAULTS_TOLD]).encode(errors="replace"))


async def run_in_spare_time(launch: Launch) -> int:
    """Return its exit status. If it starves, it is started again as an ordinary process."""
    async with launched(launch) as process:
        if await ends_in_spare_time(process):
            return await process.wait()
    async with launched(launch) as process:
        return await process.wait()


async def ends_in_spare_time(process: trio.Process) -> bool:
    """Wait for its end. False if it starves first: we may lack the right to end its idle class."""
    try:
        if sys.platform == "linux":
            _set_class(process.pid, is_idle=True)
            await _until_ended_or_starved(process)
            return process.returncode is not None
    except OSError:
        pass  # it has ended, or this system has no such class
    await process.wait()
    return True


async def _until_ended_or_starved(process: trio.Process) -> None:
    used_seconds = 0.0
    while True:
        with trio.move_on_after(WINDOW_SECONDS):
            await process.wait()
            return
        fields = Path(f"/proc/{process.pid}/stat").read_text().rpartition(")")[2].split()
        wants_to_run, ticks = fields[0] == "R", int(fields[11]) + int(fields[12])
        before, used_seconds = used_seconds, ticks / os.sysconf("SC_CLK_TCK")
        if wants_to_run and used_seconds - before < SHARE_MIN * WINDOW_SECONDS:
            return


class GivingWay:
    """Moves a process that must not starve into the idle class and out again.

    It stays an ordinary one where we would not be allowed to take it out.
    """

    def __init__(self, pid: int) -> None:
        self._pid = pid
        self._is_allowed: bool | None = None
        self._is_idle = False

    def set(self, is_idle: bool) -> None:
        if is_idle == self._is_idle or sys.platform != "linux":
            return
        if self._is_allowed is None:
            self._is_allowed = _may_leave_idle_class(self._pid)
        if self._is_allowed:
            with suppress(OSError):  # it has ended
                _set_class(self._pid, is_idle)
                self._is_idle = is_idle


def _set_class(pid: int, is_idle: bool) -> None:
    os.sched_setscheduler(pid, os.SCHED_IDLE if is_idle else os.SCHED_OTHER, os.sched_param(0))


def _may_leave_idle_class(pid: int) -> bool:
    """Linux allows it to one who may make the process less nice."""
    try:
        niceness = os.getpriority(os.PRIO_PROCESS, pid)
        os.setpriority(os.PRIO_PROCESS, pid, niceness - 1)
        os.setpriority(os.PRIO_PROCESS, pid, niceness)
        return os.sched_getscheduler(pid) == os.SCHED_OTHER  # or the operator has chosen another
    except OSError:
        return False
