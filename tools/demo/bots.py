"""The bots. Each round they look at their orders and decide anew, so any halt or restart is safe.

They share an opinion of each asset's worth, which wanders with a seeded random trend. A maker
quotes around it, and takers lean the way that it is going.
"""

import math
import random
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from tapebook.client import Call, CallError, Client, Market, Order, Side, calls

VISITOR = 1
MAKER = 2
TAKERS = (3, 4, 5)

FIRST_WORTH = {"BTC": 64_000, "ETH": 3_200, "SOL": 150, "USDT": 1}
VISITOR_FUNDS = {"BTC": 2, "ETH": 25, "SOL": 400, "USDT": 100_000}
BOT_FUNDS_WORTH = 96_000_000

QUOTES_A_SIDE = 20
AUCTION_ORDERS_MAX = 12
# As shares of the price.
BAND = 0.000_1
NOISE = 0.000_07
TREND_NOISE = 0.000_012

FEES: dict[str, Any] = {"taker_fee": "0.0004", "maker_fee": "0.0002"}


def deposits() -> Iterator[Call[None]]:
    """Each succeeds only once, so a later start adds nothing."""
    bot_funds = {asset: BOT_FUNDS_WORTH // worth for asset, worth in FIRST_WORTH.items()}
    for user in (VISITOR, MAKER, *TAKERS):
        for asset, amount in (VISITOR_FUNDS if user == VISITOR else bot_funds).items():
            yield calls.update_balance(user, asset, amount, business="demo", business_id=1)


class Bots:
    """Floats are only their opinions: each becomes a decimal before it is an order."""

    def __init__(self, client: Client, seed: int) -> None:
        self._client = client
        self._random = random.Random(seed)
        self._trend = dict.fromkeys(FIRST_WORTH, 0.0)
        self._worth = {asset: float(worth) for asset, worth in FIRST_WORTH.items()}
        for market in self._markets():
            if market.money == "USDT" and (last := client.send(calls.last_price(market.name))):
                self._worth[market.stock] = float(last)

    def play_round(self) -> None:
        for asset in sorted(self._worth.keys() - {"USDT"}):
            self._trend[asset] = 0.95 * self._trend[asset] + self._random.gauss(0, TREND_NOISE)
            self._worth[asset] *= 1 + self._trend[asset] + self._random.gauss(0, NOISE)
        taker = self._random.choice(TAKERS)
        markets = [each for each in self._markets() if each.phase in ("open", "call")]
        looks = [calls.open_orders(user, each.name) for each in markets for user in (MAKER, taker)]
        seen = self._client.batch(looks)
        moves: list[Call[Any]] = []
        for market, quotes, taken in zip(markets, seen[::2], seen[1::2], strict=True):
            if not isinstance(quotes, CallError) and not isinstance(taken, CallError):
                moves += [*self._quote(market, quotes), *self._take(market, taker, taken)]
        # Some may be refused, as when a visitor has just taken the quote that was to be moved.
        self._client.batch(moves)

    def _markets(self) -> list[Market]:
        markets = self._client.send(calls.markets())
        return [each for each in markets if {each.stock, each.money} <= self._worth.keys()]

    def _quote(self, market: Market, quotes: list[Order]) -> Iterator[Call[Any]]:
        """One quote in each band of prices near the fair one. Bands stay put, so few must move."""
        middle = _band_of(self._fair(market))
        wanted = {middle + away: Side.SELL for away in range(1, QUOTES_A_SIDE + 1)}
        wanted |= {middle - away: Side.BUY for away in range(1, QUOTES_A_SIDE + 1)}
        for quote in quotes:
            if wanted.get(band := _band_of(float(quote.price))) is quote.side:
                del wanted[band]
            else:
                yield calls.cancel(MAKER, market.name, quote.id)
        for band, side in wanted.items():
            price = math.exp((band + self._random.uniform(0.2, 0.8)) * BAND)
            yield self._order(market, MAKER, side, 3_000 + 400 * abs(band - middle), price)

    def _take(self, market: Market, taker: int, resting: list[Order]) -> Iterator[Call[Any]]:
        if market.phase == "open":
            yield from (calls.cancel(taker, market.name, each.id) for each in resting)
        elif len(resting) >= AUCTION_ORDERS_MAX:
            return
        lean = (self._trend[market.stock] - self._trend[market.money]) / (3 * TREND_NOISE)
        for _ in range(self._random.choice((1, 1, 2))):
            side, sign = (Side.BUY, 1) if self._random.gauss(lean / 2, 1) > 0 else (Side.SELL, -1)
            price = self._fair(market) * (1 + sign * self._random.uniform(4, 10) * BAND)
            yield self._order(market, taker, side, 1_000 * (1 + abs(lean)), price)

    def _order(
        self, market: Market, user: int, side: Side, size: float, price: float
    ) -> Call[Order]:
        """`size` is its usual worth in USDT."""
        stock = size * self._random.lognormvariate(0, 0.8) / self._worth[market.stock]
        amount = max(Decimal(f"{stock:.{market.stock_prec}f}"), market.min_amount)
        limit = Decimal(f"{price:.{market.money_prec}f}")
        source = "maker bot" if user == MAKER else "taker bot"
        return calls.put_limit(user, market.name, side, amount, limit, source=source, **FEES)

    def _fair(self, market: Market) -> float:
        return self._worth[market.stock] / self._worth[market.money]


def _band_of(price: float) -> int:
    return math.floor(math.log(price) / BAND)
