"""A follower's process starts here. The module that its role names has `run(launch, journal)`."""

import importlib
import logging
import os
import pickle
import signal
import sys
import threading

import trio

from tapebook.gateway.followers.launch import EXIT_DIVERGED, Launch
from tapebook.gateway.logs import start_logging
from tapebook.journal.errors import DataError, DivergenceError
from tapebook.journal.reader import Journal

logger = logging.getLogger("tapebook.follower")


def _exit_with_the_leader() -> None:
    os.read(sys.stdin.fileno(), 1)
    os._exit(0)


def main() -> int:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the leader, which then stops us
    try:
        launch: Launch = pickle.load(sys.stdin.buffer)
    except (EOFError, pickle.UnpicklingError):
        return 0  # the leader died while it was starting us
    threading.Thread(target=_exit_with_the_leader, daemon=True).start()
    start_logging(launch.name, launch.config.log.format)
    role = importlib.import_module(f"tapebook.gateway.followers.{launch.role}")
    status = 0
    try:
        trio.run(role.run, launch, Journal(launch.folder.journal))
    except* (DataError, OSError) as errors:
        error: BaseException = errors
        while isinstance(error, BaseExceptionGroup):
            error = error.exceptions[0]
        logger.error("%s", error)
        status = EXIT_DIVERGED if isinstance(error, DivergenceError) else 1
    except* Exception as errors:
        logger.error("stopped by a fault", exc_info=errors)
        status = 1
    return status


if __name__ == "__main__":
    os._exit(main())  # freeing a large state, object by object, would only delay the exit
