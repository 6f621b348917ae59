"""The signed API's errors: JSON-RPC 2.0 error objects, each with its HTTP status."""

from tapebook.engine.refusals import Refusal
from tapebook.gateway.api import errors as backend
from tapebook.gateway.api.errors import RpcError

PARSE_ERROR = -32700
INVALID_REQUEST = -32600
METHOD_NOT_FOUND = -32601
INVALID_PARAMS = -32602
INTERNAL_ERROR = -32603
UNAUTHORIZED = -32001
FORBIDDEN = -32002
TOO_MANY_REQUESTS = -32003
UNAVAILABLE = -32004
TIMEOUT = -32005

# Each code's HTTP status and message. Any other is a business refusal, with status 200.
FAILURES = {
    PARSE_ERROR: (400, "parse error"),
    INVALID_REQUEST: (400, "invalid request"),
    METHOD_NOT_FOUND: (400, "method not found"),
    INVALID_PARAMS: (400, "invalid params"),
    UNAUTHORIZED: (401, "unauthorized"),
    FORBIDDEN: (403, "forbidden"),
    TOO_MANY_REQUESTS: (429, "too many requests"),
    INTERNAL_ERROR: (500, "internal error"),
    UNAVAILABLE: (503, "service unavailable"),
    TIMEOUT: (504, "service timeout"),
}

# Each business refusal's code, and its cause in this API's words.
REFUSALS = {
    Refusal.BALANCE_NOT_ENOUGH: (10, "the available balance does not cover it, with its fee"),
    Refusal.AMOUNT_TOO_SMALL: (11, "it is under the symbol's minimum"),
    Refusal.EMPTY_BOOK: (12, "the other side of the book is empty"),
    Refusal.KILLED: (13, "quantity: the book cannot fill all of it"),
    Refusal.WOULD_CROSS: (14, "price: it reaches the other side of the book"),
    Refusal.ORDER_NOT_FOUND: (15, "you have no such order"),
    Refusal.POSITION_NOT_FOUND: (16, "code: you have no such position, or not in that state"),
    Refusal.STALE_INDEX: (17, "the contract's index has no recent price"),
    Refusal.HOUSE_CANNOT_COVER: (18, "amount: the counterparty cannot take on this much more"),
    Refusal.INVALID_LIMITS: (19, "the index price must lie between targetProfit and stopLoss"),
    Refusal.MARKET_NOT_OPEN: (20, "symbol: it is halted, retired or in a call auction"),
    Refusal.OUT_OF_BAND: (21, "price: it, or all of the book's other side, is beyond the band"),
    Refusal.TOO_MANY_ORDERS: (
        22,
        "you have as many open orders or positions as this symbol allows",
    ),
    Refusal.USER_SUSPENDED: (23, "the operator has suspended you"),
    Refusal.INVALID_STOP_PRICE: (24, "stopPrice: the last price has reached it, or there is none"),
    Refusal.CLIENT_ID_TAKEN: (25, "clientOrderId: it names an order with other terms"),
    Refusal.SELF_TRADE_FORBIDDEN: (26, "selfTrade: this symbol does not take `allow`"),
    Refusal.LEVERAGE_TOO_HIGH: (27, "leverage: it is above what this contract allows"),
}
CODES = {refusal: code for refusal, (code, _) in REFUSALS.items()} | {
    Refusal.API_KEY_NOT_FOUND: UNAUTHORIZED,
    Refusal.NOT_PERMITTED: FORBIDDEN,
}

_CAUSES = dict(REFUSALS.values())
_FROM_BACKEND = {
    backend.INVALID_ARGUMENT: INVALID_PARAMS,
    backend.INTERNAL_ERROR: INTERNAL_ERROR,
    backend.UNAVAILABLE: UNAVAILABLE,
    backend.METHOD_NOT_FOUND: METHOD_NOT_FOUND,
    backend.TIMEOUT: TIMEOUT,
}


def failure(code: int, cause: str) -> RpcError:
    return RpcError(code, FAILURES[code][1], cause)


def translated(error: RpcError) -> tuple[int, RpcError]:
    """The HTTP status and this API's form of an error, which may be one of the backend's."""
    is_over_rate = isinstance(error, backend.RateLimitError)
    code = TOO_MANY_REQUESTS if is_over_rate else _FROM_BACKEND.get(error.code, error.code)
    if code in FAILURES:
        return FAILURES[code][0], failure(code, error.data)
    return 200, RpcError(code, error.message, _CAUSES.get(code, error.data))
