"""Named numbers that the API, the journal and the engine share. Being stored, none changes."""

from typing import Final

RULES_VERSION: Final = 1

ID_MAX: Final = 2**63 - 1
ACCOUNT_MAX: Final = 2**31 - 1
ANY_ACCOUNT: Final = -1
NO_USER: Final = -1
MICROSECONDS: Final = 1_000_000

BOTH_SIDES: Final = 0
ASK: Final = 1
BID: Final = 2

LIMIT: Final = 1
MARKET: Final = 2

MAKER: Final = 1
TAKER: Final = 2

# Where a stop stands against the last price.
BELOW: Final = 1
ABOVE: Final = 2

# A market's phase.
OPEN: Final = 0
CALL: Final = 1
HALTED: Final = 2

# An order's option bits.
FEE_IN_STOCK: Final = 0x1
FEE_IN_MONEY: Final = 0x2
NO_MINIMUM: Final = 0x4
IMMEDIATE_OR_CANCEL: Final = 0x8
FILL_OR_KILL: Final = 0x10
HIDDEN: Final = 0x20
FROM_STOP: Final = 0x40
POST_ONLY: Final = 0x80
SELF_TRADE_CANCELS_TAKER: Final = 0x100
SELF_TRADE_CANCELS_MAKER: Final = 0x200

NEVER_RESTS: Final = IMMEDIATE_OR_CANCEL | FILL_OR_KILL
PREVENTS_SELF_TRADE: Final = SELF_TRADE_CANCELS_TAKER | SELF_TRADE_CANCELS_MAKER
_CALLERS_OPTIONS: Final = 0x3FF & ~FROM_STOP

DISCOUNT_PREC: Final = 4
NO_DISCOUNT: Final = 10_000

# Index prices share one scale, so an index's `prec` can change without rewriting its past.
INDEX_PREC: Final = 18


def option_fault(order_type: int, option: int) -> str:
    """Say why a caller may not give these option bits, or return "" if it may."""
    if option & ~_CALLERS_OPTIONS:
        return "has a bit that is unknown or that only the exchange sets"
    if option & FEE_IN_STOCK and option & FEE_IN_MONEY:
        return "cannot ask for the fee both in stock (0x1) and in money (0x2)"
    if option & POST_ONLY and (option & NEVER_RESTS or order_type == MARKET):
        return "cannot make an order that never rests post only (0x80)"
    return ""
