"""The errors that a call can get, and the words for each of the engine's refusals."""

import logging
from collections.abc import Mapping

from tapebook.engine.refusals import Refusal

INVALID_ARGUMENT = 1
INTERNAL_ERROR = 2
UNAVAILABLE = 3
METHOD_NOT_FOUND = 4
TIMEOUT = 5
MARKET_NOT_OPEN = 20
OUT_OF_BAND = 21
TOO_MANY_ORDERS = 22
USER_SUSPENDED = 23

QUOTED_LENGTH_MAX = 60

logger = logging.getLogger(__name__)

# A refusal with a message of its own gets its code from the method; any other is error 1.
MESSAGES = {
    Refusal.REPEAT_UPDATE: "repeat update",
    Refusal.BALANCE_NOT_ENOUGH: "balance not enough",
    Refusal.AMOUNT_TOO_SMALL: "amount too small",
    Refusal.EMPTY_BOOK: "no enough trader",
    Refusal.KILLED: "can't be completely executed, kill the order",
    Refusal.WOULD_CROSS: "post only order would cross the book",
    Refusal.ORDER_NOT_FOUND: "order not found",
    Refusal.USER_NOT_MATCH: "user not match",
    Refusal.INVALID_STOP_PRICE: "invalid stop price",
    Refusal.NO_REASONABLE_PRICE: "no reasonable price",
    Refusal.MARKET_NOT_OPEN: "market not open",
    Refusal.API_KEY_NOT_FOUND: "key not found",
    Refusal.NOT_PERMITTED: "not permitted",
    Refusal.STALE_INDEX: "index price too old",
    Refusal.HOUSE_CANNOT_COVER: "open limit reached",
    Refusal.POSITION_NOT_FOUND: "position not found",
    Refusal.INVALID_LIMITS: "invalid target profit or stop loss",
    Refusal.OUT_OF_BAND: "price out of band",
    Refusal.TOO_MANY_ORDERS: "too many open orders",
    Refusal.CLIENT_ID_TAKEN: "client id in use",
    Refusal.SELF_TRADE_FORBIDDEN: "self-trade not allowed",
    Refusal.USER_SUSPENDED: "user suspended",
    Refusal.LEVERAGE_TOO_HIGH: "leverage too high",
    Refusal.NO_SUCH_LOCK: "balance not enough",
    Refusal.TOO_MANY_PROOFS: "too many proofs",
}

CAUSES = {
    Refusal.INVALID_VALUE: "a value is out of range",
    Refusal.UNKNOWN_ASSET: "asset: there is none by that name",
    Refusal.UNKNOWN_MARKET: "market: there is none by that name",
    Refusal.UNKNOWN_INDEX: "name: there is no such index",
    Refusal.WRONG_ACCOUNT: "account: it cannot be used with this asset or market",
    Refusal.NO_FEE_PRICE: "fee_asset: it has no last price in the market's money",
    Refusal.INVALID_SETTING: "the setting cannot take effect",
    Refusal.NO_CALL: "market: no call auction is under way",
    Refusal.KEY_REUSED: "Idempotency-Key: it was used for another request",
    Refusal.REPEAT_UPDATE: "business_id: it has been used with this business",
    Refusal.BALANCE_NOT_ENOUGH: "the balance does not cover the amount",
    Refusal.AMOUNT_TOO_SMALL: "amount: under the market's minimum, or not above what has filled",
    Refusal.EMPTY_BOOK: "the other side of the book is empty",
    Refusal.KILLED: "amount: the book cannot fill all of it",
    Refusal.WOULD_CROSS: "price: it reaches the other side of the book",
    Refusal.ORDER_NOT_FOUND: "order_id: no such order is open in this market",
    Refusal.USER_NOT_MATCH: "user_id: the order is another user's",
    Refusal.INVALID_STOP_PRICE: "stop_price: the last price is at or past it, or there is none yet",
    Refusal.NO_REASONABLE_PRICE: "price: no tick lies inside the spread",
    Refusal.MARKET_NOT_OPEN: "market: it is halted, retired or in a call auction",
    Refusal.API_KEY_NOT_FOUND: "access_key: there is no such key, or it is revoked",
    Refusal.NOT_PERMITTED: "the key may not trade for this user",
    Refusal.UNKNOWN_CONTRACT: "symbol: there is no such contract",
    Refusal.STALE_INDEX: "the contract's index has no price within its max_age",
    Refusal.HOUSE_CANNOT_COVER: "amount: the counterparty cannot take on this much more",
    Refusal.POSITION_NOT_FOUND: "code: the user has no such position in that state",
    Refusal.INVALID_LIMITS: "the index price must lie between targetProfit and stopLoss",
    Refusal.OUT_OF_BAND: "price: it, or all of the book's other side, is beyond the market's band",
    Refusal.TOO_MANY_ORDERS: "the user has open_orders_max orders and stops in this market",
    Refusal.OFF_TICK: "price: a price must be a multiple of the market's tick",
    Refusal.OFF_STEP: "amount: an amount of stock must be a multiple of the market's step",
    Refusal.CLIENT_ID_TAKEN: "the client id names another order",
    Refusal.SELF_TRADE_FORBIDDEN: "this market does not let a user trade with themselves",
    Refusal.USER_SUSPENDED: "the operator has suspended this user",
    Refusal.LEVERAGE_TOO_HIGH: "leverage: it is above the contract's leverage_max",
    Refusal.NO_SUCH_LOCK: "business_id: no lock has this business and id, and this amount",
    Refusal.TOO_MANY_PROOFS: "too many wait to be built: `server.status` tells of any fault",
    Refusal.REPORT_NOT_DUE: "no request for a proof waits with this sequence, time and totals",
    Refusal.OTHER_FILLS: "the order has filled, or has not, against what the cancel asks",
    Refusal.NOT_SMALLER: "amount: it must be below the order's",
    Refusal.NOT_IMPORTING: "only a new exchange can be imported into, and only in one run",
    Refusal.RATE_TOO_FINE: "a rate has more places than the fee_prec of a market that it is for",
}


class RpcError(Exception):
    """`message` is fixed for a code; `data` names the cause."""

    def __init__(self, code: int, message: str, data: str = "") -> None:
        super().__init__(f"{message}: {data}" if data else message)
        self.code = code
        self.message = message
        self.data = data

    def to_json(self) -> dict[str, object]:
        return {"code": self.code, "message": self.message, "data": self.data}


class ParameterError(RpcError):
    """It keeps the parameter's name, for a face whose codes depend on that."""

    def __init__(self, name: str, cause: str = "") -> None:
        super().__init__(INVALID_ARGUMENT, "invalid argument", f"{name}: {cause or 'is missing'}")
        self.name = name
        self.is_missing = not cause


class RateLimitError(RpcError):
    def __init__(self, whose: str, seconds: int) -> None:
        cause = f"{whose} is over its rate limit; try again in {seconds} s"
        super().__init__(UNAVAILABLE, "service unavailable", cause)
        self.seconds = seconds


def invalid(cause: str) -> RpcError:
    return RpcError(INVALID_ARGUMENT, "invalid argument", cause)


def internal() -> RpcError:
    return RpcError(INTERNAL_ERROR, "internal error", "the server's log has the cause")


def unavailable(cause: str) -> RpcError:
    return RpcError(UNAVAILABLE, "service unavailable", cause)


def not_found(method: str) -> RpcError:
    return RpcError(METHOD_NOT_FOUND, "method not found", f"there is no method {quoted(method)}")


def timeout(cause: str) -> RpcError:
    return RpcError(TIMEOUT, "service timeout", cause)


def refused(refusal: Refusal, codes: Mapping[Refusal, int]) -> RpcError:
    if refusal in codes:
        return RpcError(codes[refusal], MESSAGES[refusal], CAUSES[refusal])
    return invalid(CAUSES[refusal])


def as_rpc_error(error: Exception) -> RpcError:
    """A fault of ours in one call is logged, and harms no other."""
    if isinstance(error, RpcError):
        return error
    logger.error("a call failed", exc_info=error)
    return internal()


def quoted(text: str) -> str:
    """A caller's text, safe and short enough for a message."""
    return repr(text[:QUOTED_LENGTH_MAX]) + ("..." if len(text) > QUOTED_LENGTH_MAX else "")
