"""What a command caused, in the order in which it happened. Later commands never alter an event."""

from typing import Final

from tapebook.engine.accounts.keys import ApiKey
from tapebook.engine.accounts.ledger import Asset, Balance
from tapebook.engine.commands import RecordMetric, SendMessage
from tapebook.engine.contracts.records import Position
from tapebook.engine.market import Market, Order, Stop
from tapebook.engine.refusals import Refusal

# OrderChanged.kind
RESTED: Final = 1
UPDATED: Final = 2
FINISHED: Final = 3

# StopChanged.kind
PLACED: Final = 1
FIRED: Final = 2
CANCELLED: Final = 3

TRADE_BUSINESS: Final = "trade"
OPENING_BUSINESS: Final = "opening"
NO_BUSINESS_ID: Final = ""


class Event:
    pass


class Carried(Event):
    """An `event` of the server that this exchange was imported from, at its own `time`."""

    def __init__(self, time: int, event: Event) -> None:
        self.time = time
        self.event = event


class Fill:
    """One order's part in a deal. `fee` is in units of `fee_asset`."""

    def __init__(self, order: Order, price: int, amount: int, rate: int) -> None:
        self.order_id = order.id
        self.trader = order.trader
        self.side = order.side
        self.price = price
        self.amount = amount
        self.rate = rate
        self.fee = 0
        self.fee_asset: Asset = order.fee_balance().asset


class Deal(Event):
    """`side` is the taker's. A self-deal has no fills."""

    def __init__(
        self,
        deal_id: int,
        market: Market,
        price: int,
        amount: int,
        side: int,
        taker: Fill | None,
        maker: Fill | None,
    ) -> None:
        self.id = deal_id
        self.market = market
        self.price = price
        self.amount = amount
        self.side = side
        self.taker = taker
        self.maker = maker


class BalanceChanged(Event):
    """A row of a user's history. `total` is the sum of the balance's three parts after it."""

    def __init__(self, balance: Balance, change: int, business: str) -> None:
        self.user = balance.user
        self.account = balance.account
        self.asset = balance.asset
        self.total = balance.total()
        self.change = change
        self.business = business


class BalanceUpdated(BalanceChanged):
    """A change outside trading. `detail` is a JSON object."""

    def __init__(
        self, balance: Balance, change: int, business: str, business_id: int | str, detail: bytes
    ) -> None:
        super().__init__(balance, change, business)
        self.business_id = business_id
        self.detail = detail


class BalanceTraded(BalanceChanged):
    """One leg of a fill, or its fee: paid, or received by the `fee_user`."""

    def __init__(self, balance: Balance, change: int, fill: Fill, is_fee: bool) -> None:
        super().__init__(balance, change, TRADE_BUSINESS)
        self.fill = fill
        self.is_fee = is_fee


class BalanceOpened(BalanceChanged):
    """What an import found. It is no row of the history, whose carried rows already lead to it."""

    def __init__(self, balance: Balance, change: int) -> None:
        super().__init__(balance, change, OPENING_BUSINESS)


class BalanceLocked(Event):
    """`amount` moved from available to locked, or back if it is negative."""

    def __init__(self, balance: Balance, amount: int) -> None:
        self.user = balance.user
        self.account = balance.account
        self.asset = balance.asset
        self.amount = amount


class OrderChanged(Event):
    """It also stands for a change in the book, and in what the order's user has frozen.

    One follows the deals of each order. `is_new` marks an order's first, which for one that never
    rests is its end.
    """

    def __init__(self, kind: int, order: Order, is_new: bool = False) -> None:
        self.kind = kind
        self.order = order.copy()
        self.is_new = is_new


class OrderAmended(Event):
    """It comes before the deals that the new terms make, and the `OrderChanged` after them."""

    def __init__(self, order: Order, amount: int, price: int, client_id: str) -> None:
        self.old_price = order.price
        self.old_client_id = order.client_id
        self.order = order.copy()
        self.order.amount, self.order.left = amount, amount - order.deal_stock
        self.order.price, self.order.client_id = price, client_id


class StopChanged(Event):
    """`order_id` is the order that a fired stop became, or 0 if that met a `refusal`."""

    def __init__(self, kind: int, stop: Stop, order_id: int, refusal: Refusal | None) -> None:
        self.refusal = refusal
        self.kind = kind
        self.stop = stop
        self.order_id = order_id


class PositionChanged(Event):
    """It also stands for a change in what its user, and its `house_user`, have frozen."""

    def __init__(self, position: Position) -> None:
        self.position = position.copy()


class PhaseChanged(Event):
    def __init__(self, market: Market) -> None:
        self.market = market
        self.phase = market.phase


class IndexPriced(Event):
    def __init__(self, name: str, price: int) -> None:
        self.name = name
        self.price = price


class KeyRevoked(Event):
    def __init__(self, key: ApiKey) -> None:
        self.key = key


class MetricRecorded(Event):
    def __init__(self, metric: RecordMetric) -> None:
        self.metric = metric


class MessageSent(Event):
    def __init__(self, command: SendMessage) -> None:
        self.user = command.user
        self.message = command.message
