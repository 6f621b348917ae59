"""The price band: how far from a reference an order may trade, until the next window begins."""

from tapebook.engine.market import Market, Order
from tapebook.engine.money import POWERS, PREC_MAX
from tapebook.engine.state import State
from tapebook.engine.terms import ASK, CALL, ID_MAX, PREVENTS_SELF_TRADE, RETIRED


def edge(market: Market, side: int) -> int:
    """The worst price that an order of this side may take, or 0 for any."""
    if market.phase == CALL:
        return 0
    return market.band_low if side == ASK else market.band_high


def reach_of(order: Order) -> int:
    """A market order's edge. A first trade that it makes sets the band for its rest."""
    market = order.trader.market
    if market.last or not market.band:
        return edge(market, order.side)
    for maker in market.opposite(order.side).orders():
        if not (order.option & PREVENTS_SELF_TRADE and maker.trader.user == order.trader.user):
            low, high = _edges_around(market, maker.price)
            return low if order.side == ASK else high
    return 0


def is_beyond(market: Market, side: int, price: int) -> bool:
    limit = edge(market, side)
    return limit != 0 and (price < limit if side == ASK else price > limit)


def set_reference(market: Market, price: int) -> None:
    market.reference = price if market.band else 0
    market.band_low, market.band_high = _edges_around(market, market.reference)


def begin_windows(state: State, since: int) -> None:
    """Time has passed. No command came between a window's start and now, so it is as it was."""
    state.next_window = ID_MAX
    for market in state.markets.values():
        if market.band:
            window = state.time // market.band_window
            if window != since // market.band_window:
                set_reference(market, standing_price(market))
            state.next_window = min(state.next_window, (window + 1) * market.band_window)


def edges_at(state: State, market: Market, time: int) -> tuple[int, int] | None:
    """What an order at that time would meet, which may be in a window that has had no command."""
    if not market.reference or market.phase in (CALL, RETIRED):
        return None
    if time // market.band_window == state.time // market.band_window:
        return market.band_low, market.band_high
    return _edges_around(market, standing_price(market))


def standing_price(market: Market) -> int:
    """The last price, or the nearest that the book has passed it by. Dust does not move it."""
    for book in (market.bids, market.asks):
        for level in book.levels():
            if not market.last or not book.is_within(level.price, market.last):
                break
            if level.price != market.last and level.lots * level.price >= market.min_deal:
                return level.price
    return market.last


def _edges_around(market: Market, price: int) -> tuple[int, int]:
    one, tick = POWERS[PREC_MAX], market.tick
    low = price * (one - market.band) // (one * tick) * tick
    return low, -(-price * (one + market.band) // (one * tick)) * tick
