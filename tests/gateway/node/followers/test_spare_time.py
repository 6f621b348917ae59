import os
import subprocess
import sys
from contextlib import AsyncExitStack, asynccontextmanager
from types import SimpleNamespace

import pytest
import trio
from trio.testing import memory_stream_pair, wait_all_tasks_blocked

from tapebook.gateway.config.schema import Config
from tapebook.gateway.node.followers import spare_time
from tapebook.gateway.node.followers.launch import Launch
from tapebook.gateway.node.followers.link import Figures, Link, Progress, Ready
from tapebook.gateway.node.followers.spare_time import GivingWay, ends_in_spare_time
from tapebook.gateway.node.followers.supervisor import FAR_COMMANDS, Supervisor
from tapebook.gateway.node.health import Health


@asynccontextmanager
async def running(program):
    """All on one core."""
    process = await trio.lowlevel.open_process([sys.executable, "-S", "-c", program])
    os.sched_setaffinity(process.pid, {min(os.sched_getaffinity(0))})
    try:
        yield process
    finally:
        process.kill()
        await process.wait()


async def test_a_process_that_only_waits_is_not_taken_for_starved(monkeypatch):
    monkeypatch.setattr(spare_time, "WINDOW_SECONDS", 0.05)
    async with running("import os, signal; os.kill(os.getpid(), signal.SIGSTOP)") as process:
        os.waitid(os.P_PID, process.pid, os.WSTOPPED)

        with trio.move_on_after(0.3) as still_waiting:
            await ends_in_spare_time(process)

        assert still_waiting.cancelled_caught
        assert os.sched_getscheduler(process.pid) == os.SCHED_IDLE


async def test_with_no_spare_time_it_gives_up():
    async with AsyncExitStack() as stack:
        spin = "import time\nend = time.time() + 60\nwhile time.time() < end: pass"
        starved = await stack.enter_async_context(running(spin))
        await stack.enter_async_context(running(spin))

        assert not await ends_in_spare_time(starved)


def may_be_less_nice():
    program = [sys.executable, "-S", "-c", "import os; os.nice(-1)"]
    return subprocess.run(program, capture_output=True).returncode == 0


needs_the_right = pytest.mark.skipif(not may_be_less_nice(), reason="this user may only get nicer")


def is_idle(pid):
    return os.sched_getscheduler(pid) == os.SCHED_IDLE


@asynccontextmanager
async def supervised():
    """A supervisor, a real process that it takes for its views, and that one's end of the link."""
    supervisor = Supervisor(Launch("views", "views", None, Config()), Health())
    ours, theirs = memory_stream_pair()
    link, asked = Link(theirs, "the leader"), []

    async def answer(_):
        asked.append(is_idle(process.pid))

    async def report(sequence):
        link.send(Progress(sequence, False))
        await wait_all_tasks_blocked()
        return is_idle(process.pid)

    async with running("import time; time.sleep(600)") as process, trio.open_nursery() as nursery:
        supervisor._giving_way = GivingWay(process.pid)
        nursery.start_soon(supervisor.attend, ours, None)
        nursery.start_soon(link.run, answer, lambda notice: None)
        link.send(Ready())
        yield SimpleNamespace(supervisor=supervisor, pid=process.pid, report=report, asked=asked)
        nursery.cancel_scope.cancel()


@needs_the_right
async def test_the_views_give_way_only_while_they_are_busy_and_near(mock_clock):
    async with supervised() as views:
        assert [await views.report(each) for each in (99, 199, 200, 300)] == [False, True] * 2

        views.supervisor.announce(400 + FAR_COMMANDS + 1)
        assert [await views.report(each) for each in (400, 500)] == [False, True]


@needs_the_right
async def test_the_views_stop_giving_way_when_they_are_asked_or_silent(mock_clock):
    async with supervised() as views:
        assert await views.report(1000)
        await views.supervisor.ask(Figures())
        assert views.asked == [False]

        assert await views.report(2000)
        for _ in range(2):
            mock_clock.jump(1)
            await wait_all_tasks_blocked()
        assert not is_idle(views.pid)


async def test_no_process_is_made_idle_that_could_not_come_back(monkeypatch):
    def refuse(*_):
        raise PermissionError

    monkeypatch.setattr(os, "setpriority", refuse)
    async with running("import time; time.sleep(600)") as process:
        GivingWay(process.pid).set(True)

        assert not is_idle(process.pid)
