"""A follower's process starts here."""
# ruff: noqa: E402

import signal

# Ctrl-C is for the leader, which then stops us. This comes first, since the imports take a while.
signal.signal(signal.SIGINT, signal.SIG_IGN)
signal.signal(signal.SIGHUP, signal.SIG_IGN)

import fcntl
import logging
import os
import pickle
import sys
import threading
from types import ModuleType

import trio

from tapebook.gateway.node.followers.launch import EXIT_DIVERGED, Launch
from tapebook.gateway.processes.logs import start_logging
from tapebook.journal.errors import DataError, DivergenceError, first_cause
from tapebook.journal.reader import Journal

logger = logging.getLogger("tapebook.follower")


def _end_with_the_leader() -> None:
    """The leader's end closes our standard input."""

    def wait() -> None:
        os.read(sys.stdin.fileno(), 1)
        os._exit(0)

    if sys.platform == "linux":
        # The kernel's signal also ends a process that is stopped, or busy in compiled code. One
        # that lived on would hold its port against the next start.
        fcntl.fcntl(sys.stdin, fcntl.F_SETSIG, signal.SIGKILL)
        fcntl.fcntl(sys.stdin, fcntl.F_SETOWN, os.getpid())
        fcntl.fcntl(sys.stdin, fcntl.F_SETFL, os.O_ASYNC)
    threading.Thread(target=wait, daemon=True).start()


def _module_of(role: str) -> ModuleType:
    """It has `run(launch, journal)` and `NICENESS`. A process holds no other role's libraries."""
    module: ModuleType
    if role == "front":
        from tapebook.gateway.processes import front as module
    elif role == "views":
        from tapebook.gateway.processes import views as module
    elif role == "snapshots":
        from tapebook.gateway.processes import snapshots as module
    elif role == "proofs":
        from tapebook.gateway.processes import proofs as module
    elif role == "scrub":
        from tapebook.gateway.processes import scrub as module
    else:
        from tapebook.gateway.processes import console as module
    return module


def main() -> int:
    try:
        launch: Launch = pickle.load(sys.stdin.buffer)
    except (EOFError, pickle.UnpicklingError):
        return 0  # the leader died while it was starting us
    _end_with_the_leader()
    start_logging(launch.name, launch.config.log.format)
    role = _module_of(launch.role)
    os.nice(role.NICENESS)
    status = 0
    try:
        trio.run(role.run, launch, Journal(launch.folder.journal))
    except* (DataError, OSError) as errors:
        error = first_cause(errors)
        logger.error("%s", error)
        status = EXIT_DIVERGED if isinstance(error, DivergenceError) else 1
    except* Exception as errors:
        logger.error("stopped by a fault", exc_info=errors)
        status = 1
    return status


if __name__ == "__main__":
    os._exit(main())  # freeing a large state, object by object, would only delay the exit
