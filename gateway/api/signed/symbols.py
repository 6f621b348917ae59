"""The signed API's names for markets, and its numbers."""
# Compiled by mypyc.

from msgspec import Raw

from tapebook.engine.market import Market
from tapebook.engine.money import format_decimal
from tapebook.engine.placing import takes_account
from tapebook.engine.state import State


def symbol_of(state: State, market: Market) -> str:
    """`BTC_USDT`. A second market of the same two assets goes by its own name."""
    pair = (market.stock.name, market.money.name)
    return "_".join(pair) if state.market_by_pair[pair] is market else market.name


def listed_markets(state: State) -> dict[Market, int]:
    """Each market that account 0 may use, with its id. Markets are only added, so ids last."""
    numbered = enumerate(state.markets.values(), 1)
    return {market: number for number, market in numbered if takes_account(market, 0)}


def find_market(state: State, symbol: str) -> Market | None:
    # An asset's name may hold an underscore too, and is at most 30 long.
    at = 0
    while 0 < (at := symbol.find("_", at + 1)) <= 30:
        market = state.market_by_pair.get((symbol[:at], symbol[at + 1 :]))
        if market is not None and takes_account(market, 0):
            return market
    market = state.markets.get(symbol)
    return market if market is not None and takes_account(market, 0) else None


def number(value: int, prec: int) -> Raw:
    """`value` x 10^-prec as a JSON number, with exactly its digits."""
    return Raw(format_decimal(value, prec))
