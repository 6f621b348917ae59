"""The commands of an import, and their rows. All is on account 0, and times are microseconds."""

from typing import Final, NamedTuple

ROWS_MAX: Final = 256


class BalanceRow(NamedTuple):
    """`total` includes what the user's open orders will freeze."""

    user: int
    asset: str
    total: int


class MarkRow(NamedTuple):
    """An `UpdateBalance` that has been done."""

    user: int
    asset: str
    business: str
    business_id: int


class OrderRow(NamedTuple):
    """A market buy's `amount` is in deal units. An order that has ended did so at `mtime`."""

    id: int
    user: int
    market: str
    side: int
    type: int
    price: int
    amount: int
    taker_fee: int
    maker_fee: int
    source: str
    ctime: int
    mtime: int
    deal_stock: int
    deal_money: int
    deal_fee: int


class DealRow(NamedTuple):
    """`side` is the taker's. The seller's fee is in money, and the buyer's in stock."""

    id: int
    time: int
    market: str
    side: int
    price: int
    amount: int
    ask_user: int
    ask_order: int
    ask_rate: int
    ask_fee: int
    bid_user: int
    bid_order: int
    bid_rate: int
    bid_fee: int


class ChangeRow(NamedTuple):
    """`detail` is a JSON object, and `total` the whole balance afterwards."""

    time: int
    user: int
    asset: str
    business: str
    business_id: int | str  # NO_BUSINESS_ID on a leg of a fill
    change: int
    total: int
    detail: str


class BeginImport(NamedTuple):
    """`origin` says, for people, where it all came from."""

    origin: str


class CarryBalances(NamedTuple):
    rows: tuple[BalanceRow, ...]


class CarryMarks(NamedTuple):
    rows: tuple[MarkRow, ...]


class CarryOpenOrders(NamedTuple):
    """They come by rising id, which is their order at each price."""

    rows: tuple[OrderRow, ...]


class CarryDeals(NamedTuple):
    """They come by rising id."""

    rows: tuple[DealRow, ...]


class CarryEndedOrders(NamedTuple):
    """They come in the order in which they ended."""

    rows: tuple[OrderRow, ...]


class CarryChanges(NamedTuple):
    """They come oldest first."""

    rows: tuple[ChangeRow, ...]


class EndImport(NamedTuple):
    last_order_id: int
    last_deal_id: int
    last_prices: tuple[tuple[str, int], ...]
