"""An exception for each kind of error."""
# ruff: noqa: N818

from typing import Any


class ClientError(Exception):
    """What every exception of the client derives from."""


class ConnectionFailed(ClientError):
    """No answer came, so a write may or may not be done. Send it again with `key` to find out."""

    def __init__(self, text: str, key: str | None = None) -> None:
        super().__init__(text)
        self.key = key


class BookMismatch(ClientError):
    """A local order book is not the server's. Subscribe to its depth again."""


class CallError(ClientError):
    """The server's answer to a call. `data` names the cause, and `key` is the request's."""

    def __init__(self, code: int, message: str, data: str = "") -> None:
        super().__init__(code, message, data)
        self.code = code
        self.message = message
        self.data = data
        self.key: str | None = None

    def __str__(self) -> str:
        return f"{self.message}: {self.data}" if self.data else self.message


class InvalidArgument(CallError):
    pass


class InternalError(CallError):
    pass


class Unavailable(CallError):
    """The server could not answer, or not in time."""


class MethodNotFound(CallError):
    pass


class NotAuthorized(CallError):
    pass


class RateLimited(CallError):
    pass


class Refused(CallError):
    """The call was well formed, but the rules of trading forbid it. Nothing changed."""


class BalanceNotEnough(Refused):
    pass


class RepeatUpdate(Refused):
    pass


class AmountTooSmall(Refused):
    pass


class NotFilled(Refused):
    """A fill-or-kill order was killed, or a market order met an empty book."""


class WouldCross(Refused):
    pass


class OrderNotFound(Refused):
    """No such order is open, or it is another user's."""


class MarketNotOpen(Refused):
    pass


class OutOfBand(Refused):
    pass


class TooManyOrders(Refused):
    pass


class InvalidStopPrice(Refused):
    pass


class ClientIdTaken(Refused):
    pass


class UserSuspended(Refused):
    pass


_BY_STATUS = {401: NotAuthorized, 403: NotAuthorized, 429: RateLimited}
_BY_CODE = {
    1: InvalidArgument,
    2: InternalError,
    3: Unavailable,
    4: MethodNotFound,
    5: Unavailable,
    6: NotAuthorized,
    # JSON-RPC 2.0, on the signed API.
    -32700: InvalidArgument,
    -32600: InvalidArgument,
    -32601: MethodNotFound,
    -32602: InvalidArgument,
    -32603: InternalError,
    -32004: Unavailable,
    -32005: Unavailable,
}
# From 10 on, a code means something else in each method, but its message does not.
_BY_MESSAGE = {
    "balance not enough": BalanceNotEnough,
    "repeat update": RepeatUpdate,
    "amount too small": AmountTooSmall,
    "no enough trader": NotFilled,
    "can't be completely executed, kill the order": NotFilled,
    "post only order would cross the book": WouldCross,
    "order not found": OrderNotFound,
    "user not match": OrderNotFound,
    "market not open": MarketNotOpen,
    "price out of band": OutOfBand,
    "too many open orders": TooManyOrders,
    "invalid stop price": InvalidStopPrice,
    "client id in use": ClientIdTaken,
    "user suspended": UserSuspended,
}


def error_of(code: int, message: str, data: Any, status: int = 200) -> CallError:
    kind = _BY_STATUS.get(status) or _BY_MESSAGE.get(message) or _BY_CODE.get(code, Refused)
    return kind(code, message, str(data or ""))
