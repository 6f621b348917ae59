"""A connection to NATS, for trio. nats-py is asyncio only, so it runs on a thread of its own."""

import asyncio
import threading
from collections.abc import AsyncIterator, Awaitable, Callable
from concurrent.futures import Future
from contextlib import asynccontextmanager, suppress
from typing import Any, TypeVar

import nats.errors
import trio
from nats.aio.client import Client
from nats.aio.msg import Msg

from tapebook.journal.cluster.survey import Survey, is_refusal, reason_of
from tapebook.journal.errors import DataError

RETRY_SECONDS = 0.2
CLOSE_SECONDS = 1
# The account's limit, the server's limit, no room for the stream, and a write that failed.
_NO_ROOM = (10002, 10023, 10047, 10077)

Result = TypeVar("Result")


class UnreachableError(Exception):
    """NATS did not do it, or did not say so. `code` is JetStream's, if it gave one.

    If NATS is out of room, `shortage` tells the operator so, and what to do.
    """

    def __init__(self, reason: str, code: int | None = None, shortage: str = "") -> None:
        super().__init__(reason)
        self.code = code
        self.shortage = shortage


class RefusedError(Exception):
    """No server and this node accept each other's credentials, so trying again is no use."""


class _Loop(asyncio.SelectorEventLoop):
    """Keeps its connections, since a task that is cancelled inside nats-py can leave one open."""

    def __init__(self) -> None:
        super().__init__()
        self._connections: list[asyncio.Transport] = []

    async def create_connection(self, *arguments: Any, **options: Any) -> Any:
        transport, protocol = await super().create_connection(*arguments, **options)
        self._connections = [each for each in self._connections if not each.is_closing()]
        self._connections.append(transport)
        return transport, protocol

    async def abort_connections(self) -> None:
        for each in self._connections:
            each.abort()
        await asyncio.sleep(0)  # their sockets are closed in the next turn


class Broker:
    """Only the work that is given to `start` or `call` may touch `client` and `jetstream`."""

    def __init__(self, timeout_seconds: float) -> None:
        self.timeout_seconds = timeout_seconds
        self.survey = Survey()
        self.client = Client()
        self.jetstream = self.client.jetstream(timeout=timeout_seconds)
        # Why the last attempt to connect failed.
        self.trouble = "no server answers"
        self._loop = _Loop()
        self._thread = threading.Thread(target=self._loop.run_forever, name="nats", daemon=True)
        self._thread.start()

    async def connect(self, **options: Any) -> None:
        """Wait until a server is reached. After that, a lost connection is made again by itself."""
        await result_of(asyncio.run_coroutine_threadsafe(self._connect(options), self._loop))

    def start(self, work: Callable[[], Awaitable[Result]]) -> Future[Result]:
        return asyncio.run_coroutine_threadsafe(self._attempt(work), self._loop)

    async def call(self, work: Callable[[], Awaitable[Result]]) -> Result:
        """Raises UnreachableError."""
        return await result_of(self.start(work))

    @asynccontextmanager
    async def listening(
        self, subject: str, held_max: int
    ) -> AsyncIterator[trio.MemoryReceiveChannel[Msg]]:
        """The messages on a subject. Past `held_max` unread ones, more are dropped."""
        token = trio.lowlevel.current_trio_token()
        sender, receiver = trio.open_memory_channel[Msg](held_max)

        def hold(message: Msg) -> None:
            with suppress(trio.WouldBlock):
                sender.send_nowait(message)

        async def hand_over(message: Msg) -> None:
            with suppress(trio.RunFinishedError):
                token.run_sync_soon(hold, message)

        # Not through `start`: subscriptions may change while the connection is being made again.
        subscribing = self.client.subscribe(subject, cb=hand_over)
        subscription = await result_of(asyncio.run_coroutine_threadsafe(subscribing, self._loop))
        try:
            yield receiver
        finally:
            asyncio.run_coroutine_threadsafe(subscription.unsubscribe(), self._loop)

    def change_server(self) -> None:
        """Connect anew, to a server that is picked at random."""
        asyncio.run_coroutine_threadsafe(self.client.force_reconnect(), self._loop)

    def close(self) -> None:
        asyncio.run_coroutine_threadsafe(self._close(), self._loop).result()
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()

    async def _connect(self, options: dict[str, Any]) -> None:
        survey = self.survey

        async def note(error: Exception) -> None:
            self.trouble = reason_of(error)
            if is_refusal(error):
                survey.is_wanted.set()

        self._surveying = asyncio.create_task(survey.run(options))
        refused = asyncio.create_task(survey.all_refuse.wait())
        connecting = asyncio.create_task(
            self.client.connect(
                error_cb=note,
                max_reconnect_attempts=-1,
                reconnect_time_wait=RETRY_SECONDS,  # type: ignore[arg-type]
                ping_interval=1,
                **options,
            )
        )
        await asyncio.wait((connecting, refused), return_when=asyncio.FIRST_COMPLETED)
        refused.cancel()
        if not connecting.done():
            raise RefusedError("; ".join(sorted(set(survey.refusals.values()))))
        if isinstance(error := connecting.exception(), Exception):
            raise RefusedError(reason_of(error))

    async def _attempt(self, work: Callable[[], Awaitable[Result]]) -> Result:
        if self.client.is_closed:
            raise DataError(f"NATS closed the connection: {reason_of(self.client.last_error)}")
        # nats-py would keep the message and send it later, when no one waits for it any more.
        if not self.client.is_connected:
            raise UnreachableError(f"not connected: {self.trouble}")
        try:
            return await work()
        except (nats.errors.Error, OSError) as error:
            raise self._explained(reason_of(error), getattr(error, "err_code", None)) from None

    def _explained(self, reason: str, code: int | None) -> UnreachableError:
        shortage = ""
        if code in _NO_ROOM:
            shortage = (
                f"NATS has no room ({reason}). Free its disks, or raise max_file_store on each "
                "server and the limits of the account"
            )
        elif code is None:
            self.survey.is_wanted.set()
            if servers := ", ".join(self.survey.without_jetstream):
                shortage = (
                    f"JetStream is off at {servers}, as it is once a server's disk has been full. "
                    "Make room there, deleting nothing under store_dir, and restart each of them"
                )
        return UnreachableError(reason, code, shortage)

    async def _close(self) -> None:
        with suppress(nats.errors.Error, OSError):
            await asyncio.wait_for(self.client.close(), CLOSE_SECONDS)
        # nats-py takes a cancellation for a failed attempt in places, and then tries again.
        while tasks := asyncio.all_tasks() - {asyncio.current_task()}:
            for task in tasks:
                task.cancel()
            await asyncio.wait(tasks, timeout=RETRY_SECONDS)
        await self._loop.abort_connections()


async def result_of(future: Future[Result]) -> Result:
    token, done = trio.lowlevel.current_trio_token(), trio.Event()

    def wake(_: object) -> None:
        with suppress(trio.RunFinishedError):
            token.run_sync_soon(done.set)

    future.add_done_callback(wake)
    await done.wait()
    return future.result()
