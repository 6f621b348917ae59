"""One connection of the web port: Hypercorn's, with the bounds that it has no setting for.

Left alone it waits for ever on a peer that does not read, keeps a closed connection until its
idle time is up, and deadlocks if a WebSocket ends with messages unread.
"""

import logging
import ssl
from contextlib import suppress
from typing import Any

import trio
from hypercorn.app_wrappers import ASGIWrapper
from hypercorn.config import Config
from hypercorn.protocol import ws_stream
from hypercorn.trio.tcp_server import TCPServer
from hypercorn.trio.worker_context import WorkerContext
from hypercorn.typing import ASGIFramework, ConnectionState

MESSAGE_BYTES_MAX = 2**16
HEAD_BYTES_MAX = 2**14
STREAMS_MAX = 16
STALLED_SECONDS_MAX = 30
HANDSHAKE_SECONDS_MAX = 10
LINGER_SECONDS = 2

logger = logging.getLogger(__name__)


def hypercorn_config(idle_seconds: float) -> Config:
    return Config.from_mapping(
        errorlog=logger,
        include_server_header=False,
        keep_alive_timeout=idle_seconds,
        keep_alive_max_requests=2**30,
        ssl_handshake_timeout=HANDSHAKE_SECONDS_MAX,
        h11_max_incomplete_size=HEAD_BYTES_MAX,
        h2_max_concurrent_streams=STREAMS_MAX,
        h2_max_header_list_size=HEAD_BYTES_MAX,
        websocket_max_message_size=MESSAGE_BYTES_MAX,
    )


class _BoundedBuffer(ws_stream.WebsocketBuffer):
    def extend(self, event: Any) -> None:
        if self.length > self.max_length:
            raise ConnectionAbortedError  # it was told to close, and sends on
        super().extend(event)


# Hypercorn would go on storing a message that it has refused as too large, and would inflate a
# compressed one a thousandfold before it looks at the size.
vars(ws_stream).update(WebsocketBuffer=_BoundedBuffer, server_extensions_handshake=lambda *_: None)


class _Server(TCPServer):
    async def _read_data(self) -> None:
        await super()._read_data()
        await self.stream.aclose()


async def _answer_after_body(app: ASGIFramework, scope: Any, receive: Any, send: Any) -> None:
    """After an earlier answer Hypercorn closes without a word, which loses it or the next call."""
    has_arrived = trio.Event()

    async def receive_and_note() -> Any:
        message = await receive()
        if not message.get("more_body"):
            has_arrived.set()
        return message

    async def send_when_due(message: Any) -> None:
        if message["type"] == "http.response.start" and not has_arrived.is_set():
            with trio.move_on_after(LINGER_SECONDS):
                await has_arrived.wait()
            if not has_arrived.is_set() and scope["http_version"] != "2":
                message["headers"] = [*message["headers"], (b"connection", b"close")]
        await send(message)

    await app(scope, receive_and_note, send_when_due)


class Connection(trio.abc.Stream):
    """The stream that Hypercorn is given. Closing it ends all that was done for it."""

    def __init__(self, stream: trio.SocketStream) -> None:
        self.socket = stream.socket
        self._stream = stream
        self._life = trio.CancelScope()

    async def serve(self, app: ASGIFramework, config: Config, tls: ssl.SSLContext | None) -> None:
        async def run_app(scope: Any, receive: Any, send: Any) -> None:
            if scope["type"] == "http":
                await _answer_after_body(app, scope, receive, send)
                return
            await app(scope, receive, send)
            if scope["http_version"] != "2":
                self._life.relative_deadline = LINGER_SECONDS

        stream: Any = self
        if tls is not None:
            stream = trio.SSLStream(self, tls, server_side=True, https_compatible=True)
        context, state = WorkerContext(None), ConnectionState({})
        try:
            with self._life:
                await _Server(ASGIWrapper(run_app), config, context, state, stream).run()
        except* Exception as errors:
            # Not a warning: anyone can cause one, by breaking the protocol.
            logger.debug("a connection ended with %r", errors)
        finally:
            self.close()

    def close(self) -> None:
        self.socket.close()  # which also ends a send, where Hypercorn allows no cancelling
        self._life.cancel()

    async def send_all(self, data: bytes | bytearray | memoryview) -> None:
        with trio.move_on_after(STALLED_SECONDS_MAX), suppress(trio.BrokenResourceError):
            return await self._stream.send_all(data)
        self.close()
        raise trio.BrokenResourceError

    async def wait_send_all_might_not_block(self) -> None:
        await self._stream.wait_send_all_might_not_block()

    async def receive_some(self, max_bytes: int | None = None) -> bytes:
        return await self._stream.receive_some(max_bytes)

    async def aclose(self) -> None:
        self.close()
        await trio.lowlevel.checkpoint()
