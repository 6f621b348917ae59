"""One JSON-RPC 2.0 call, from its bytes to its reply, whichever way it came."""
# Compiled by mypyc.

from collections.abc import Callable
from difflib import get_close_matches
from typing import Any, Final

from tapebook.engine.accounts.keys import ApiKey
from tapebook.engine.commands import Command
from tapebook.engine.outcomes import Outcome
from tapebook.gateway.api.errors import RateLimitError, RpcError, invalid, quoted
from tapebook.gateway.api.faces import FACES
from tapebook.gateway.api.message import Message, signed_by
from tapebook.gateway.api.methods import HISTORY, WRITE, Method
from tapebook.gateway.api.public.gate import Gate
from tapebook.gateway.api.signed import errors
from tapebook.gateway.api.signed.errors import failure
from tapebook.gateway.api.signed.signature import Query, Signature, authenticate, key_in_force
from tapebook.gateway.api.wire import decode, encode
from tapebook.gateway.config.fields import nearest

_SYMBOL_NAMES: Final = ("symbol", "symbolName", "currencyName")
# A read takes names that it does not know, unless they are these or look like one of its own.
_FILTERS: Final = {
    *(name for method in FACES["signed"].methods.values() for name in method.names),
    *("status", "side", "startTime", "endTime"),
} - {"source"}
_LIKENESS: Final = 0.8


class SignedMessage(Message):
    """Its proof is a request's `signature`, or the `key` that a WebSocket was opened with."""

    def __init__(
        self, gate: Gate, address: str, respond: Callable[["SignedMessage"], None]
    ) -> None:
        super().__init__(FACES["signed"], address, 0)
        self.signature: Signature | None = None
        self.key: ApiKey | None = None
        self.retry_seconds = 0
        self._gate = gate
        self._respond = respond
        self._query: Query = []
        self._is_counted = False

    def read(self, body: bytes, query: Query) -> "SignedMessage":
        self._query = query
        try:
            call = decode(body) if body or not (query or self.signature) else {}
        except RpcError as error:
            return self.turn_away(failure(errors.PARSE_ERROR, error.data))
        if not isinstance(call, dict):
            cause = "a request is one JSON object; there are no batches"
            return self.turn_away(failure(errors.INVALID_REQUEST, cause))
        for name, value in query:
            if name in ("method", "id"):
                call[name] = value
        try:
            self._gate.by_address.count(self.address)
            self.hold(call)
        except RpcError as error:
            self.refuse(error, call)
        return self

    def turn_away(self, error: RpcError) -> "SignedMessage":
        """A malformed call counts too."""
        try:
            self._gate.by_address.count(self.address)
        except RpcError as limit:
            error = limit
        self.refuse(error)
        return self

    def admit(self, call: Any) -> Method:
        if self.key is not None:
            key_in_force(self._gate, self.key.spec.access_key)
        elif self.signature is not None:
            self.key = authenticate(self._gate, self.signature)
        if not isinstance(call.get("method"), str):
            raise failure(errors.INVALID_REQUEST, "method: must be a string")
        method, key = self.face.find(call), self.key
        if not self._is_counted:
            self._gate.count(method, key, self.address)
            self._is_counted = True
        if method.permission:
            if key is None:
                raise failure(errors.UNAUTHORIZED, f"{method.name} needs a signature in the query")
            if method.permission not in key.spec.permissions:
                cause = f"this key lacks the permission {method.permission!r}"
                raise failure(errors.FORBIDDEN, cause)
            self.user = key.spec.user
        return method

    def params(self, method: Method, call: Any) -> object:
        """The named parameters, in a row. What is in the query wins."""
        query, inside, names = (
            _query_params(self._query) if self._query else {},
            method.inside,
            method.names,
        )
        named = _members("params", call.get("params"))
        if inside:
            named.update(_members(inside, named.pop(inside, None)))
            if query:
                named.update(_members(inside, query.get(inside)))
        if "symbol" not in names or "symbolName" in named:
            for given in (named, query):
                _rename_symbol(given, names)
        for name in named:
            if name not in names:
                _check_unknown(method, name, named[name])
        for name in query:
            if name not in names and name in _FILTERS and method.role != WRITE:
                _check_unknown(method, name, query[name])
        if not query:
            return [named.get(name) for name in names]
        return [query.get(f"{inside}.{n}", query.get(n, named.get(n))) for n in names]

    def wrap(self, command: Command, index: int) -> Command:
        assert self.key is not None
        return signed_by(self.key.spec.access_key, command)

    def count_rows(self, method: Method, values: list[Any]) -> None:
        for name, value in zip(reversed(method.names), reversed(values), strict=False):
            if method.role == HISTORY and name in ("limit", "size"):  # all share the one views
                self._gate.by_address.count_rows(self.address, value)

    def show(self, method: Method, command: Command, outcome: Outcome) -> object:
        return method.show(outcome, command, self._gate.host.state)

    def result_reply(self, call_id: object, result: object) -> bytes:
        return encode({"jsonrpc": "2.0", "id": call_id, "result": result})

    def error_reply(self, call_id: object, error: RpcError) -> bytes:
        self.status, shown = errors.translated(error)
        self.retry_seconds = error.seconds if isinstance(error, RateLimitError) else 0
        return encode({"jsonrpc": "2.0", "id": call_id, "error": shown.to_json()})

    def deliver(self) -> None:
        self._gate.count_reply(self.status)
        self._respond(self)


def _rename_symbol(given: dict[str, object], names: list[str]) -> None:
    """The document has three names for it, and each method takes any."""
    for own in _SYMBOL_NAMES:
        for other in _SYMBOL_NAMES if own in names else ():
            if other != own and (value := given.pop(other, None)):
                if given.get(own) not in (None, "", value):
                    raise invalid(f"{other}: it differs from {own}")
                given[own] = value


def _check_unknown(method: Method, name: str, value: object) -> None:
    """A misspelt `postOnly` must not place some other order, nor a lost filter give other rows."""
    names = method.names
    is_filter = name in _FILTERS or bool(get_close_matches(name[:60], names, 1, _LIKENESS))
    if method.role == WRITE or (names and value and is_filter):
        raise invalid(f"{quoted(name)} is not a parameter{nearest(name[:60], names)}")


def _members(name: str, value: object) -> dict[str, object]:
    if isinstance(value, dict):
        return dict(value)
    if value is not None and value != []:
        raise invalid(f"{name}: must be an object")
    return {}


def _query_params(query: Query) -> dict[str, object]:
    """A repeated name makes a list, and an array or an object may be given as JSON."""
    found: dict[str, list[object]] = {}
    for name, text in query:
        try:
            value = decode(text.encode()) if text.startswith(("[", "{")) else text
        except RpcError:
            raise invalid(f"{quoted(name)} in the query is not valid JSON") from None
        found.setdefault(name, []).append(value)
    return {name: values if len(values) > 1 else values[0] for name, values in found.items()}
