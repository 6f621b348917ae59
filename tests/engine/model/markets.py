"""The naive model's markets: their settings, their books and their bands."""

import math
from fractions import Fraction
from types import SimpleNamespace as Record

from tapebook.engine.refusals import Refusal
from tests.engine.model.accounts import Accounts, number, require

SELL, BUY = 1, 2
LIMIT, MARKET = 1, 2
MODES = {"allow": 0, "cancel_taker": 0x100, "cancel_maker": 0x200, "cancel_both": 0x300}


def down_to(value, unit):
    return math.floor(value / unit) * unit


def up_to(value, unit):
    return math.ceil(value / unit) * unit


class Markets(Accounts):
    def __init__(self):
        super().__init__()
        self.markets = {}
        self.indexes = {}
        self.resting = []  # in the order in which they took their places
        self.stops = []

    def market(self, name):
        require(name in self.markets, Refusal.UNKNOWN_MARKET)
        return self.markets[name]

    def book(self, market, side):
        orders = [each for each in self.resting if (each.market, each.side) == (market, side)]
        return sorted(orders, key=lambda each: each.price if side == SELL else -each.price)

    def set_market(self, command):
        new = Record(**command._asdict(), last=0, phase="open", reference=0)
        old = self.markets.get(command.name, new)
        fixed = ("stock", "money", "stock_prec", "money_prec", "fee_prec")
        is_allowed = all(getattr(old, each) == getattr(command, each) for each in fixed)
        tick = Fraction(command.tick or number(1, command.money_prec))
        require(is_allowed and tick % number(1, command.money_prec) == 0, Refusal.INVALID_SETTING)
        self.markets[command.name] = old
        keeps_reference = old.reference and old.band_seconds == command.band_seconds
        vars(old).update(command._asdict(), tick=tick)
        old.step = Fraction(command.step or number(1, command.stock_prec))
        for name in ("min_amount", "min_value", "price_band", "taker_fee", "maker_fee"):
            setattr(old, name, Fraction(getattr(command, name) or 0))
        self.refer(old, old.reference if keeps_reference else self._standing_price(old))

    def refer(self, market, price):
        market.reference = price if market.price_band else 0

    def begin_windows(self, since):
        for market in self.markets.values():
            window = market.band_seconds * 10**6
            if since // window != self.time // window:
                self.refer(market, self._standing_price(market))

    def _standing_price(self, market):
        def prices(side):
            book = self.book(market.name, side)
            worth = lambda price: sum(each.left * price for each in book if each.price == price)  # noqa: E731
            return [each.price for each in book if worth(each.price) >= market.min_value]

        if not market.last:
            return 0
        bid = max([market.last, *prices(BUY)])
        return bid if bid > market.last else min([market.last, *prices(SELL)])

    def edges(self, market, first_price=0):
        """The lowest and the highest price that may be taken."""
        reference = market.reference or first_price
        if not reference or market.phase == "call":
            return 0, math.inf
        low, high = (reference * (1 + sign * market.price_band) for sign in (-1, 1))
        return down_to(low, market.tick), up_to(high, market.tick)

    def edge(self, order):
        return self.edges(self.markets[order.market])[order.side == BUY]

    def is_inside(self, order, price):
        return price <= self.edge(order) if order.side == BUY else price >= self.edge(order)

    def check_grid(self, market, price, stock):
        require(price % market.tick == 0, Refusal.OFF_TICK)
        require(stock % market.step == 0, Refusal.OFF_STEP)

    def check_room(self, order):
        most = self.markets[order.market].open_orders_max or math.inf
        owners = [(each.user, each.market) for each in self.resting + self.stops]
        require(owners.count((order.user, order.market)) < most, Refusal.TOO_MANY_ORDERS)

    def fee_price(self, order):
        """0 while it has none, and None if it cannot be asked for."""
        pair = (order.fee_asset, self.markets[order.market].money)
        if pair[0] == pair[1]:
            return 1
        for each in self.markets.values():
            if (each.stock, each.money) == pair and each.phase != "retired":
                return self.index_price(each.fee_index) if each.fee_index else each.last or None
        return None

    def index_price(self, name):
        index = self.indexes[name]
        is_young = Fraction(self.time - index.time, 10**6) <= index.max_age
        return index.price if is_young and not index.held and not index.is_expired else 0
