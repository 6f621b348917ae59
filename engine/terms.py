"""Named numbers that the API, the journal and the engine share. Being stored, none changes."""

from typing import Final

RULES_VERSION: Final = 2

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
RETIRED: Final = 3

# Why an order has ended. It is 0 while it has not.
FILLED: Final = 1
CANCELLED: Final = 2
EXPIRED: Final = 3
SELF_TRADE: Final = 4
BAND: Final = 5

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
ON_FALL: Final = 0x400
ON_RISE: Final = 0x800
BACKED: Final = 0x1000
OTHER_UNIT: Final = 0x2000  # a market buy by stock, or a market sell by money
# These two are for a face to set in a command. No caller gives them, and no order shows them.
FINE_MONEY: Final = 0x1000_0000  # an amount of money is in deal units
EXPIRES_UNFILLED: Final = 0x2000_0000  # with nothing to take, it gets an id and is not refused

NEVER_RESTS: Final = IMMEDIATE_OR_CANCEL | FILL_OR_KILL
PREVENTS_SELF_TRADE: Final = SELF_TRADE_CANCELS_TAKER | SELF_TRADE_CANCELS_MAKER
SHOWN_OPTIONS: Final = 0x3FFF
_CALLERS_OPTIONS: Final = SHOWN_OPTIONS & ~FROM_STOP

SELF_TRADE_MODES: Final = {
    "allow": 0,
    "cancel_taker": SELF_TRADE_CANCELS_TAKER,
    "cancel_maker": SELF_TRADE_CANCELS_MAKER,
    "cancel_both": PREVENTS_SELF_TRADE,
}
MARKETS_MODE: Final = -1

# What a public order's client id means when it is in use already.
GIVES_FIRST: Final = 0
MUST_BE_FREE: Final = 1

# Which orders a cancel is for.
ANY_FILLS: Final = 0
ONLY_UNFILLED: Final = 1
ONLY_PARTLY_FILLED: Final = 2

DISCOUNT_PREC: Final = 4
NO_DISCOUNT: Final = 10_000

# Index prices share one scale, so an index's `prec` can change without rewriting its past.
INDEX_PREC: Final = 18


def is_id(number: int) -> bool:
    # ID_MAX is too long for a compiled integer, so the usual case avoids it.
    return 0 <= number < 2**61 or 0 <= number <= ID_MAX


def is_by_money(order_type: int, side: int, option: int) -> bool:
    return order_type == MARKET and (side == BID) != (option & OTHER_UNIT != 0)


def option_fault(order_type: int, option: int, is_stop: bool) -> str:
    """Say why a caller may not give these option bits, or return "" if it may."""
    if option & ~_CALLERS_OPTIONS:
        return "has a bit that is unknown or that only the exchange sets"
    if option & FEE_IN_STOCK and option & FEE_IN_MONEY:
        return "cannot ask for the fee both in stock (0x1) and in money (0x2)"
    if option & POST_ONLY and (option & NEVER_RESTS or order_type == MARKET):
        return "cannot make an order that never rests post only (0x80)"
    if option & OTHER_UNIT and order_type != MARKET:
        return "can have the other unit (0x2000) only on a market order"
    if option & (ON_FALL | ON_RISE | BACKED) and not is_stop:
        return "can have 0x400, 0x800 and 0x1000 only on a stop"
    if option & ON_FALL and option & ON_RISE:
        return "cannot ask for a stop both on a fall (0x400) and on a rise (0x800)"
    return ""
