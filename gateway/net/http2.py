"""HTTP/2, by Hypercorn. Its streams go to the same routes as any other request."""

import logging
from contextlib import suppress
from types import SimpleNamespace
from typing import Any

import h2.events
import trio
from h2.errors import ErrorCodes
from h2.exceptions import StreamClosedError
from h2.settings import SettingCodes, Settings
from hypercorn.config import Config
from hypercorn.events import Closed, RawData
from hypercorn.protocol import events
from hypercorn.protocol.h2 import H2Protocol, StreamBuffer
from hypercorn.trio.worker_context import WorkerContext
from priority.priority import DuplicateStreamError

from tapebook.gateway.net.channel import Channel
from tapebook.gateway.net.connection import Connection
from tapebook.gateway.net.http import Request, Site, head_too_large, too_slow
from tapebook.gateway.net.limits import HEAD_BYTES_MAX, STALLED_SECONDS_MAX, STREAMS_MAX

_CONFIG = Config.from_mapping(
    errorlog=logging.getLogger(__name__), include_server_header=False, keep_alive_max_requests=2**30
)
# Frames are parsed in Python, so few are taken in one turn.
_TURN_BYTES = 2**10


class _Stream:
    idle = False

    def __init__(self, request: Request | None = None) -> None:
        self.request = request
        self.body = bytearray()
        self.is_over = trio.Event()  # nothing more of it is wanted, or will come
        self.is_whole = False

    async def handle(self, event: events.Event) -> None:
        if self.request is None or self.is_over.is_set():
            return
        if isinstance(event, events.Body):
            self.body += event.data
            self.request.check_size(len(self.body))
        else:
            self.is_whole = isinstance(event, events.EndBody)
            self.is_over.set()


class _Streams(dict[int, Any]):
    def __missing__(self, number: int) -> _Stream:
        return _Stream()  # for the rest of a body that has been refused


class _Protocol(H2Protocol):
    def __init__(self, channel: "Http2", nursery: trio.Nursery) -> None:
        unused: Any = None
        tasks: Any = SimpleNamespace(spawn=nursery.start_soon)
        context = WorkerContext(None)
        super().__init__(unused, _CONFIG, context, tasks, unused, False, None, None, channel.emit)
        self.streams = _Streams()
        self._channel = channel
        self._nursery = nursery

    async def open(self) -> None:
        limits = {
            SettingCodes.MAX_CONCURRENT_STREAMS: STREAMS_MAX,
            SettingCodes.MAX_HEADER_LIST_SIZE: HEAD_BYTES_MAX,
        }
        self.connection.local_settings = Settings(False, limits)
        await self.initiate()
        # For one stream too many, h2 would end all. We refuse that one.
        self.connection.local_settings = Settings(False)

    async def _create_stream(self, event: h2.events.RequestReceived) -> None:
        channel, number = self._channel, event.stream_id
        await channel.take_turn()
        headers = event.headers
        request = Request(channel.site, channel.connection)
        for name, value in headers:
            request.add_header(name, value)
        target = request.headers.pop(b":path", b"\xff")
        if len(channel.streams) >= STREAMS_MAX or not target.isascii():
            code = ErrorCodes.REFUSED_STREAM if target.isascii() else ErrorCodes.PROTOCOL_ERROR
            with suppress(StreamClosedError):  # the client has cancelled it meanwhile
                self.connection.reset_stream(number, code)
            return
        request.headers.setdefault(b"host", request.header(b":authority"))
        if sum(len(name) + len(value) for name, value in headers) > HEAD_BYTES_MAX:
            request.refuse(head_too_large())
        else:
            request.admit(request.header(b":method"), target)
        stream: Any = _Stream(request)
        self.streams[number] = channel.streams[number] = stream
        request.on_answer = stream.is_over.set
        self.stream_buffers[number] = StreamBuffer(self.context.event_class)
        try:
            self.priority.insert_stream(number)
            self.priority.block(number)
        except DuplicateStreamError:
            pass
        self._nursery.start_soon(self._answer, number, stream, request)

    async def _answer(self, number: int, stream: _Stream, request: Request) -> None:
        channel = self._channel
        if not request.status:
            if request.expects_continue():
                await self.stream_send(events.InformationalResponse(number, [], 100))
            with trio.move_on_after(STALLED_SECONDS_MAX):
                await stream.is_over.wait()
        if not stream.is_whole:
            request.refuse(too_slow())  # unless it is refused already, or no one listens
        elif not request.status:
            request.body, request.on_answer = bytes(stream.body), channel.notify
            channel.connection.later(request.serve)
            await channel.wait_while(lambda: not request.status)
        headers = [(name.lower(), value) for name, value in request.reply_headers]
        headers.append((b"content-length", b"%d" % len(request.reply)))
        with trio.fail_after(STALLED_SECONDS_MAX):
            await self.stream_send(events.Response(number, headers, request.status))
            if request.method != b"HEAD":
                await self.stream_send(events.Body(number, request.reply))
            await self.stream_send(events.EndBody(number))
        del channel.streams[number]
        self.streams.pop(number, None)
        channel.quiet_seconds = 0
        channel.notify()


class Http2(Channel):
    def __init__(self, site: Site, connection: Connection, received: bytes) -> None:
        self.site = site
        # Until it is answered, even if its client has reset it: a reset frees no place for work.
        self.streams: dict[int, _Stream] = {}
        self.quiet_seconds = 0
        super().__init__(connection, received)
        self.start(self._converse)

    def on_second(self) -> None:
        self.quiet_seconds = 0 if self.streams else self.quiet_seconds + 1
        is_stalled = self.connection.stalled_seconds > STALLED_SECONDS_MAX
        if is_stalled or self.quiet_seconds > self.site.idle_seconds:
            self.connection.finish()

    def held_bytes(self) -> int:
        streams = self.streams.values()
        return sum(len(each.body) + len(each.request.reply) for each in streams if each.request)

    def is_busy(self) -> bool:
        return bool(self.streams)

    async def emit(self, event: object) -> None:
        if isinstance(event, RawData):
            await self.send_all(event.data)
        elif isinstance(event, Closed):
            await self.aclose()

    async def send_all(self, data: bytes | bytearray | memoryview) -> None:
        if self.connection.talk is self:
            self.connection.write(bytes(data))
        await self.wait_send_all_might_not_block()

    async def receive_some(self, max_bytes: int | None = None) -> bytes:
        await (self.take_turn() if self.inbox else self.wait_for_input())
        data = bytes(self.inbox[:max_bytes])
        del self.inbox[:max_bytes]
        return data

    async def _converse(self) -> None:
        async with trio.open_nursery() as nursery:
            protocol = _Protocol(self, nursery)
            await protocol.open()
            while data := await self.receive_some(_TURN_BYTES):
                await protocol.handle(RawData(data))
            await self.wait_while(lambda: self.streams or protocol.stream_buffers)
            nursery.cancel_scope.cancel()
