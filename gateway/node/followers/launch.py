"""Starting a follower's process, and what it is told."""

import pickle
import socket
import subprocess
import sys
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from typing import NamedTuple

import trio

from tapebook.gateway.config.schema import Config
from tapebook.replay.folder import DataFolder

EXIT_DIVERGED = 3
STOP_SECONDS = 3


class Launch(NamedTuple):
    """`link` and a front's `listeners`, which are by port, are inherited file descriptors.

    `trees` are those of liabilities to build: each one's sequence, and its root if that is known.
    """

    role: str
    name: str
    folder: DataFolder
    config: Config
    link: int | None = None
    listeners: tuple[tuple[str, int], ...] = ()
    trees: tuple[tuple[int, bytes | None], ...] = ()


@asynccontextmanager
async def launched(launch: Launch) -> AsyncIterator[trio.Process]:
    """The process runs until it ends or the block does. If we die, its standard input closes."""
    process = await trio.lowlevel.open_process(
        [sys.executable, "-P", "-m", "tapebook.gateway.processes", launch.name],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        pass_fds=[
            each for each in (launch.link, *dict(launch.listeners).values()) if each is not None
        ],
    )
    assert process.stdin is not None
    try:
        with suppress(trio.BrokenResourceError):
            # Through a pipe, because the config holds tokens and anyone can read arguments.
            await process.stdin.send_all(pickle.dumps(launch))
        yield process
    finally:
        with trio.CancelScope(shield=True):
            process.terminate()
            with trio.move_on_after(STOP_SECONDS):
                await process.wait()
            process.kill()
            await process.wait()
            await process.stdin.aclose()


def stream_of(end: socket.socket) -> trio.SocketStream:
    return trio.SocketStream(trio.socket.from_stdlib_socket(end))
