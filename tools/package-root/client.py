"""The Python client of tapebook: the backend API, subscriptions, and the signed API."""

from tapebook.tools.client import calls
from tapebook.tools.client.backend import AsyncClient, Client
from tapebook.tools.client.book import OrderBook
from tapebook.tools.client.errors import (
    AmountTooSmall,
    BalanceNotEnough,
    BookMismatch,
    CallError,
    ClientError,
    ClientIdTaken,
    ConnectionFailed,
    InternalError,
    InvalidArgument,
    InvalidStopPrice,
    MarketNotOpen,
    MethodNotFound,
    NotAuthorized,
    NotFilled,
    OrderNotFound,
    OutOfBand,
    RateLimited,
    Refused,
    RepeatUpdate,
    TooManyOrders,
    Unavailable,
    UserSuspended,
    WouldCross,
)
from tapebook.tools.client.feed import Feed, Update, open_feed
from tapebook.tools.client.records import (
    ApiKey,
    Balance,
    BalanceChange,
    Deal,
    Depth,
    Fill,
    Kline,
    Market,
    Option,
    Order,
    Side,
    Standing,
    Stop,
    UserFees,
)
from tapebook.tools.client.signed import SignedClient, signed_url
from tapebook.tools.client.wire import Call

__all__ = [
    "AmountTooSmall", "ApiKey", "AsyncClient", "Balance", "BalanceChange", "BalanceNotEnough",
    "BookMismatch", "Call", "CallError", "Client", "ClientError", "ClientIdTaken",
    "ConnectionFailed", "Deal", "Depth", "Feed", "Fill", "InternalError", "InvalidArgument",
    "InvalidStopPrice", "Kline", "Market", "MarketNotOpen", "MethodNotFound", "NotAuthorized",
    "NotFilled", "Option", "Order", "OrderBook", "OrderNotFound", "OutOfBand", "RateLimited",
    "Refused", "RepeatUpdate", "Side", "SignedClient", "Standing", "Stop", "TooManyOrders",
    "Unavailable", "Update", "UserFees", "UserSuspended", "WouldCross", "calls", "open_feed",
    "signed_url",
]  # fmt: skip
