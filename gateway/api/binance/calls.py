"""One call, from its fields to its reply: over HTTP, or on the WebSocket API."""
# Compiled by mypyc.

from collections.abc import Callable
from typing import Any, Final

from tapebook.engine.commands import Command
from tapebook.engine.outcomes import Outcome
from tapebook.engine.refusals import Refusal
from tapebook.gateway.api.backend.shapes import milliseconds
from tapebook.gateway.api.binance import errors
from tapebook.gateway.api.binance.errors import failure
from tapebook.gateway.api.binance.signature import Claim, FormClaim, SocketClaim
from tapebook.gateway.api.binance.streams.subscriptions import Subscriptions
from tapebook.gateway.api.errors import RateLimitError, RpcError
from tapebook.gateway.api.faces import FACES
from tapebook.gateway.api.message import Message, signed_by
from tapebook.gateway.api.methods import HISTORY, Method, wall_time
from tapebook.gateway.api.public.gate import Gate
from tapebook.gateway.api.replies import PUBLIC_JSON
from tapebook.gateway.api.wire import decode, encode
from tapebook.gateway.net.http import Request

# For the rate, a symbol of a call on many counts as this many rows.
SYMBOL_ROWS: Final = 10
_FACE: Final = FACES["binance"]
_NO_CLAIM: Final = Claim("", {}, "")
_NO_PEGS: Final = "Pegged orders are not supported for this symbol."
_NO_LISTS: Final = "OCO orders are not supported for this symbol"
# Any other unknown parameter is ignored, since clients leak their own.
_UNSERVED: Final = {
    "icebergQty": "Iceberg orders are not supported for this symbol.",
    "trailingDelta": "Trailing stop orders are not supported for this symbol.",
    "pegPriceType": _NO_PEGS,
    "pegOffsetValue": _NO_PEGS,
    "pegOffsetType": _NO_PEGS,
    "orderListId": _NO_LISTS,
    "listClientOrderId": _NO_LISTS,
}


def check_time_unit(unit: str) -> None:
    if unit and unit.upper() != "MILLISECOND":
        raise failure(errors.UNSUPPORTED, "the time unit: replies have milliseconds only")


class BinanceMessage(Message):
    def __init__(self, gate: Gate, address: str) -> None:
        super().__init__(_FACE, address, 0)
        self.gate = gate
        self.claim = _NO_CLAIM
        self.retry_seconds = 0
        self._is_counted = False

    def let_in(self, method: Method) -> Method:
        key = self.claim.key(self.gate) if method.permission else None
        if not self._is_counted:
            self.gate.count(method, key, self.address)
            self._is_counted = True
        if key is not None:
            if method.permission not in key.spec.permissions:
                raise failure(
                    errors.NOT_PERMITTED, f"the key lacks the permission {method.permission!r}"
                )
            self.user = key.spec.user
        return method

    def params(self, method: Method, call: Any) -> object:
        fields = self.claim.fields
        for name in fields:
            if name in _UNSERVED and str(fields[name]).strip("0.") not in ("", "-1", "None"):
                raise RpcError(errors.ORDER_REJECTED, _UNSERVED[name], f"{name} is not served")
        return [None if (value := fields.get(name)) == "" else value for name in method.names]

    def wrap(self, command: Command, index: int) -> Command:
        return signed_by(self.claim.access_key, command)

    def count_rows(self, method: Method, values: list[Any]) -> None:
        named, rows = dict(zip(reversed(method.names), reversed(values), strict=False)), 1
        if "limit" in named:
            rows = named["limit"] if method.role == HISTORY else named["limit"] // 2
        elif "symbols" in named and named["symbol"] is None:
            rows = SYMBOL_ROWS * len(named["symbols"] or self.gate.host.state.markets)
        self.gate.by_address.count_rows(self.address, max(rows, 1))

    def caller(self, method: Method, index: int) -> object:
        return self

    def show(self, method: Method, command: Command, outcome: Outcome) -> object:
        return method.show(outcome, command, self.gate.host.state, self.claim.fields)

    def refusal(self, method: Method, command: Command, refusal: Refusal) -> RpcError:
        return errors.refusal_of(command, refusal, self.gate.host.state)

    def error_json(self, error: RpcError) -> dict[str, object]:
        self.retry_seconds = error.seconds if isinstance(error, RateLimitError) else 0
        shown = errors.translated(error)
        self.status = errors.STATUSES.get(shown.code, 400)
        return errors.error_json(shown)


class HttpMessage(BinanceMessage):
    def __init__(self, gate: Gate, request: Request) -> None:
        super().__init__(gate, request.address)
        self._request = request

    def read(self, method: Method) -> "HttpMessage":
        request = self._request
        try:
            self.gate.by_address.count(self.address)
            check_time_unit(request.header(b"x-mbx-time-unit").decode("latin-1"))
            access_key = request.header(b"x-mbx-apikey").decode("latin-1").strip()
            self.claim = FormClaim(access_key, request.query, request.body)
            self.hold(method)
        except RpcError as error:
            self.refuse(error)
        return self

    def admit(self, call: Any) -> Method:
        return self.let_in(call)

    def result_reply(self, call_id: object, result: object) -> bytes:
        return encode(result)

    def error_reply(self, call_id: object, error: RpcError) -> bytes:
        return encode(self.error_json(error))

    def deliver(self) -> None:
        self.gate.count_reply(self.status)
        if self.retry_seconds:
            self._request.reply_headers += ((b"Retry-After", b"%d" % self.retry_seconds),)
        self._request.respond(self.status, PUBLIC_JSON, self.answer())


class SocketMessage(BinanceMessage):
    def __init__(
        self, gate: Gate, address: str, subscriptions: Subscriptions, reply: Callable[[bytes], None]
    ) -> None:
        super().__init__(gate, address)
        self.subscriptions = subscriptions
        self._reply = reply

    def read(self, body: bytes) -> "SocketMessage":
        call: object = None
        try:
            try:
                call = decode(body)
            except RpcError as error:
                raise failure(errors.BAD_JSON, error.data) from None
            finally:
                self.gate.by_address.count(self.address)
            fields = (call.get("params") or {}) if isinstance(call, dict) else None
            if not isinstance(fields, dict):
                raise failure(errors.BAD_JSON, "a call is one JSON object, and so is its params")
            self.claim = SocketClaim(fields)
            self.hold(call)
        except RpcError as error:
            self.refuse(error, call)
        return self

    def admit(self, call: Any) -> Method:
        name = call.get("method")
        if not isinstance(name, str):
            raise errors.missing("method")
        return self.let_in(self.face.find({"method": name.removeprefix("v3/")}))

    def result_reply(self, call_id: object, result: object) -> bytes:
        """Binance's own SDK takes a reply with no `rateLimits` for a failure."""
        return encode({"id": call_id, "status": 200, "result": result, "rateLimits": ()})

    def error_reply(self, call_id: object, error: RpcError) -> bytes:
        json = self.error_json(error)
        if self.retry_seconds:
            now = milliseconds(wall_time())
            json["data"] = {"serverTime": now, "retryAfter": now + 1000 * self.retry_seconds}
        return encode({"id": call_id, "status": self.status, "error": json, "rateLimits": ()})

    def deliver(self) -> None:
        self.gate.count_reply(self.status)
        self._reply(self.answer())
        self.subscriptions.after_reply()
