"""The operation log: each successful write as its client sent it, with no id and no result."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from tapebook.engine.commands import CancelOrder, PutOrder, UpdateBalance
from tapebook.engine.money import POWERS, has_more_places, parse_decimal
from tapebook.engine.terms import LIMIT, MARKET
from tapebook.gateway.api.errors import RpcError
from tapebook.gateway.api.wire import decode, encode
from tapebook.tools.importing.viabtc.columns import Columns, microseconds
from tapebook.tools.importing.viabtc.database import Database
from tapebook.tools.importing.viabtc.findings import SourceError

TABLES = r"operlog_\d{8}"
ORDER_METHODS = ("limit_order", "market_order")
_PARAMS = {
    "update_balance": [int, str, str, int, str, dict],
    "limit_order": [int, str, int, str, str, str, str, str],
    "market_order": [int, str, int, str, str, str],
    "cancel_order": [int, str, int],
}
_WRAP = 2**32  # the original keeps a user and a side in 32 bits

Write = UpdateBalance | PutOrder | CancelOrder


class Operation(NamedTuple):
    """`time` was taken just after it was done."""

    id: int
    time: int
    table: str
    detail: bytes

    def __str__(self) -> str:
        return f"operation {self.id} in {self.table}"


def tail(log: Database, after: int) -> Iterator[Operation]:
    """Every operation past a slice, oldest first."""
    for due, operation in enumerate(_operations(log, f"`id` > {after}", False), after + 1):
        if operation.id < due:
            raise SourceError(f"the log is out of order: {operation} comes after {due - 1}")
        if operation.id > due:
            raise SourceError(
                f"the log has a gap: operations {due} to {operation.id - 1} are missing, and no "
                "slice holds what they did"
            )
        yield operation


def before(log: Database, through: int) -> Iterator[Operation]:
    """What is left of the operations that a slice holds, newest first."""
    return _operations(log, f"`id` <= {through}", True)


def _operations(log: Database, where: str, is_backwards: bool) -> Iterator[Operation]:
    for table in sorted(log.tables(TABLES), reverse=is_backwards):
        for number, time, detail in log.rows(
            table, "time detail", where, is_backwards=is_backwards
        ):
            try:
                yield Operation(int(number), microseconds(time), table, detail or b"")
            except ValueError as error:
                raise SourceError(f"{table}, row {int(number)}: {error}") from None


def call_of(operation: Operation, columns: Columns) -> tuple[str, list[Any]]:
    """Its method and parameters. Raises ValueError."""
    try:
        call = decode(columns.text(operation.detail).encode())
        method, params = call["method"], call["params"]
        if method not in _PARAMS:
            raise ValueError(f"the original server has no method {str(method)[:40]!r}")
        if list(map(type, params)) == _PARAMS[method]:
            return method, params
    except (RpcError, TypeError, KeyError):
        raise ValueError("it is not the JSON of a call") from None
    raise ValueError(f"its parameters are not those of {method}")


def write_of(method: str, params: list[Any], columns: Columns) -> Write:
    """The call as the live server took it. Raises ValueError."""
    user = params[0] % _WRAP
    if method == "update_balance":
        _, name, business, business_id, change, detail = params
        asset = columns.asset(name)
        places = asset.spec.prec_show or asset.prec  # to the original, 0 places means "don't cut"
        units = _cut(change, places) * POWERS[asset.prec - places]
        detail = {key: value for key, value in detail.items() if key != "id"}
        return UpdateBalance(user, 0, name, business, business_id, units, encode(detail))
    market = columns.market(params[1])
    if method == "cancel_order":
        return CancelOrder(user, market.name, params[2])
    is_limit = method == "limit_order"
    price, taker_fee, maker_fee = params[4:7] if is_limit else ("0", params[4], "0")
    return PutOrder(
        user=user,
        account=0,
        market=market.name,
        side=params[2] % _WRAP,
        type=LIMIT if is_limit else MARKET,
        amount=_cut(params[3], market.stock_prec),
        price=_cut(price, market.money_prec),
        taker_fee=_cut(taker_fee, market.fee_prec),
        maker_fee=_cut(maker_fee, market.fee_prec),
        source=params[-1],
    )


def _cut(text: str, prec: int) -> int:
    try:
        units = parse_decimal(text, prec)
    except ValueError as error:
        raise ValueError(f"{text[:40]!r} {error}") from None
    if prec == 0 and has_more_places(text, 0):
        raise ValueError(f"the original did not cut {text} to a precision of 0: raise that one")
    return units
