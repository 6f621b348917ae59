"""A connection to the WebSocket API: its calls, and an async iterator of what it pushes."""

import itertools
from collections import deque
from collections.abc import AsyncIterator, Callable
from contextlib import AsyncExitStack, asynccontextmanager
from decimal import Decimal
from typing import Any, NamedTuple, Self

import msgspec
import trio
from trio_websocket import ConnectionClosed, HandshakeError, WebSocketConnection, open_websocket_url

from tapebook.tools.client.calls import raw
from tapebook.tools.client.errors import ConnectionFailed, NotAuthorized, Refused
from tapebook.tools.client.records import Balance, Deal, Depth, Kline, Order
from tapebook.tools.client.wire import Reply, plain, typed

MESSAGE_BYTES_MAX = 32 * 2**20
WAITING_UPDATES_MAX = 100_000

_Figures = dict[str, dict[str, Decimal]]
_figures = typed(list[_Figures] | _Figures)


def _status(json: bytes) -> tuple[str, dict[str, Decimal | str]]:
    given = plain(json)
    market, status = given if len(given) == 2 else next(iter(given[0].items()))
    return market, {name: it if name == "phase" else Decimal(it) for name, it in status.items()}


def _balances(json: bytes) -> tuple[dict[str, Balance]]:
    given = _figures(json)
    assets = given[0] if isinstance(given, list) else given
    return ({name: Balance(each["available"], each["freeze"]) for name, each in assets.items()},)


_READERS: dict[str, Callable[[bytes], tuple[Any, ...]]] = {
    "asset.update": _balances,
    "deals.update": typed(tuple[str, list[Deal]]),
    "depth.update": typed(tuple[bool, Depth, str]),
    "index.update": typed(tuple[str, Decimal]),
    "kline.update": typed(tuple[Kline, ...]),
    "order.update": typed(tuple[int, Order]),
    "price.update": typed(tuple[str, Decimal]),
    "state.update": _status,
    "today.update": _status,
}


class Update(NamedTuple):
    """A push. Its `params` are in the API's order, as records and decimals."""

    method: str
    params: tuple[Any, ...]


class Feed:
    """Made by `open_feed`. One task may iterate while others call."""

    def __init__(self, connection: WebSocketConnection, timeout: float) -> None:
        self._connection = connection
        self._timeout = timeout
        self._ids = itertools.count(1)
        self._replies: dict[int | None, Reply | None] = {}
        self._updates: deque[Update] = deque()
        self._reading = trio.Lock()

    async def subscribe(self, kind: str, *params: object) -> None:
        """`kind` is such as "deals" or "depth". It replaces an earlier subscription of its kind."""
        await self.call(f"{kind}.subscribe", *params)

    async def call(self, method: str, *params: object) -> Any:
        """Any method's result, as plain JSON."""
        call_id = next(self._ids)
        text = msgspec.json.encode(raw(method, *params).to_json(call_id)).decode()
        self._replies[call_id] = None
        try:
            with trio.move_on_after(self._timeout):
                await self._connection.send_message(text)
                await self._read_until(lambda: self._replies[call_id])
        except ConnectionClosed as closed:
            raise _failure(closed) from None
        finally:
            reply = self._replies.pop(call_id)
        if reply is None:
            raise ConnectionFailed(f"no answer to {method} in {self._timeout} seconds")
        if failure := reply.failure():
            raise failure
        return plain(bytes(reply.result))

    def __aiter__(self) -> Self:
        return self

    async def __anext__(self) -> Update:
        """Never ends quietly: a closed connection raises ConnectionFailed, with the reason."""
        await trio.lowlevel.checkpoint()
        while not self._updates:
            with trio.move_on_after(self._timeout) as silence:
                await self._read_until(lambda: self._updates)
            if silence.cancelled_caught:
                await self.call("server.ping")  # tells a quiet market from a dead connection
        return self._updates.popleft()

    async def _read_until(self, has_come: Callable[[], object]) -> None:
        while not has_come():
            async with self._reading:
                if not has_come():
                    await self._read_one()

    async def _read_one(self) -> None:
        if len(self._updates) >= WAITING_UPDATES_MAX:
            raise ConnectionFailed(f"{WAITING_UPDATES_MAX} updates are waiting to be read")
        try:
            reply = msgspec.json.decode(await self._connection.get_message(), type=Reply)
        except ConnectionClosed as closed:
            raise _failure(closed) from None
        if reply.method:
            read: Callable[[bytes], Any] = _READERS.get(reply.method) or plain
            params = read(bytes(reply.params))
            self._updates.append(Update(reply.method, tuple(params)))
        elif reply.id in self._replies:
            self._replies[reply.id] = reply


def _failure(closed: ConnectionClosed) -> ConnectionFailed:
    reason = closed.reason
    return ConnectionFailed(f"the connection closed: {reason and (reason.reason or reason.name)}")


async def _release(connection: WebSocketConnection) -> None:
    if connection.closed:
        await trio.aclose_forcefully(connection._stream)


@asynccontextmanager
async def open_feed(
    url: str = "ws://127.0.0.1:8090/", *, token: str = "", timeout: float = 10
) -> AsyncIterator[Feed]:
    """`token` is an API key's, and opens that user's orders and balances."""
    opening = open_websocket_url(url, max_message_size=MESSAGE_BYTES_MAX, connect_timeout=timeout)
    async with AsyncExitStack() as stack:
        try:
            connection = await stack.enter_async_context(opening)
        except HandshakeError as error:
            raise ConnectionFailed(f"cannot reach {url}: {error.__cause__ or error!r}") from None
        # The library leaves the socket open when it is the server that closes.
        stack.push_async_callback(_release, connection)
        feed = Feed(connection, timeout)
        if token:
            try:
                await feed.call("server.auth", token, "python")
            except Refused as error:
                raise NotAuthorized(error.code, error.message, error.data) from None
        yield feed
