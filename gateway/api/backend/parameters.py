"""The parameters that several methods share."""

import re
from typing import Any

from tapebook.engine.contracts.records import Contract
from tapebook.engine.state import Index
from tapebook.engine.terms import ASK, BID, BOTH_SIDES, DISCOUNT_PREC, ID_MAX, NO_DISCOUNT
from tapebook.gateway.api import params as p
from tapebook.gateway.api.errors import quoted
from tapebook.gateway.api.params import Param

PAGE_ROWS_MAX = 1_000
NAMES_MAX = 1_000
DETAIL_BYTES_MAX = 16_384
BUSINESS_ID_LENGTH_MAX = 128

_BUSINESS_ID = re.compile(rf"[ -~]{{1,{BUSINESS_ID_LENGTH_MAX}}}")
_PLAIN_INTEGER = re.compile(r"0|-?[1-9][0-9]*")
_CLIENT_ID = re.compile(r"[A-Za-z0-9_-]{0,32}")
_SIGNED_64_BITS = p.Integer(-ID_MAX - 1, ID_MAX, "a signed 64-bit integer")
COUNT = p.Integer(0, ID_MAX, "an integer from 0 to 2^63-1")


def any_of(param: Param) -> Param:
    """All the remaining parameters of a call, each of this one's kind."""
    return Param(param.name, p.ListOf(param.kind, 0, NAMES_MAX), note="none means all", rest=True)


def _index(value: Any, scope: p.Scope) -> Index:
    if not isinstance(value, str):
        raise INDEX.kind.mismatch()
    if value not in scope.state.indexes:
        raise ValueError(f"{quoted(value)} is not an index")
    return scope.state.indexes[value]


def _contract(value: Any, scope: p.Scope) -> Contract:
    if not isinstance(value, str):
        raise CONTRACT.kind.mismatch()
    contract = scope.state.contracts.get(value)
    if contract is None:
        raise ValueError(f"{quoted(value)} is not a contract")
    scope.asset = contract.asset
    return contract


def _client_id(value: Any, scope: p.Scope) -> str:
    if not isinstance(value, str) or not _CLIENT_ID.fullmatch(value):
        raise CLIENT_ID.kind.mismatch()
    return value


def _business_id(value: Any, scope: p.Scope) -> int | str:
    if isinstance(value, str) and _BUSINESS_ID.fullmatch(value):
        is_number = _PLAIN_INTEGER.fullmatch(value) and -ID_MAX - 1 <= int(value) <= ID_MAX
        return int(value) if is_number else value
    if type(value) is not int or not -ID_MAX - 1 <= value <= ID_MAX:
        raise BUSINESS_ID.kind.mismatch()
    return value


USER = Param("user_id", COUNT)
ACCOUNT = Param("account", p.Account(or_all=False))
ACCOUNT_OR_ALL = Param("account", p.Account(or_all=True))
ASSET = Param("asset", p.AssetName())
ASSETS = any_of(ASSET)
BUSINESS = Param("business", p.Text(30))
BUSINESS_NUMBER = Param("business_id", _SIGNED_64_BITS)
BUSINESS_ID = Param(
    "business_id",
    p.Custom(
        f"a 64-bit integer, or 1 to {BUSINESS_ID_LENGTH_MAX} printable ASCII characters",
        _business_id,
    ),
    note='`"7"` is 7',
)
DETAIL = Param("detail", p.JsonObject(DETAIL_BYTES_MAX), b"{}", "shown in the history")

INDEX = Param("name", p.Custom("an index's name", _index))
CONTRACT = Param("contract", p.Custom("a contract's name, such as `btcusdt`", _contract))

MARKET = Param("market", p.MarketName())
MARKETS = any_of(MARKET)
MARKET_OR_ALL = MARKET.optional(None, "null means all")
SIDE = Param("side", p.Integer(ASK, BID, "1 (sell) or 2 (buy)"))
SIDE_OR_BOTH = Param("side", p.Integer(BOTH_SIDES, BID, "0 (both), 1 (sell) or 2 (buy)"), 0)
ORDER_ID = Param("order_id", _SIGNED_64_BITS)
AMOUNT = Param("amount", p.Decimal(p.stock_prec, "`stock_prec`", p.POSITIVE))
MARKET_AMOUNT = Param(
    "amount", p.MarketAmount(), note="stock to sell or money to spend; 0x2000 swaps them"
)
PRICE = Param("price", p.Decimal(p.money_prec, "`money_prec`", p.POSITIVE))
TAKER_FEE = Param("taker_fee_rate", p.Decimal(p.fee_prec, "`fee_prec`", p.RATE))
MAKER_FEE = TAKER_FEE.named("maker_fee_rate")
SOURCE = Param("source", p.Text(30), "")
CLIENT_ID = Param("client_id", p.Custom("up to 32 of `A-Za-z0-9_-`", _client_id), "")
_DISCOUNT = p.Decimal(lambda scope: DISCOUNT_PREC, f"{DISCOUNT_PREC} places", p.FRACTION)
ORDER_EXTRAS = (
    SOURCE,
    Param("fee_asset", ASSET.kind, None, "pay fees in this asset"),
    Param("fee_discount", _DISCOUNT, NO_DISCOUNT, "multiplies a fee paid in `fee_asset`"),
    Param("option", p.Integer(0, 2**31, "a sum of option bits"), 0),
    CLIENT_ID,
)

OFFSET = Param("offset", COUNT)
LIMIT = Param("limit", p.Integer(0, PAGE_ROWS_MAX))
BEFORE_ID = Param("before_id", COUNT, None, "only ids below it; 0 starts at the newest")
INTERVAL = Param(
    "interval",
    p.Decimal(p.money_prec, "`money_prec`", p.NOT_NEGATIVE, p.ALWAYS_CUT),
    0,
    "0 merges nothing",
)
