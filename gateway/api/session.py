"""One client's calls, on any face: started in order, and answered in order.

Writes go to the leader one after another without waiting, so that they share a commit. Any other
call waits for the writes before it, and holds back the calls behind it until it is answered. So a
query sees exactly the writes that its client sent earlier, and a config change is a barrier.

A front's state can be behind. It catches up before a read, and before it says no to anything. A
write that is sound as things stand need not wait, for the engine checks it again.
"""
# Compiled by mypyc.

from collections.abc import Awaitable, Callable
from time import perf_counter
from typing import Any, Final, Protocol

from msgspec import Raw

from tapebook.engine.commands import Command
from tapebook.engine.outcomes import Outcome
from tapebook.engine.refusals import Refusal
from tapebook.engine.state import State
from tapebook.gateway.api.errors import RpcError, invalid, unavailable
from tapebook.gateway.api.histogram import Histogram
from tapebook.gateway.api.message import Message
from tapebook.gateway.api.methods import HISTORY, TASK, WRITE, Method, Question, Source
from tapebook.gateway.api.wire import encode

# After this much in answers to queries and bad calls, other clients get their turn.
TURN_BYTES: Final = 32 * 2**10
_QUERY_BYTES_MIN: Final = 2**10
_MUST_WAIT: Final = -1
# Of this process's writes, from parsing to outcome.
WRITE_SECONDS: Final = Histogram()


class Waiter(Protocol):
    """Told exactly once what became of a command. Neither method may raise."""

    def settle(self, outcome: Outcome) -> None: ...

    def fail(self, error: RpcError) -> None: ...


class Host(Protocol):
    """The leader's node or a front, as far as a session needs it."""

    @property
    def state(self) -> State: ...

    def source(self) -> Source:
        """What a light query reads, or an RpcError if this node can't answer now."""

    def is_current(self) -> bool: ...

    def sync(self) -> Awaitable[None]: ...

    def submit(self, command: Command, waiter: Waiter) -> None: ...

    def ask_views(self, question: Question, address: str) -> Awaitable[bytes]: ...

    def start_soon(self, work: Callable[[], Awaitable[None]]) -> None: ...


class Ticket:
    """One write on its way to a reply."""

    def __init__(
        self, session: "Session", message: Message, method: Method, command: Command
    ) -> None:
        self.session = session
        self.message = message
        self.index = message.started
        self.method = method
        self.command = command
        self.started = perf_counter()

    def settle(self, outcome: Outcome) -> None:
        message = self.message
        WRITE_SECONDS.add(perf_counter() - self.started)
        try:
            if isinstance(outcome, Refusal):
                message.fail(self.index, message.refusal(self.method, self.command, outcome))
            else:
                message.succeed(self.index, message.show(self.method, self.command, outcome))
        except Exception as error:
            message.fail(self.index, error)
        self.session.finish_write(message)

    def fail(self, error: RpcError) -> None:
        self.message.fail(self.index, error)
        self.session.finish_write(self.message)


class Session:
    """With `later`, each query waits for a turn of its own, which that function gives."""

    def __init__(
        self, host: Host, later: Callable[[Callable[[], None]], None] | None = None
    ) -> None:
        self._host = host
        self._later = later
        self._unanswered: list[Message] = []
        self._unstarted: list[Message] = []
        self._writes = 0
        self._is_waiting = False
        self._is_paused = False
        self._is_abandoned = False

    def receive(self, message: Message) -> None:
        if not self._is_abandoned:
            self._unanswered.append(message)
            if message.calls:
                self._unstarted.append(message)
            self._advance()

    def held_bytes(self) -> int:
        """Answers that wait for the rest of their batch, or for an earlier message."""
        return sum(message.reply_bytes for message in self._unanswered)

    def pause(self) -> None:
        """Start no more calls: the client is not reading its replies."""
        self._is_paused = True

    def resume(self) -> None:
        if self._is_paused:
            self._is_paused = False
            self._advance()

    def abandon(self) -> None:
        """The client has gone. What the leader has already is still done."""
        self._is_abandoned = True
        self._unstarted.clear()
        self._unanswered.clear()

    def finish_write(self, message: Message) -> None:
        self._writes -= 1
        if message.unanswered == 0 or self._writes == 0:
            self._advance()

    def _advance(self) -> None:
        turn_bytes = 0
        while self._unstarted and not self._is_waiting and not self._is_paused:
            if turn_bytes > (TURN_BYTES if self._later is None else 0):
                self._wait_for(None)
                break
            message = self._unstarted[0]
            cost = self._start(message)
            if cost == _MUST_WAIT:
                break
            turn_bytes += cost
            message.started += 1
            if message.started == len(message.calls):
                self._unstarted.pop(0)
        while self._unanswered and self._unanswered[0].unanswered == 0:
            self._unanswered.pop(0).deliver()

    def _start(self, message: Message) -> int:
        """Start the message's next call, and return how much of the turn that took."""
        host, index, held = self._host, message.started, message.reply_bytes
        try:
            method = message.admit(message.calls[index])
            if method.role != WRITE:
                if self._writes or (method.needs_state and self._catches_up(message)):
                    return _MUST_WAIT
                if method.needs_state and message.lag is not None:
                    raise message.lag
                if held > (most := message.reply_bytes_max):
                    raise invalid(f"the batch's answer is over {most} bytes already")
            params = message.params(method, message.calls[index])
            values = method.parse(params, host.state, message.user)
            if method.role == WRITE:
                command = method.handler(*values)
                host.submit(message.wrap(command, index), Ticket(self, message, method, command))
                self._writes += 1
                return 0
            message.count_rows(method, values)
            if method.role in (TASK, HISTORY) or method.is_heavy(host.state, values):
                self._wait_for(lambda: self._run(message, index, method, params, values))
                return 0
            message.query(index, method, host.source(), values)
            return max(message.reply_bytes - held, _QUERY_BYTES_MIN)
        except Exception as error:
            if self._catches_up(message):
                return _MUST_WAIT
            lag = message.lag
            # Not a timeout, which would leave a trader unsure whether the order was placed.
            message.fail(index, error if lag is None or error is lag else unavailable(lag.data))
            return message.reply_bytes - held

    def _catches_up(self, message: Message) -> bool:
        if not message.is_synced and not self._host.is_current():
            self._wait_for(lambda: self._sync(message))
        message.is_synced = True
        return self._is_waiting

    def _wait_for(self, work: Callable[[], Awaitable[None]] | None) -> None:
        self._is_waiting = True
        self._host.start_soon(lambda: self._go_on_after(work))

    async def _go_on_after(self, work: Callable[[], Awaitable[None]] | None) -> None:
        if work is not None:
            await work()
        if self._later is None:
            self._go_on()
        else:
            self._later(self._go_on)

    def _go_on(self) -> None:
        self._is_waiting = False
        self._advance()

    async def _sync(self, message: Message) -> None:
        try:
            await self._host.sync()
        except RpcError as error:
            message.lag = error

    async def _run(
        self, message: Message, index: int, method: Method, params: object, values: list[Any]
    ) -> None:
        try:
            if method.role == TASK:
                result = await method.handler(message.caller(method, index), *values)
            else:
                question = Question(message.face.name, method.name, encode(params), message.user)
                result = Raw(await self._host.ask_views(question, message.address))
            message.succeed(index, result)
        except Exception as error:
            message.fail(index, error)
