"""What calls and subscriptions give. Times are seconds since 1970."""

from decimal import Decimal
from enum import IntEnum, IntFlag
from typing import Any, Literal

from msgspec import Struct

Level = tuple[Decimal, Decimal]  # price, amount


class Side(IntEnum):
    SELL = 1
    BUY = 2


class Option(IntFlag):
    FEE_IN_STOCK = 0x1
    FEE_IN_MONEY = 0x2
    NO_MINIMUM = 0x4
    IMMEDIATE_OR_CANCEL = 0x8
    FILL_OR_KILL = 0x10
    HIDDEN = 0x20
    POST_ONLY = 0x80
    SELF_TRADE_CANCELS_NEW = 0x100
    SELF_TRADE_CANCELS_RESTING = 0x200
    ON_FALL = 0x400
    ON_RISE = 0x800
    BACKED = 0x1000
    OTHER_UNIT = 0x2000


class Market(Struct, frozen=True):
    name: str
    stock: str
    money: str
    stock_prec: int
    money_prec: int
    fee_prec: int
    min_amount: Decimal
    phase: Literal["open", "call", "halted", "retired"]
    tick: Decimal | None = None
    step: Decimal | None = None
    min_value: Decimal | None = None
    open_orders_max: int | None = None
    self_trade: str = "allow"
    price_band: Decimal | None = None
    band_low: Decimal | None = None
    band_high: Decimal | None = None


class Balance(Struct, frozen=True):
    available: Decimal
    frozen: Decimal


class UserFees(Struct, frozen=True):
    market: str | None
    taker: Decimal
    maker: Decimal


class Standing(Struct, frozen=True):
    """`cancel_at` is when the user's dead man's switch is due."""

    suspended: bool
    fees: tuple[UserFees, ...]
    cancel_at: float | None


class BalanceChange(Struct, frozen=True):
    time: float
    asset: str
    business: str
    change: Decimal
    balance: Decimal
    detail: dict[str, Any]
    id: int = 0


class Order(Struct, frozen=True):
    """A market order's `price` is 0."""

    id: int
    user: int
    account: int
    market: str
    side: Side
    price: Decimal
    amount: Decimal
    left: Decimal
    deal_stock: Decimal
    deal_money: Decimal
    deal_fee: Decimal
    taker_fee: Decimal
    maker_fee: Decimal
    option: int
    source: str
    client_id: str
    ctime: float
    mtime: float
    end_reason: Literal["filled", "cancelled", "expired", "self_trade", "band"] | None = None


class Stop(Struct, frozen=True):
    """A stop-market's `price` is 0."""

    id: int
    user: int
    account: int
    market: str
    side: Side
    stop_price: Decimal
    price: Decimal
    amount: Decimal
    option: int
    client_id: str
    ctime: float


class Deal(Struct, frozen=True):
    """`type` is what the taker did."""

    id: int
    time: float
    type: Literal["buy", "sell"]
    price: Decimal
    amount: Decimal


class Fill(Struct, frozen=True):
    """A user's part in the deal `id`. `role` is 1 for the maker and 2 for the taker."""

    id: int
    time: float
    order_id: int
    side: Side
    role: int
    price: Decimal
    amount: Decimal
    deal: Decimal
    fee: Decimal


class Depth(Struct, frozen=True):
    """Best first. In a push it holds the changed levels, and the whole window's `checksum`."""

    asks: tuple[Level, ...] = ()
    bids: tuple[Level, ...] = ()
    last: Decimal = Decimal(0)
    checksum: int | None = None


class Kline(Struct, frozen=True, array_like=True):
    time: int
    open: Decimal
    close: Decimal
    high: Decimal
    low: Decimal
    volume: Decimal
    deal: Decimal
    market: str


class ApiKey(Struct, frozen=True):
    access_key: str
    secret_key: str
    token: str

    def __repr__(self) -> str:
        return f"ApiKey(access_key={self.access_key!r}, ...)"
