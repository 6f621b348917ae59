import os
import sys
from contextlib import AsyncExitStack, asynccontextmanager

import trio

from tapebook.gateway.node.followers import spare_time
from tapebook.gateway.node.followers.spare_time import ends_in_spare_time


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
