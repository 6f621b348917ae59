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
        _list(state, market, True)


def relist(state: State) -> None:
    """The oldest comes first. A retired market keeps its symbol only until another wants it."""
    state.market_by_pair.clear()
    state.market_by_symbol.clear()
    markets = list(state.markets.values())
    # Two pairs may spell one symbol. It stays the first one's, or orders would meet other assets.
    firsts = {_pair_symbol(market): market for market in reversed(markets)}
    for market in markets:
        if market.phase != RETIRED:
            _list(state, market, firsts[_pair_symbol(market)].stock is market.stock)
    for market in reversed(markets):
        if market.phase == RETIRED:
            _list(state, market, firsts[_pair_symbol(market)].stock is market.stock)


def _list(state: State, market: Market, is_pairs_symbol: bool) -> None:
    if market.phase != RETIRED:
        state.market_by_pair.setdefault((market.stock.name, market.money.name), market)
    taken = state.market_by_symbol
    is_free = is_pairs_symbol and _pair_symbol(market) not in taken
    symbol = _pair_symbol(market) if is_free else market.name
    while symbol in taken:
        symbol += "_"
    market.symbol = symbol
    taken[symbol] = market


def _pair_symbol(market: Market) -> str:
    return f"{market.stock.name}_{market.money.name}"
