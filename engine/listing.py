"""Which market stands for a pair of assets: in pricing, and under the public symbol `BTC_USDT`."""

from tapebook.engine.market import Market
from tapebook.engine.state import State
from tapebook.engine.terms import RETIRED


def list_market(state: State, market: Market) -> None:
    """It has just been added."""
    symbols = (_pair_symbol(market), market.name)
    holders = [state.market_by_symbol.get(symbol) for symbol in symbols]
    if any(each is not None and each.phase == RETIRED for each in holders):
        relist(state)
    else:
        _list(state, market)


def relist(state: State) -> None:
    """The oldest comes first. A retired market keeps its symbol only until another wants it."""
    state.market_by_pair.clear()
    state.market_by_symbol.clear()
    markets = list(state.markets.values())
    for market in markets:
        if market.phase != RETIRED:
            _list(state, market)
    for market in reversed(markets):
        if market.phase == RETIRED:
            _list(state, market)


def _list(state: State, market: Market) -> None:
    if market.phase != RETIRED:
        state.market_by_pair.setdefault((market.stock.name, market.money.name), market)
    taken = state.market_by_symbol
    symbol = market.name if _pair_symbol(market) in taken else _pair_symbol(market)
    while symbol in taken:
        symbol += "_"
    market.symbol = symbol
    taken[symbol] = market


def _pair_symbol(market: Market) -> str:
    return f"{market.stock.name}_{market.money.name}"
