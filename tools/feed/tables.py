"""The SQL tables, with types that keep every digit in each kind of database."""

from decimal import Decimal
from typing import Any

from sqlalchemy import (
    BigInteger,
    Column,
    DateTime,
    Dialect,
    Index,
    Integer,
    MetaData,
    Numeric,
    SmallInteger,
    String,
    Table,
    Text,
    TypeDecorator,
)
from sqlalchemy.dialects import mysql
from sqlalchemy.types import TypeEngine

from tapebook.engine.money import PREC_MAX

MYSQL = ("mysql", "mariadb")
_MYSQL_DIGITS = 65
_TEXT_DIGITS = 100


class _Amount(TypeDecorator[str]):
    """Decimal text. It stays text where NUMERIC may be a float, as in SQLite, or too narrow."""

    impl = String
    cache_ok = True

    def load_dialect_impl(self, dialect: Dialect) -> TypeEngine[Any]:
        if dialect.name in MYSQL:
            return Numeric(_MYSQL_DIGITS, PREC_MAX)
        return Numeric() if dialect.name == "postgresql" else String(_TEXT_DIGITS)

    def process_bind_param(self, value: str | None, dialect: Dialect) -> Decimal | str | None:
        is_numeric = dialect.name == "postgresql" or dialect.name in MYSQL
        return Decimal(value) if is_numeric and value is not None else value


class _Words(TypeDecorator[str]):
    """A short text. PostgreSQL cannot hold NUL, and gets the symbol for it, U+2400."""

    impl = String(255)
    cache_ok = True

    def process_bind_param(self, value: str | None, dialect: Dialect) -> str | None:
        return value.replace("\0", "\u2400") if value and dialect.name == "postgresql" else value


_TIME = DateTime(timezone=True).with_variant(mysql.DATETIME(fsp=6), *MYSQL)
_METADATA = MetaData()


def _columns(kind: Any, names: str, *, nullable: bool = False) -> list[Column[Any]]:
    return [Column(name, kind, nullable=nullable) for name in names.split()]


def _key(kind: Any, names: str) -> list[Column[Any]]:
    return [Column(name, kind, primary_key=True, autoincrement=False) for name in names.split()]


def _table(name: str, *columns: Column[Any], indexes: tuple[str, ...] = ()) -> Table:
    # MySQL's defaults may have no transactions, no emoji, or take BTC and btc for one name.
    wanted = {"engine": "InnoDB", "charset": "utf8mb4", "collate": "utf8mb4_bin"}
    options: dict[str, Any] = {f"{kind}_{key}": wanted[key] for kind in MYSQL for key in wanted}
    made = [Index(f"{name}_by_{each.replace(' ', '_')}", *each.split()) for each in indexes]
    return Table(name, _METADATA, *columns, *made, **options)


def _party(side: str) -> list[Column[Any]]:
    return [
        *_columns(BigInteger, f"{side}_user_id {side}_account {side}_order_id", nullable=True),
        *_columns(_Amount, f"{side}_fee", nullable=True),
        *_columns(_Words, f"{side}_fee_asset", nullable=True),
    ]


POSITION = _table(
    "tapebook_position",
    *_key(Integer, "id"),
    *_columns(Integer, "version"),
    *_columns(String(64), "journal"),
    *_columns(BigInteger, "sequence"),
    *_columns(String(64), "head"),
)
DEALS = _table(
    "deals",
    *_key(BigInteger, "id"),
    *_columns(BigInteger, "sequence place"),
    *_columns(_TIME, "time"),
    *_columns(_Words, "market"),
    *_columns(SmallInteger, "side"),
    *_columns(_Amount, "price amount"),
    *_columns(_Amount, "deal", nullable=True),
    *_party("ask"),
    *_party("bid"),
    indexes=(
        *("sequence", "time", "market time"),
        *("ask_user_id time", "bid_user_id time", "ask_order_id", "bid_order_id"),
    ),
)
ORDERS = _table(
    "orders",
    *_key(BigInteger, "id"),
    *_columns(BigInteger, "sequence place"),
    *_columns(_TIME, "ctime mtime ftime"),
    *_columns(BigInteger, "user_id account"),
    *_columns(_Words, "market source client_id"),
    *_columns(SmallInteger, "type side"),
    *_columns(BigInteger, "option"),
    *_columns(_Amount, "price amount left taker_fee maker_fee deal_stock deal_money deal_fee"),
    *_columns(_Words, "fee_asset", nullable=True),
    *_columns(_Amount, "fee_discount asset_fee"),
    *_columns(_Words, "end_reason", nullable=True),
    indexes=("sequence", "user_id ctime", "market ctime"),
)
BALANCE_CHANGES = _table(
    "balance_changes",
    *_key(BigInteger, "sequence place"),
    *_columns(_TIME, "time"),
    *_columns(BigInteger, "user_id account"),
    *_columns(_Words, "asset business"),
    *_columns(_Words, "business_id", nullable=True),
    *_columns(BigInteger, "deal_id", nullable=True),
    *_columns(_Amount, "change balance"),
    *_columns(Text, "detail"),
    indexes=("time", "user_id asset time", "business time"),
)
HISTORY = (DEALS, ORDERS, BALANCE_CHANGES)
