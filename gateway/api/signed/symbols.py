"""The signed API's names for markets, and its numbers."""
# Compiled by mypyc.

from typing import Final

from msgspec import Raw

from tapebook.engine.market import Market
from tapebook.engine.money import format_decimal
from tapebook.engine.state import State
from tapebook.engine.terms import RETIRED
from tapebook.engine.trading.placing import takes_account

_ZERO: Final = Raw("0")


def market_ids(state: State) -> dict[Market, int]:
    """Markets are only added, so ids last."""
    return {market: number for number, market in enumerate(state.markets.values(), 1)}


def listed_markets(state: State) -> dict[Market, int]:
    """Each market that account 0 may trade in, with its id."""
    ids = market_ids(state).items()
    return {each: n for each, n in ids if takes_account(each, 0) and each.phase != RETIRED}


def find_market(state: State, symbol: str) -> Market | None:
    """By its symbol, such as `BTC_USDT`, or else by its name."""
    market = state.market_by_symbol.get(symbol)
    if market is None or not takes_account(market, 0):
        market = state.markets.get(symbol)
    return market if market is not None and takes_account(market, 0) else None


def number(value: int, prec: int) -> Raw:
    """`value` x 10^-prec as a JSON number, with exactly its digits."""
    return Raw(format_decimal(value, prec)) if value else _ZERO
