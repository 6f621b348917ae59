"""The arithmetic of indexes. Every price is in units of 10^-INDEX_PREC."""

import math
from fractions import Fraction
from statistics import median
from typing import NamedTuple

from tapebook.engine.money import POWERS, WHOLE_DIGITS_MAX, cut
from tapebook.engine.state import State
from tapebook.engine.terms import INDEX_PREC
from tapebook.gateway.config.indexes import IndexSettings

OUTLIER_DISTANCE = Fraction(1, 5)
OUTLIERS_FROM_QUOTES = 3
_ONE = POWERS[INDEX_PREC]


class Quote(NamedTuple):
    price: int
    weight: Fraction


class Reading(NamedTuple):
    """A value is as old as the oldest thing that it was made from."""

    price: int
    read_at: int
    newest_at: int = 0

    def is_apart_from(self, other: "Reading | None") -> bool:
        """Whether it has no part in common with an earlier one, and so can confirm that."""
        return other is None or (self != other and not 0 < self.read_at <= other.newest_at)


def weighted_mean(quotes: list[Quote]) -> int:
    """Without outliers, and 0 if no quote is left."""
    if len(quotes) >= OUTLIERS_FROM_QUOTES:
        middle = median(Fraction(quote.price) for quote in quotes)
        quotes = [each for each in quotes if abs(each.price - middle) <= middle * OUTLIER_DISTANCE]
    if not quotes:
        return 0
    return sum(each.price * each.weight for each in quotes) // sum(each.weight for each in quotes)


def derived_price(
    state: State,
    name: str,
    settings: IndexSettings,
    now: int,
    skew_max: float = math.inf,
    is_owed: bool = False,
) -> Reading:
    """The new value of an index that follows a market or two others. Its price is 0 if none.

    The two must have been read within `skew_max` microseconds. With `is_owed` it need not be new.
    """
    index = state.indexes[name]
    if market := state.markets.get(settings.market):
        price = cut(market.last * _ONE // POWERS[market.money_prec], INDEX_PREC, index.spec.prec)
        return Reading(0 if price == index.price else price, 0)
    operands = [state.indexes[each] for each in settings.operands() if each in state.indexes]
    # A fresh time on a price made from an old one would let contracts trade on the old one.
    fresh = [each for each in operands if each.fresh_price(now)]
    if len(fresh) != 2 or abs(fresh[0].time - fresh[1].time) > skew_max:
        return Reading(0, 0)
    first, second = (each.price for each in fresh)
    price = first * second // _ONE if settings.product else first * _ONE // second
    price = cut(price, INDEX_PREC, index.spec.prec)
    read_at = min(each.time for each in fresh)
    is_news = is_owed or price != index.price or read_at > index.time
    is_wanted = is_news and price < _ONE * POWERS[WHOLE_DIGITS_MAX]
    return Reading(price if is_wanted else 0, read_at, max(each.time for each in fresh))
