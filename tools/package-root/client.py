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
    ConnectionFailed,
    InternalError,
    InvalidArgument,
    MarketNotOpen,
    MethodNotFound,
    NotAuthorized,
    NotFilled,
    OrderNotFound,
    RateLimited,
    Refused,
    RepeatUpdate,
    Unavailable,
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
)
from tapebook.tools.client.signed import SignedClient, signed_url
from tapebook.tools.client.wire import Call

__all__ = [
    "AmountTooSmall", "ApiKey", "AsyncClient", "Balance", "BalanceChange", "BalanceNotEnough",
    "BookMismatch", "Call", "CallError", "Client", "ClientError", "ConnectionFailed", "Deal",
    "Depth", "Feed", "Fill", "InternalError", "InvalidArgument", "Kline", "Market", "MarketNotOpen",
    "MethodNotFound", "NotAuthorized", "NotFilled", "Option", "Order", "OrderBook", "OrderNotFound",
    "RateLimited", "Refused", "RepeatUpdate", "Side", "SignedClient", "Unavailable", "Update",
    "WouldCross", "calls", "open_feed", "signed_url",
]  # fmt: skip
