"""Uncrossing a book at one price."""

from tapebook.engine.market import Market
from tapebook.engine.outcomes import AuctionResult
from tapebook.engine.state import State
from tapebook.engine.trading.deals import trade


def uncross(state: State, market: Market) -> AuctionResult:
    price = _auction_price(market)
    volume = 0
    while market.bids.best is not None and market.asks.is_reached_by(market.bids.best.price):
        bid, ask = next(market.bids.orders()), next(market.asks.orders())
        amount = min(bid.left, ask.left)
        volume += amount
        taker, maker = (bid, ask) if bid.id > ask.id else (ask, bid)
        trade(state, taker, maker, price, amount)
    return AuctionResult(market, price, volume)


def _auction_price(market: Market) -> int:
    """Walk the pairs without trading them. Return 0 if the book does not cross."""
    bids, asks = market.bids.orders(), market.asks.orders()
    bid, ask = next(bids, None), next(asks, None)
    bid_used = ask_used = low = high = 0
    while bid is not None and ask is not None and bid.price >= ask.price:
        low, high = ask.price, bid.price
        amount = min(bid.left - bid_used, ask.left - ask_used)
        bid_used += amount
        ask_used += amount
        if bid_used == bid.left:
            bid, bid_used = next(bids, None), 0
        if ask_used == ask.left:
            ask, ask_used = next(asks, None), 0
    if low == 0:
        return 0
    if bid is not None:
        low = max(low, bid.price)
    if ask is not None:
        high = min(high, ask.price)
    return (low + high) // 2
