"""One clock for trio and for each broker's asyncio loop, and a way to stop a process's tasks."""

import asyncio
import heapq
import itertools
from collections import deque
from contextvars import ContextVar

import trio

PROCESS = ContextVar("process", default=None)


class _RunQueue(deque):
    """trio's, but it sets aside the tasks of a paused process."""

    def append(self, task):
        process = task.context.get(PROCESS)
        if process is not None and process.is_paused:
            process.held.append(lambda: self.append(task))
        else:
            super().append(task)


class Timeline(trio.abc.Clock):
    """When trio has nothing to run, this runs what is due next, and so time passes."""

    def __init__(self):
        self.now = 0.0
        self.before_step = lambda: None
        self._due = []
        self._order = itertools.count()

    def start_clock(self):
        runner = trio._core._run.GLOBAL_RUN_CONTEXT.runner
        self._runnable = runner.runq = _RunQueue(runner.runq)

    def current_time(self):
        return self.now

    def at(self, when, action, *arguments):
        heapq.heappush(self._due, (when, next(self._order), action, arguments))

    def deadline_to_sleep_time(self, deadline):
        while not self._runnable and self._due and self._due[0][0] <= deadline:
            when, _, action, arguments = heapq.heappop(self._due)
            self._step(when)
            action(*arguments)
        if not self._runnable:
            self._step(deadline)
        return 0

    def _step(self, when):
        if when > self.now:
            self.now = when
            self.before_step()


class Loop(asyncio.AbstractEventLoop):
    """What a broker runs on its thread."""

    def __init__(self, timeline, process):
        self._timeline, self._process = timeline, process

    def time(self):
        return self._timeline.now

    def call_at(self, when, callback, *arguments, context=None):
        handle = asyncio.Handle(callback, arguments, self, context or self._process.context.copy())
        self._timeline.at(when, self._run, handle)
        return handle

    def call_later(self, delay, callback, *arguments, context=None):
        return self.call_at(self.time() + delay, callback, *arguments, context=context)

    def call_soon(self, callback, *arguments, context=None):
        return self.call_at(self._timeline.now, callback, *arguments, context=context)

    call_soon_threadsafe = call_soon

    def create_future(self):
        return asyncio.Future(loop=self)

    def create_task(self, coroutine, **options):
        return asyncio.Task(coroutine, loop=self, **options)

    def call_exception_handler(self, context):
        if "handle" in context:  # the rest come from the garbage collector, at no set time
            self._process.world.fail(context["exception"])

    def get_debug(self):
        return False

    is_closed = run_forever = get_debug

    def _run(self, handle):
        if handle.cancelled():
            return
        if self._process.is_paused:
            self._process.held.append(lambda: self._timeline.at(self.time(), self._run, handle))
            return
        asyncio._set_running_loop(self)
        try:
            handle._run()
        finally:
            asyncio._set_running_loop(None)
