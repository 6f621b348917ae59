"""What a client sends at once: a call, or a batch of them. Each face has an envelope of its own."""
# Compiled by mypyc.

from typing import Any, Final

from tapebook.engine.commands import Command, Signed
from tapebook.engine.outcomes import Outcome
from tapebook.engine.refusals import Refusal
from tapebook.engine.terms import NO_USER
from tapebook.gateway.api.errors import RpcError, as_rpc_error, refused
from tapebook.gateway.api.methods import Face, Method, Source
from tapebook.gateway.api.wire import encode, error_reply, id_of, result_reply

make_tuple: Final[Any] = tuple.__new__  # a named tuple's own constructor is interpreted


def signed_by(access_key: str, command: Any) -> Command:
    """The engine checks the key again, in the journal's order."""
    signed: Command = make_tuple(Signed, (access_key, command))
    return signed


class Message:
    """As it is, it has the ViaBTC family's envelope. `status` is the HTTP status for its answer."""

    def __init__(self, face: Face, address: str, reply_bytes_max: int) -> None:
        self.face = face
        self.address = address
        self.reply_bytes_max = reply_bytes_max
        self.user = NO_USER
        self.status = 200
        self.is_batch = False
        self.calls: list[Any] = []
        self.replies: list[bytes] = []
        self.reply_bytes = 0
        self.started = 0
        self.unanswered = 0
        self.is_synced = False
        self.lag: RpcError | None = None  # why its host could not catch up

    def hold(self, parsed: object) -> None:
        self.is_batch = isinstance(parsed, list)
        self.calls = parsed if isinstance(parsed, list) else [parsed]
        self.replies = [b""] * len(self.calls)
        self.unanswered = len(self.calls)

    def refuse(self, error: RpcError, call: object = None) -> None:
        """Answer the whole of it, and start nothing."""
        self.status = 400
        self.replies = [self.error_reply(id_of(call), error)]

    def succeed(self, index: int, result: object) -> None:
        self._record(index, self.result_reply(id_of(self.calls[index]), result))

    def fail(self, index: int, error: Exception) -> None:
        self._record(index, self.error_reply(id_of(self.calls[index]), as_rpc_error(error)))

    def answer(self) -> bytes:
        return b"[" + b",".join(self.replies) + b"]" if self.is_batch else self.replies[0]

    def _record(self, index: int, reply: bytes) -> None:
        self.replies[index] = reply
        self.reply_bytes += len(reply)
        self.unanswered -= 1

    # The rest is for a face to replace, in the order that a session asks for it.

    def admit(self, call: Any) -> Method:
        """The call's method, if its client may use it. It may be asked more than once."""
        return self.face.find(call)

    def params(self, method: Method, call: Any) -> object:
        return call.get("params")

    def wrap(self, command: Command, index: int) -> Command:
        return command

    def count_rows(self, method: Method, values: list[Any]) -> None:
        pass

    def query(self, index: int, method: Method, source: Source, values: list[Any]) -> None:
        result = method.handler(source, *values)
        if method.ttl:
            reply = {"error": None, "result": result, "id": id_of(self.calls[index])}
            self._record(index, encode({**reply, "ttl": method.ttl}))
        else:
            self.succeed(index, result)

    def caller(self, method: Method, index: int) -> object:
        """What a task's handler is given first."""
        raise NotImplementedError

    def show(self, method: Method, command: Command, outcome: Outcome) -> object:
        return method.show(outcome)

    def refusal(self, method: Method, command: Command, refusal: Refusal) -> RpcError:
        return refused(refusal, method.errors)

    def result_reply(self, call_id: object, result: object) -> bytes:
        return result_reply(call_id, result)

    def error_reply(self, call_id: object, error: RpcError) -> bytes:
        return error_reply(call_id, error)

    def deliver(self) -> None:
        raise NotImplementedError
