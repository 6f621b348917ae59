"""JSON lines on standard output: a pipe, a file or a terminal."""

import fcntl
import logging
import mmap
import os
import select
import stat
import sys
import termios
import time
from contextlib import suppress
from typing import Any

import msgspec

from tapebook.engine.events import Event
from tapebook.engine.state import State
from tapebook.journal.errors import DataError
from tapebook.tools.feed.positions import FeedPosition
from tapebook.tools.feed.schema import add_lines
from tapebook.tools.feed.target import Delivery, Target
from tapebook.tools.output import check_reader, printable

_LINE_START = b'{"version":'
_DRAIN_PAUSE_SECONDS = 0.002
_encode_lines = msgspec.json.Encoder().encode_lines

logger = logging.getLogger(__name__)


class Lines(Target):
    name = "standard output"

    def __init__(self) -> None:
        if sys.stdout is None:
            raise DataError("standard output is closed")
        self._descriptor = sys.stdout.fileno()
        self._mode = os.fstat(self._descriptor).st_mode

    def open(self) -> FeedPosition | None:
        self._drop_cut_line()
        return None

    def render(self, state: State, events: list[Event], items: list[Any]) -> None:
        add_lines(state, events, items)

    def deliver(self, delivery: Delivery) -> None:
        data = _encode_lines(delivery.items)
        if not data.isascii():  # some readers end a line at U+2028 too
            data = "\n".join(map(printable, data.decode().split("\n"))).encode()
        try:
            self._write(memoryview(data))
        except (BrokenPipeError, ConnectionResetError):
            raise BrokenPipeError from None
        except OSError as error:
            self._drop_cut_line()
            raise self._failure(error) from None

    def make_durable(self) -> None:
        """What is still in a pipe is lost if its reader ends."""
        if stat.S_ISREG(self._mode):
            try:
                os.fsync(self._descriptor)
            except OSError as error:
                raise self._failure(error) from None
        while self._has_unread():
            time.sleep(_DRAIN_PAUSE_SECONDS)
            try:
                check_reader()
            except BrokenPipeError:
                if self._has_unread():
                    raise

    def check(self) -> None:
        check_reader()

    def _write(self, data: memoryview) -> None:
        while data:
            try:
                data = data[os.write(self._descriptor, data) :]
            except BlockingIOError:  # whoever made the pipe chose that
                select.select([], [self._descriptor], [])

    def _has_unread(self) -> bool:
        is_pipe = stat.S_ISFIFO(self._mode)
        return is_pipe and any(fcntl.ioctl(self._descriptor, termios.FIONREAD, bytes(4)))

    def _drop_cut_line(self) -> None:
        """A kill or a full disk can leave half a line, which would spoil the next one too."""
        if not stat.S_ISREG(self._mode) or not os.fstat(self._descriptor).st_size:
            return
        with suppress(OSError), open(f"/proc/self/fd/{self._descriptor}", "rb") as file:
            with mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as text:
                start = text.rfind(b"\n") + 1
                beginning = text[start : start + len(_LINE_START)]
            if beginning and _LINE_START.startswith(beginning):
                os.ftruncate(self._descriptor, start)
                os.lseek(self._descriptor, start, os.SEEK_SET)
                logger.info("dropped the output's last line, which was cut short")

    def _failure(self, error: OSError) -> DataError:
        return DataError(f"cannot write to {self.name}: {error.strerror}")
