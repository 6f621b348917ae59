"""Binance's codes and messages. Clients go by the exact message, so ours goes beside it."""

from tapebook.engine import commands as c
from tapebook.engine.commands import Command
from tapebook.engine.refusals import Refusal
from tapebook.engine.state import State
from tapebook.engine.terms import is_by_money
from tapebook.gateway.api import errors as backend
from tapebook.gateway.api.backend.shapes import Json
from tapebook.gateway.api.errors import CAUSES, ParameterError, RateLimitError, RpcError

UNKNOWN = -1000
TOO_MANY_REQUESTS = -1003
TIMEOUT = -1007
BUSY = -1008
FILTER_FAILURE = -1013
UNSUPPORTED = -1020
BAD_TIMESTAMP = -1021
BAD_SIGNATURE = -1022
ILLEGAL_CHARACTERS = -1100
DUPLICATE_PARAMETER = -1101
MISSING = -1102
NOT_REQUIRED = -1106
TOO_PRECISE = -1111
BAD_SYMBOL = -1121
BAD_COMBINATION = -1128
BAD_PARAMETER = -1130
BAD_JSON = -1135
OTHER_STATUS = -1220
ORDER_REJECTED = -2010
CANCEL_REJECTED = -2011
NO_SUCH_ORDER = -2013
BAD_KEY = -2014
NOT_PERMITTED = -2015
HALF_REPLACED = -2021
NOT_REPLACED = -2022
SUBSCRIBED = -2035
NOT_SUBSCRIBED = -2036
AMEND_REJECTED = -2038

# Any other code has the HTTP status 400.
STATUSES = {
    BAD_KEY: 401, NOT_PERMITTED: 401, HALF_REPLACED: 409, TOO_MANY_REQUESTS: 429, UNKNOWN: 500,
    BUSY: 503, TIMEOUT: 503,
}  # fmt: skip
# Hummingbot forgets an order after any error but one with the status 503 and these words.
_FATE_UNKNOWN = "Unknown error, please check your request or try again later."

MESSAGES = {
    UNKNOWN: "An unknown error occurred while processing the request.",
    TOO_MANY_REQUESTS: "Too many requests queued.",
    TIMEOUT: "Timeout waiting for response from backend server. Send status unknown; "
    "execution status unknown.",
    BUSY: "Server is currently overloaded with other requests. Please try again in a few minutes.",
    UNSUPPORTED: "This operation is not supported.",
    BAD_TIMESTAMP: "Timestamp for this request is outside of the recvWindow.",
    BAD_SIGNATURE: "Signature for this request is not valid.",
    ILLEGAL_CHARACTERS: "Illegal characters found in a parameter.",
    DUPLICATE_PARAMETER: "Duplicate values for a parameter detected.",
    BAD_SYMBOL: "Invalid symbol.",
    BAD_COMBINATION: "Combination of optional parameters invalid.",
    BAD_PARAMETER: "Invalid data sent for a parameter.",
    BAD_JSON: "Invalid JSON Request",
    OTHER_STATUS: "The symbol's status does not match the requested symbolStatus.",
    NO_SUCH_ORDER: "Order does not exist.",
    BAD_KEY: "API-key format invalid.",
    NOT_PERMITTED: "Invalid API-key, IP, or permissions for action.",
    HALF_REPLACED: "Order cancel-replace partially failed.",
    NOT_REPLACED: "Order cancel-replace failed.",
    SUBSCRIBED: "User Data Stream subscription already active.",
    NOT_SUBSCRIBED: "User Data Stream subscription not active.",
}

_BY_PARAMETER = {
    "symbol": (BAD_SYMBOL, MESSAGES[BAD_SYMBOL]),
    "timeInForce": (-1115, "Invalid timeInForce."),
    "type": (-1116, "Invalid orderType."),
    "side": (-1117, "Invalid side."),
    "interval": (-1120, "Invalid interval."),
    "symbolStatus": (-1122, "Invalid symbolStatus."),
    "cancelRestrictions": (-1145, "Invalid cancelRestrictions"),
}
_FROM_BACKEND = {
    backend.INVALID_ARGUMENT: BAD_PARAMETER,
    backend.INTERNAL_ERROR: UNKNOWN,
    backend.UNAVAILABLE: BUSY,
    backend.METHOD_NOT_FOUND: UNSUPPORTED,
    backend.TIMEOUT: TIMEOUT,
}

REFUSALS = {
    Refusal.BALANCE_NOT_ENOUGH: (
        ORDER_REJECTED, "Account has insufficient balance for requested action."
    ),
    Refusal.WOULD_CROSS: (ORDER_REJECTED, "Order would immediately match and take."),
    Refusal.INVALID_STOP_PRICE: (ORDER_REJECTED, "Stop price would trigger immediately."),
    Refusal.MARKET_NOT_OPEN: (ORDER_REJECTED, "Market is closed."),
    Refusal.CLIENT_ID_TAKEN: (ORDER_REJECTED, "Duplicate order sent."),
    Refusal.USER_SUSPENDED: (ORDER_REJECTED, "This action is disabled on this account."),
    Refusal.ORDER_NOT_FOUND: (CANCEL_REJECTED, "Unknown order sent."),
    Refusal.OTHER_FILLS: (CANCEL_REJECTED, "Order was not canceled due to cancel restrictions."),
    Refusal.NOT_SMALLER: (AMEND_REJECTED, "Order amend (quantity increase) is not supported."),
    Refusal.OFF_TICK: (FILTER_FAILURE, "Filter failure: PRICE_FILTER"),
    Refusal.OFF_STEP: (FILTER_FAILURE, "Filter failure: LOT_SIZE"),
    Refusal.AMOUNT_TOO_SMALL: (FILTER_FAILURE, "Filter failure: NOTIONAL"),
    Refusal.OUT_OF_BAND: (FILTER_FAILURE, "Filter failure: PERCENT_PRICE_BY_SIDE"),
    Refusal.TOO_MANY_ORDERS: (FILTER_FAILURE, "Filter failure: MAX_NUM_ORDERS"),
    Refusal.SELF_TRADE_FORBIDDEN: (
        FILTER_FAILURE, "This symbol does not allow the specified self-trade prevention mode."
    ),
    Refusal.UNKNOWN_MARKET: (BAD_SYMBOL, MESSAGES[BAD_SYMBOL]),
    Refusal.WRONG_ACCOUNT: (BAD_SYMBOL, MESSAGES[BAD_SYMBOL]),
    Refusal.API_KEY_NOT_FOUND: (BAD_KEY, MESSAGES[BAD_KEY]),
    Refusal.NOT_PERMITTED: (NOT_PERMITTED, MESSAGES[NOT_PERMITTED]),
}  # fmt: skip


class DetailedError(RpcError):
    def __init__(self, code: int, details: Json) -> None:
        super().__init__(code, MESSAGES[code])
        self.details = details


def failure(code: int, cause: str) -> RpcError:
    return RpcError(code, MESSAGES[code], cause)


def missing(name: str) -> RpcError:
    return RpcError(
        MISSING, f"Mandatory parameter '{name}' was not sent, was empty/null, or malformed."
    )


def missing_both(first: str, second: str) -> RpcError:
    return RpcError(
        MISSING, f"Param '{first}' or '{second}' must be sent, but both were empty/null!"
    )


def not_required(name: str) -> RpcError:
    return RpcError(NOT_REQUIRED, f"Parameter '{name}' sent when not required.")


def refused(refusal: Refusal, cause: str = "") -> RpcError:
    code, message = REFUSALS.get(refusal, (BAD_PARAMETER, MESSAGES[BAD_PARAMETER]))
    return RpcError(code, message, cause or CAUSES[refusal])


def refusal_of(command: Command, refusal: Refusal, state: State) -> RpcError:
    """The engine has one refusal for the two minimums, and Binance has a filter for each."""
    if isinstance(command, c.ReplacePublicOrder):
        command = command.command
    is_by_stock = isinstance(command, c.AmendPublicOrder) or (
        isinstance(command, c.PutPublicOrder)
        and not is_by_money(command.type, command.side, command.option)
    )
    if refusal is Refusal.AMOUNT_TOO_SMALL and is_by_stock:
        assert isinstance(command, c.AmendPublicOrder | c.PutPublicOrder)
        market = state.markets[command.market]
        if command.amount < market.min_lots or not market.min_deal:
            return refused(Refusal.OFF_STEP, CAUSES[refusal])
    error = refused(refusal)
    if isinstance(command, c.AmendPublicOrder) and error.code == ORDER_REJECTED:
        error.code = AMEND_REJECTED
    return error


def translated(error: RpcError) -> RpcError:
    """This API's form of an error, which may be one of the backend's."""
    if isinstance(error, RateLimitError):
        return failure(TOO_MANY_REQUESTS, error.data)
    if not isinstance(error, ParameterError):
        return error if error.code < 0 else failure(_FROM_BACKEND[error.code], error.data)
    if error.is_missing:
        return missing(error.name)
    illegal = (ILLEGAL_CHARACTERS, f"Illegal characters found in parameter '{error.name}'.")
    return RpcError(*_BY_PARAMETER.get(error.name, illegal), error.data)


def error_json(error: RpcError) -> Json:
    json: Json = {"code": error.code, "msg": error.message}
    if error.data:
        json["cause"] = error.data
    if error.code == TIMEOUT:
        json["cause"] = f"{_FATE_UNKNOWN} Here, {error.data}"
    if isinstance(error, DetailedError):
        json["data"] = error.details
    return json
