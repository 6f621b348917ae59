"""What a market's settings ask of a new order, an amend or a new stop."""

from tapebook.engine.market import Market
from tapebook.engine.money import product
from tapebook.engine.refusals import Refusal
from tapebook.engine.trading.band import edge, is_beyond


def check_grid(market: Market, price: int, lots: int) -> Refusal | None:
    if market.tick > 1 and price % market.tick:
        return Refusal.OFF_TICK
    return Refusal.OFF_STEP if market.step > 1 and lots % market.step else None


def is_out_of_band(market: Market, side: int, price: int) -> bool:
    """A price of 0 is a market order's."""
    if price:
        return is_beyond(market, side, price)
    book = market.opposite(side)
    return book.best is not None and not book.is_reached_by(edge(market, side))


def has_too_many(market: Market, user: int) -> bool:
    """Whether the user may rest no more here."""
    if not market.open_orders_max:
        return False
    count = market.stop_counts.get(user, 0) if market.stop_count else 0
    traders = market.traders_by_user.get(user)
    if traders is not None:
        for trader in traders:
            count += trader.count
    return count >= market.open_orders_max


def is_too_small(market: Market, amount: int, by_money: bool, price: int) -> bool:
    """Whether it is under `min_amount`, at that price if it is money."""
    return market.is_under_minimum(amount, price) if by_money else amount < market.min_lots


def is_worth_too_little(market: Market, amount: int, by_money: bool, price: int) -> bool:
    least = market.min_deal
    return least != 0 and (amount if by_money else product(amount, price)) < least
