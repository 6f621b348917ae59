"""One client's requests, started in order and answered in order. It knows nothing of sockets.

Writes go to the leader one after another without waiting, so that they share a commit. Any other
call waits for the writes before it, and holds back the calls behind it until it is answered. So a
query sees exactly the writes that its client sent earlier, and a config change is a barrier.
"""
# Compiled by mypyc.

import logging
import re
from collections import deque
from collections.abc import Awaitable, Callable
from hashlib import sha256
from typing import Any, Final, Protocol

import msgspec

from tapebook.engine.commands import Command, Idempotent
from tapebook.engine.outcomes import Outcome
from tapebook.engine.refusals import Refusal
from tapebook.engine.state import State
from tapebook.gateway.api.errors import RpcError, internal, invalid, refused
from tapebook.gateway.api.methods import HISTORY, TASK, WRITE, Dialect, Method, Source
from tapebook.gateway.api.wire import decode, encode, error_reply, id_of, result_reply

BATCH_CALLS_MAX: Final = 1_000
REPLY_BYTES_MAX: Final = 32 * 2**20
# After this much in answers to queries and bad calls, other clients get their turn.
TURN_BYTES: Final = 32 * 2**10
_QUERY_BYTES_MIN: Final = 2**10
KEY_LENGTH_MAX: Final = 128
_KEY: Final = re.compile(rf"[\x20-\x7e]{{1,{KEY_LENGTH_MAX}}}")

logger: Final = logging.getLogger(__name__)


class Host(Protocol):
    """The node, as far as a session needs it."""

    @property
    def state(self) -> State: ...

    def source(self) -> Source:
        """What a light query reads, or an RpcError if this node can't answer now."""

    def submit(self, command: Command, waiter: "Ticket") -> None: ...

    def run_task(self, ticket: "Ticket", values: list[Any]) -> Awaitable[object]: ...

    def ask_views(self, dialect: str, call: bytes) -> Awaitable[bytes]: ...

    def start_soon(self, work: Callable[[], Awaitable[None]]) -> None: ...


class Request:
    """One body: a call, or a batch of them. `status` is the HTTP status for its answer."""

    def __init__(self, dialect: Dialect | None) -> None:
        self.dialect = dialect
        self.key = ""
        self.fingerprint = b""
        self.status = 200
        self.keep_alive = True
        self.is_batch = False
        self.calls: list[Any] = []
        self.replies: list[bytes] = []
        self.reply_bytes = 0
        self.started = 0
        self.unanswered = 0

    def read(self, body: bytes, idempotency_key: str | None) -> None:
        try:
            parsed = decode(body)
            calls = parsed if isinstance(parsed, list) else [parsed]
            if len(calls) > BATCH_CALLS_MAX:
                raise invalid(f"a batch holds up to {BATCH_CALLS_MAX} calls, not {len(calls)}")
            if idempotency_key is not None:
                if not _KEY.fullmatch(idempotency_key):
                    raise invalid(
                        f"Idempotency-Key: must be 1 to {KEY_LENGTH_MAX} printable ASCII characters"
                    )
                self.key = idempotency_key
                self.fingerprint = self._fingerprint(calls)
        except RpcError as error:
            self.refuse(400, error)
            return
        self.is_batch = isinstance(parsed, list)
        self.calls = calls
        self.replies = [b""] * len(calls)
        self.unanswered = len(calls)

    def refuse(self, status: int, error: RpcError) -> None:
        self.status = status
        self.replies = [error_reply(None, error)]

    def answer(self) -> bytes:
        return b"[" + b",".join(self.replies) + b"]" if self.is_batch else self.replies[0]

    def _fingerprint(self, calls: list[Any]) -> bytes:
        assert self.dialect is not None
        meaning = [
            (call.get("method"), call.get("params") or []) if isinstance(call, dict) else None
            for call in calls
        ]
        try:
            text = msgspec.json.encode((self.dialect.name, meaning), order="sorted")
        except RecursionError:
            raise invalid("the JSON is nested too deeply") from None
        return sha256(text).digest()[:16]


class Ticket:
    """One call on its way to a reply."""

    def __init__(self, session: "Session", request: Request, index: int, method: Method) -> None:
        self.session = session
        self.request = request
        self.index = index
        self.method = method
        self.call_id = id_of(request.calls[index])

    def keyed(self, command: Command) -> Command:
        request = self.request
        if not request.key:
            return command
        return Idempotent(request.key, request.fingerprint, self.index, command)

    def settle(self, outcome: Outcome) -> None:
        try:
            if isinstance(outcome, Refusal):
                reply = error_reply(self.call_id, refused(outcome, self.method.errors))
            else:
                reply = result_reply(self.call_id, self.method.show(outcome))
        except Exception as error:
            reply = failure_reply(self.call_id, error)
        self.session.finish_write(self.request, self.index, reply)

    def fail(self, error: RpcError) -> None:
        self.session.finish_write(self.request, self.index, error_reply(self.call_id, error))


def failure_reply(call_id: object, error: Exception) -> bytes:
    """A fault of ours in one call is logged, and harms no other."""
    if isinstance(error, RpcError):
        return error_reply(call_id, error)
    logger.error("a call failed", exc_info=error)
    return error_reply(call_id, internal())


def _discard(request: Request) -> None:
    pass


class Session:
    def __init__(self, host: Host, send: Callable[[Request], None]) -> None:
        self.host = host
        self.send = send
        self.unanswered: deque[Request] = deque()
        self._unstarted: deque[Request] = deque()
        self._writes = 0
        self._is_waiting = False
        self._is_paused = False

    def receive(self, request: Request) -> None:
        self.unanswered.append(request)
        if request.calls:
            self._unstarted.append(request)
        self._advance()

    def held_bytes(self) -> int:
        """Answers that wait for the rest of their batch, or for an earlier request."""
        return sum(request.reply_bytes for request in self.unanswered)

    def pause(self) -> None:
        """Start no more calls: the client is not reading its replies."""
        self._is_paused = True

    def resume(self) -> None:
        if self._is_paused:
            self._is_paused = False
            self._advance()

    def abandon(self) -> None:
        """The client has gone. What the leader has already is still done."""
        self.send = _discard  # so that the connection is in no cycle, and is freed at once
        self._is_paused = True
        self._unstarted.clear()
        self.unanswered.clear()

    def finish_write(self, request: Request, index: int, reply: bytes) -> None:
        self._writes -= 1
        self._record(request, index, reply)
        if request.unanswered == 0 or self._writes == 0:
            self._advance()

    def _advance(self) -> None:
        turn_bytes = 0
        while self._unstarted and not self._is_waiting and not self._is_paused:
            if turn_bytes > TURN_BYTES:
                self._is_waiting = True
                self.host.start_soon(self._next_turn)
                break
            request = self._unstarted[0]
            cost = self._start(request, request.started)
            if cost < 0:
                break
            turn_bytes += cost
            request.started += 1
            if request.started == len(request.calls):
                self._unstarted.popleft()
        while self.unanswered and self.unanswered[0].unanswered == 0:
            self.send(self.unanswered.popleft())

    def _start(self, request: Request, index: int) -> int:
        """Start a call, and return how much of the turn it took, or -1 if it must wait."""
        call = request.calls[index]
        try:
            assert request.dialect is not None
            method = request.dialect.find(call)
            if method.role != WRITE and self._writes:
                return -1
            values = method.parse(call.get("params"), self.host.state)
            ticket = Ticket(self, request, index, method)
            if method.role == WRITE:
                self.host.submit(ticket.keyed(method.handler(*values)), ticket)
                self._writes += 1
                return 0
            if request.reply_bytes > REPLY_BYTES_MAX:
                raise invalid(f"the batch's answer is over {REPLY_BYTES_MAX} bytes already")
            if method.role in (TASK, HISTORY) or method.is_heavy(self.host.state, values):
                self._is_waiting = True
                self.host.start_soon(lambda: self._wait_for(ticket, values))
                return 0
            reply = result_reply(ticket.call_id, method.handler(self.host.source(), *values))
            cost = max(len(reply), _QUERY_BYTES_MIN)
        except Exception as error:
            reply = failure_reply(id_of(call), error)
            cost = len(reply)
        self._record(request, index, reply)
        return cost

    async def _wait_for(self, ticket: Ticket, values: list[Any]) -> None:
        request = ticket.request
        try:
            if ticket.method.role == TASK:
                reply = result_reply(ticket.call_id, await self.host.run_task(ticket, values))
            else:
                assert request.dialect is not None
                call = encode(request.calls[ticket.index])
                reply = await self.host.ask_views(request.dialect.name, call)
        except Exception as error:
            reply = failure_reply(ticket.call_id, error)
        self._record(request, ticket.index, reply)
        await self._next_turn()

    async def _next_turn(self) -> None:
        self._is_waiting = False
        self._advance()

    def _record(self, request: Request, index: int, reply: bytes) -> None:
        request.replies[index] = reply
        request.reply_bytes += len(reply)
        request.unanswered -= 1
