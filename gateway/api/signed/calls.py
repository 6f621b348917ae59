"""One JSON-RPC 2.0 call, from its bytes to its reply, whichever way it came."""

import logging
from collections import Counter
from typing import NamedTuple

import msgspec
from msgspec import Raw

from tapebook.engine.keys import ApiKey
from tapebook.gateway.api.errors import RpcError, internal, invalid, not_found, quoted
from tapebook.gateway.api.faces import INTERNAL, dialects
from tapebook.gateway.api.methods import QUERY
from tapebook.gateway.api.signed.errors import (
    FAILURES,
    INVALID_REQUEST,
    PARSE_ERROR,
    RateLimitError,
    failure,
    translated,
)
from tapebook.gateway.api.signed.gate import Gate
from tapebook.gateway.api.signed.methods import METHODS, SignedMethod
from tapebook.gateway.api.signed.signature import Query, Signature
from tapebook.gateway.api.wire import decode, encode, id_of
from tapebook.gateway.node.followers.follower import Follower

logger = logging.getLogger(__name__)


class Answer(NamedTuple):
    status: int
    body: bytes
    retry_seconds: int = 0


class _Forwarded(msgspec.Struct):
    """The leader's reply, whose result is passed on unread."""

    error: dict[str, object] | None
    result: Raw


class Calls:
    def __init__(self, follower: Follower, gate: Gate) -> None:
        dialects()  # which declares every method
        # How many replies have had each HTTP status. A rate needs the zeros too.
        self.statuses = Counter({200: 0} | {status: 0 for status, _ in FAILURES.values()})
        self._follower = follower
        self._gate = gate

    async def answer(
        self, body: bytes, query: Query, address: str, proof: Signature | ApiKey | None
    ) -> Answer:
        """`proof` is the request's signature, or the key that a WebSocket was opened with."""
        call_id = None
        try:
            try:
                call = _read_call(body, query)
                call_id = id_of(call)
            finally:
                self._gate.by_address.count(address)  # a malformed call counts too
            key = proof if isinstance(proof, ApiKey) else await self._gate.authenticate(proof)
            method = _method_of(call)
            await self._gate.admit(method, key, address)
            row = method.row(key, call.get("params"), _query_params(query))
            result = await self._run(method, row, address)
        except Exception as error:
            return self.refuse(error, call_id)
        self.statuses[200] += 1
        return Answer(200, encode({"jsonrpc": "2.0", "id": call_id, "result": result}))

    def refuse(self, error: Exception, call_id: object = None) -> Answer:
        if not isinstance(error, RpcError):
            logger.error("a call failed", exc_info=error)
            error = internal()
        status, shown = translated(error)
        self.statuses[status] += 1
        body = encode({"jsonrpc": "2.0", "id": call_id, "error": shown.to_json()})
        return Answer(status, body, error.seconds if isinstance(error, RateLimitError) else 0)

    async def _run(self, method: SignedMethod, row: list[object], address: str) -> object:
        follower, declared = self._follower, method.internal
        values = declared.parse(row, follower.state)  # so a bad call never reaches the leader
        if declared.role == QUERY:
            return declared.handler(follower.source(), *values)
        for param, value in zip(declared.params, values, strict=True):
            if param.name in ("limit", "size"):  # everyone shares the one views follower
                self._gate.by_address.count_rows(address, value)
        call = encode({"method": method.name, "params": row})
        reply = await follower.link.call(INTERNAL.name, call)
        forwarded = msgspec.json.decode(reply.body, type=_Forwarded)
        if forwarded.error is not None:
            raise RpcError(**forwarded.error)  # type: ignore[arg-type]
        return forwarded.result


def _read_call(body: bytes, query: Query) -> dict[str, object]:
    try:
        call = decode(body) if body or not query else {}
    except RpcError as error:
        raise failure(PARSE_ERROR, error.data) from None
    if not isinstance(call, dict):
        raise failure(INVALID_REQUEST, "a request is one JSON object; there are no batches")
    return call | {name: value for name, value in query if name in ("method", "id")}


def _method_of(call: dict[str, object]) -> SignedMethod:
    name = call.get("method")
    if not isinstance(name, str):
        raise failure(INVALID_REQUEST, "method: must be a string")
    if name not in METHODS:
        raise not_found(name)
    return METHODS[name]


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
