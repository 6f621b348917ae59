"""The web port's connections, each served by Hypercorn.

The accepting is done here because Hypercorn's own loop has no limit on connections, waits for
ever on a peer that does not read, and ends with the first fault in any one connection.
"""

import logging
import socket

import trio
from hypercorn.app_wrappers import ASGIWrapper
from hypercorn.config import Config
from hypercorn.protocol import ws_stream
from hypercorn.trio.tcp_server import TCPServer
from hypercorn.trio.worker_context import WorkerContext
from hypercorn.typing import ASGIFramework, ConnectionState
from wsproto.events import Message

from tapebook.gateway.web.settings import WebSettings

MESSAGE_BYTES_MAX = 2**16
HEAD_BYTES_MAX = 2**14
STALLED_SECONDS_MAX = 30
HANDSHAKE_SECONDS_MAX = 10

logger = logging.getLogger(__name__)


class _Peer(trio.abc.Stream):
    """A connection whose sends give up."""

    def __init__(self, stream: trio.SocketStream) -> None:
        self.socket = stream.socket
        self._stream = stream

    async def send_all(self, data: bytes | bytearray | memoryview) -> None:
        with trio.move_on_after(STALLED_SECONDS_MAX):
            return await self._stream.send_all(data)
        self.socket.close()
        raise trio.BrokenResourceError

    async def wait_send_all_might_not_block(self) -> None:
        await self._stream.wait_send_all_might_not_block()

    async def receive_some(self, max_bytes: int | None = None) -> bytes:
        return await self._stream.receive_some(max_bytes)

    async def aclose(self) -> None:
        await self._stream.aclose()


class _BoundedBuffer(ws_stream.WebsocketBuffer):
    def extend(self, event: Message) -> None:  # type: ignore[type-arg]
        if self.length > self.max_length:
            raise ConnectionAbortedError  # it was told to close, and sends on
        super().extend(event)


# Hypercorn has no setting for either: it would go on storing a message that it has refused as too
# large, and would inflate a compressed one a thousandfold before it looks at the size.
vars(ws_stream).update(WebsocketBuffer=_BoundedBuffer, server_extensions_handshake=lambda *_: None)


class WebPort:
    def __init__(self, descriptor: int, settings: WebSettings) -> None:
        self.peers: set[_Peer] = set()
        self._listener = trio.SocketListener(
            trio.socket.from_stdlib_socket(socket.socket(fileno=descriptor))
        )
        self._connections_max = settings.connections_max
        self._tls = settings.tls_context()
        self._context = WorkerContext(None)
        self._config = Config.from_mapping(
            errorlog=logger,
            include_server_header=False,
            keep_alive_timeout=settings.idle_seconds,
            keep_alive_max_requests=2**30,
            ssl_handshake_timeout=HANDSHAKE_SECONDS_MAX,
            h11_max_incomplete_size=HEAD_BYTES_MAX,
            h2_max_header_list_size=HEAD_BYTES_MAX,
            websocket_max_message_size=MESSAGE_BYTES_MAX,
        )

    async def run(self, app: ASGIFramework) -> None:
        async with trio.open_nursery() as nursery:
            try:
                while True:
                    peer = await self._accept()
                    if len(self.peers) >= self._connections_max:
                        peer.socket.close()
                    else:
                        self.peers.add(peer)
                        nursery.start_soon(self._serve, ASGIWrapper(app), peer)
            finally:
                for peer in self.peers:
                    peer.socket.close()  # Hypercorn shields its sends from cancellation

    async def _accept(self) -> _Peer:
        while True:
            try:
                return _Peer(await self._listener.accept())
            except OSError as error:
                logger.warning("cannot accept a connection: %s", error.strerror)
                await trio.sleep(0.5)

    async def _serve(self, app: ASGIWrapper, peer: _Peer) -> None:
        stream: trio.abc.Stream = peer
        if self._tls is not None:
            stream = trio.SSLStream(peer, self._tls, server_side=True, https_compatible=True)
        try:
            await TCPServer(app, self._config, self._context, ConnectionState({}), stream).run()  # type: ignore[arg-type]
        except* Exception as errors:
            # Not a warning: anyone can cause one, by breaking the protocol.
            logger.debug("a connection ended with %r", errors)
        finally:
            self.peers.discard(peer)
            peer.socket.close()
