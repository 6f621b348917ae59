"""A market and the records in it: traders, orders and stops. Their rules are elsewhere."""

from sortedcontainers import SortedDict

from tapebook.engine.book import BookSide, Level
from tapebook.engine.commands import PutOrder, SetMarket
from tapebook.engine.ledger import Asset, Balance
from tapebook.engine.money import POWERS, PREC_MAX, parse_decimal
from tapebook.engine.terms import (
    ABOVE,
    ASK,
    BID,
    FEE_IN_MONEY,
    FEE_IN_STOCK,
    HIDDEN,
    OPEN,
)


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
        self.asks = BookSide(ASK)
        self.bids = BookSide(BID)
        self.traders: dict[int, Trader] = {}
        # Keyed by Stop.priority.
        self.stops_above: SortedDict[tuple[int, int], Stop] = SortedDict()
        self.stops_below: SortedDict[tuple[int, int], Stop] = SortedDict()
        self.stop_count = 0

    def change(self, spec: SetMarket) -> None:
        self.spec = spec
        self.account = spec.account
        self.min_lots = _min_lots(spec)
        # The rates of public orders.
        self.taker_fee = parse_decimal(spec.taker_fee, spec.fee_prec)
        self.maker_fee = parse_decimal(spec.maker_fee, spec.fee_prec)

    def is_under_minimum(self, deal: int, price: int) -> bool:
        """Whether so much money, in deal units, is less than `min_amount` costs at `price`."""
        min_amount = parse_decimal(self.spec.min_amount, PREC_MAX)
        return deal * POWERS[PREC_MAX - self.stock_prec] < min_amount * price

    def book(self, side: int) -> BookSide:
        return self.asks if side == ASK else self.bids

    def opposite(self, side: int) -> BookSide:
        return self.bids if side == ASK else self.asks

    def stops(self, state: int) -> "SortedDict[tuple[int, int], Stop]":
        return self.stops_above if state == ABOVE else self.stops_below


def _min_lots(spec: SetMarket) -> int:
    return -(-parse_decimal(spec.min_amount, PREC_MAX) // POWERS[PREC_MAX - spec.stock_prec])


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
        self.orders: dict[int, Order] = {}  # lowest id first


class Order:
    def __init__(
        self,
        order_id: int,
        trader: Trader,
        side: int,
        order_type: int,
        amount: int,
        price: int,
        taker_fee: int,
        maker_fee: int,
        source: str,
        fee_asset: Asset | None,
        fee_discount: int,
        option: int,
        client_id: str,
        ctime: int,
    ) -> None:
        self.id = order_id
        self.trader = trader
        self.side = side
        self.type = order_type
        # An order by money counts `amount` and `left` in deal units, any other in lots.
        self.by_money = False
        self.is_signed = False  # placed through the signed API
        self.amount = amount
        self.left = amount
        self.price = price
        self.taker_fee = taker_fee
        self.maker_fee = maker_fee
        self.source = source
        self.fee_asset = fee_asset
        self.fee_discount = fee_discount
        self.option = option
        self.client_id = client_id
        self.ctime = ctime
        self.mtime = ctime
        self.deal_stock = 0
        self.deal_money = 0
        self.deal_fee = 0
        self.asset_fee = 0
        self.level: Level | None = None
        self.ahead: Order | None = None
        self.behind: Order | None = None

    def copy(self) -> "Order":
        """The order as it is now, apart from the book."""
        other = Order(
            self.id, self.trader, self.side, self.type, self.amount, self.price, self.taker_fee,
            self.maker_fee, self.source, self.fee_asset, self.fee_discount, self.option,
            self.client_id, self.ctime,
        )  # fmt: skip
        other.by_money = self.by_money
        other.is_signed = self.is_signed
        other.left = self.left
        other.mtime = self.mtime
        other.deal_stock = self.deal_stock
        other.deal_money = self.deal_money
        other.deal_fee = self.deal_fee
        other.asset_fee = self.asset_fee
        return other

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

    def principal(self) -> int:
        market = self.trader.market
        if self.side == ASK:
            return self.left * market.stock_per_lot
        return (self.left if self.by_money else self.left * self.price) * market.money_per_deal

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

    def priority(self) -> tuple[int, int]:
        """Lowest for the stop that a moving price passes first."""
        return (self.price if self.state == ABOVE else -self.price, self.id)
