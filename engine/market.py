"""A market and the records in it: traders, orders and stops. Their rules are elsewhere."""

from collections.abc import Iterator

from sortedcontainers import SortedDict

from tapebook.engine.accounts.ledger import Asset, Balance
from tapebook.engine.commands import PutOrder, PutPublicOrder, SetMarket
from tapebook.engine.money import POWERS, PREC_MAX, parse_decimal, product
from tapebook.engine.terms import (
    ABOVE,
    ASK,
    BID,
    FEE_IN_MONEY,
    FEE_IN_STOCK,
    FINE_MONEY,
    HIDDEN,
    MARKET,
    MICROSECONDS,
    NO_DISCOUNT,
    ON_FALL,
    ON_RISE,
    OPEN,
    SELF_TRADE_MODES,
    SHOWN_OPTIONS,
    is_by_money,
)
from tapebook.engine.trading.book import BookSide, Level


class Market:
    def __init__(self, spec: SetMarket, stock: Asset, money: Asset) -> None:
        self.name = spec.name
        self.stock = stock
        self.money = money
        self.stock_prec = spec.stock_prec
        self.money_prec = spec.money_prec
        self.fee_prec = spec.fee_prec
        # A deal is lots x ticks. These two turn lots and deals into balance units.
        self.deal_prec = spec.stock_prec + spec.money_prec
        self.stock_per_lot = POWERS[stock.prec - spec.stock_prec]
        self.money_per_deal = POWERS[money.prec - self.deal_prec]
        self.full_rate = POWERS[spec.fee_prec]
        self.change(spec)
        self.phase = OPEN
        self.last = 0
        self.self_dealt = 0
        self.symbol = ""  # its name for the public
        # The price that the band lies around, and its edges. All are 0 while there is no band.
        self.reference = 0
        self.band_low = 0
        self.band_high = 0
        self.asks = BookSide(ASK)
        self.bids = BookSide(BID)
        self.traders: dict[int, Trader] = {}
        self.traders_by_user: dict[int, list[Trader]] = {}
        self.stop_counts: dict[int, int] = {}  # by user
        # Keyed by Stop.priority.
        self.stops_above: SortedDict[tuple[int, int], Stop] = SortedDict()
        self.stops_below: SortedDict[tuple[int, int], Stop] = SortedDict()
        self.stop_count = 0

    def change(self, spec: SetMarket) -> None:
        self.spec = spec
        self.account = spec.account
        self.min_lots = _rounded_up(spec.min_amount, spec.stock_prec)
        self.min_deal = _rounded_up(spec.min_value or "0", self.deal_prec)
        self.tick = parse_decimal(spec.tick, spec.money_prec) if spec.tick else 1
        self.step = parse_decimal(spec.step, spec.stock_prec) if spec.step else 1
        self.open_orders_max = spec.open_orders_max
        self.self_trade = SELF_TRADE_MODES[spec.self_trade]
        self.band = parse_decimal(spec.price_band or "0", PREC_MAX)
        self.band_window = spec.band_seconds * MICROSECONDS
        # The rates of public orders.
        self.taker_fee = parse_decimal(spec.taker_fee, spec.fee_prec)
        self.maker_fee = parse_decimal(spec.maker_fee, spec.fee_prec)

    def is_under_minimum(self, deal: int, price: int) -> bool:
        """Whether so much money, in deal units, is less than `min_amount` costs at `price`."""
        min_amount = parse_decimal(self.spec.min_amount, PREC_MAX)
        return deal * POWERS[PREC_MAX - self.stock_prec] < min_amount * price

    def deal_of(self, money: int, option: int) -> int:
        """A request's amount of money, in deal units."""
        return money if option & FINE_MONEY else money * POWERS[self.money_prec]

    def book(self, side: int) -> BookSide:
        return self.asks if side == ASK else self.bids

    def opposite(self, side: int) -> BookSide:
        return self.bids if side == ASK else self.asks

    def stops(self, state: int) -> "SortedDict[tuple[int, int], Stop]":
        return self.stops_above if state == ABOVE else self.stops_below


def _rounded_up(text: str, prec: int) -> int:
    return -(-parse_decimal(text, PREC_MAX) // POWERS[PREC_MAX - prec])


def trader_key(user: int, account: int) -> int:
    return user + (account << 63) if account else user


class Trader:
    """One account of one user in one market. It saves each order its own balance look-ups."""

    def __init__(self, market: Market, stock: Balance, money: Balance) -> None:
        self.market = market
        self.user = stock.user
        self.account = stock.account
        self.stock = stock
        self.money = money
        # Its resting orders are linked, since a dict would cost each order a tenth of its time.
        self.newest: Order | None = None
        self.count = 0

    def orders(self) -> Iterator["Order"]:
        order = self.newest
        while order is not None:
            yield order
            order = order.older

    def add(self, order: "Order") -> None:
        order.older = self.newest
        if self.newest is not None:
            self.newest.newer = order
        self.newest = order
        self.count += 1

    def remove(self, order: "Order") -> None:
        older, newer = order.older, order.newer
        if newer is None:
            self.newest = older
        else:
            newer.older = older
        if older is not None:
            older.newer = newer
        order.older = None
        order.newer = None
        self.count -= 1


class Order:
    """One model for every API. What its constructor does not take is set by name."""

    def __init__(
        self, order_id: int, trader: Trader, side: int, order_type: int, price: int, ctime: int
    ) -> None:
        self.id = order_id
        self.trader = trader
        self.side = side
        self.type = order_type
        self.price = price
        self.ctime = ctime
        self.mtime = ctime
        # An order by money counts `amount` and `left` in deal units, any other in lots.
        self.by_money = False
        self.amount = 0
        self.left = 0
        # What a market order in the other unit may still pay, in deal units or lots.
        self.budget = 0
        self.taker_fee = 0
        self.maker_fee = 0
        self.source = ""
        self.fee_asset: Asset | None = None
        self.fee_discount = NO_DISCOUNT
        self.option = 0
        self.client_id = ""
        self.is_public = False  # placed or cancelled by the public, whose history keeps it
        self.asked: PutPublicOrder | None = None  # what a repeat of its client id must equal
        # Of the backed stop that it was. A market order's rest may have become a limit order.
        self.stop_price = 0
        self.stop_type = 0
        self.deal_stock = 0
        self.deal_money = 0
        self.deal_fee = 0
        self.asset_fee = 0
        self.end_reason = 0
        self.level: Level | None = None
        self.ahead: Order | None = None
        self.behind: Order | None = None
        self.older: Order | None = None
        self.newer: Order | None = None
        self.frozen = 0  # `needs`, as it was last worked out

    def copy(self) -> "Order":
        """The order as it is now, apart from the book."""
        other = Order(self.id, self.trader, self.side, self.type, self.price, self.ctime)
        other.mtime = self.mtime
        other.by_money = self.by_money
        other.amount = self.amount
        other.left = self.left
        other.taker_fee = self.taker_fee
        other.maker_fee = self.maker_fee
        other.source = self.source
        other.fee_asset = self.fee_asset
        other.fee_discount = self.fee_discount
        other.option = self.option
        other.client_id = self.client_id
        other.is_public = self.is_public
        other.asked = self.asked
        other.stop_price = self.stop_price
        other.stop_type = self.stop_type
        other.deal_stock = self.deal_stock
        other.deal_money = self.deal_money
        other.deal_fee = self.deal_fee
        other.asset_fee = self.asset_fee
        other.end_reason = self.end_reason
        return other

    def take_terms(self, request: PutOrder, fee_asset: Asset | None) -> None:
        self.by_money = is_by_money(self.type, self.side, request.option)
        self.amount = request.amount
        if self.by_money:
            self.amount = self.trader.market.deal_of(self.amount, request.option)
        self.left = self.amount
        self.taker_fee = request.taker_fee
        self.maker_fee = request.maker_fee
        self.source = request.source
        self.fee_asset = fee_asset
        self.fee_discount = request.fee_discount
        self.option = request.option & SHOWN_OPTIONS
        self.client_id = request.client_id

    def is_in_other_unit(self) -> bool:
        """Whether it pays in another unit than it counts in, and has no price to say how much."""
        return self.type == MARKET and self.by_money == (self.side == ASK)

    def paying(self) -> Balance:
        return self.trader.stock if self.side == ASK else self.trader.money

    def fee_is_on_top(self) -> bool:
        return self.option & (FEE_IN_STOCK if self.side == ASK else FEE_IN_MONEY) != 0

    def fee_balance(self) -> Balance:
        """Where the ordinary fee comes from."""
        in_stock = (self.side == ASK) == self.fee_is_on_top()
        return self.trader.stock if in_stock else self.trader.money

    def resting_rate(self) -> int:
        return self.taker_fee if self.option & HIDDEN else self.maker_fee

    def freeze(self, needs: int) -> None:
        self.frozen = needs
        self.paying().freeze(needs)

    def release(self, still_needs: int) -> None:
        self.paying().release(self.frozen - still_needs if still_needs else self.frozen)
        self.frozen = still_needs

    def principal(self) -> int:
        market = self.trader.market
        if self.type == MARKET:
            paid = self.budget if self.is_in_other_unit() else self.left
        else:
            paid = self.left if self.side == ASK else product(self.left, self.price)
        return product(paid, market.stock_per_lot if self.side == ASK else market.money_per_deal)

    def needs(self) -> int:
        """What is frozen for the rest of the order: in the book, or while it takes."""
        principal = self.principal()
        if not self.fee_is_on_top():
            return principal
        full_rate = self.trader.market.full_rate
        if self.level is not None:
            return principal + principal * self.resting_rate() // full_rate
        return principal - (-principal * max(self.taker_fee, self.maker_fee) // full_rate)


class Stop:
    def __init__(
        self, stop_id: int, market: Market, request: PutOrder, price: int, state: int, time: int
    ) -> None:
        self.id = stop_id
        self.market = market
        self.request = request
        self.price = price
        self.state = state
        self.ctime = time
        self.frozen = 0  # only a backed one holds funds
        # Only a public stop has these, and a repeat of its client id shows them.
        self.asked: PutPublicOrder | None = None
        self.ftime = 0
        self.has_fired = False

    def paid_asset(self) -> Asset:
        return self.market.stock if self.request.side == ASK else self.market.money

    def directed_type(self) -> int:
        """Its order's type, with ON_FALL or ON_RISE."""
        return self.request.type | (ON_RISE if self.state == ABOVE else ON_FALL)

    def as_order(self) -> Order:
        """The order that it would place, on no one's balances, with its cost at the stop price."""
        request, market = self.request, self.market
        stock = Balance(request.user, request.account, market.stock)
        trader = Trader(market, stock, Balance(request.user, request.account, market.money))
        order = Order(self.id, trader, request.side, request.type, request.price, self.ctime)
        order.take_terms(request, None)
        if order.is_in_other_unit():
            order.budget = order.left // self.price if order.by_money else order.left * self.price
        return order

    def priority(self) -> tuple[int, int]:
        """Lowest for the stop that a moving price passes first."""
        return (self.price if self.state == ABOVE else -self.price, self.id)
