"""The common backend calls, typed. Each function only describes one: a client sends it."""

from collections.abc import Callable, Mapping, Sequence
from decimal import Decimal
from typing import Any

from msgspec import Raw

from tapebook.tools.client import records
from tapebook.tools.client.records import Order, Side
from tapebook.tools.client.wire import Call, plain, typed

__all__ = [
    "amend", "balance_history", "balances", "cancel", "cancel_after", "cancel_all", "cancel_stop",
    "clear_market", "create_key", "deals", "deals_since", "debit_locked", "depth", "fees", "fills",
    "house_transfer", "klines", "last_price", "lock", "markets", "open_orders", "proof",
    "proof_report", "publish_proof", "put_limit", "put_market", "put_stop", "raw", "resume",
    "retire_market", "set_fees", "standing", "suspend", "transfer", "unlock", "update_balance",
]  # fmt: skip

Amount = Decimal | int | str

_order = typed(Order)
_page = typed(dict[str, Raw])


def _nothing(json: bytes) -> None:
    return None


def _rows(row: Any) -> Callable[[bytes], Any]:
    return lambda json: typed(list[row])(_page(json)["records"])


def raw(method: str, *params: object) -> Call[Any]:
    """Any method. Its result is plain JSON, in which amounts are strings."""
    return Call(method, params, plain)


def update_balance(
    user: int,
    asset: str,
    change: Amount,
    *,
    business: str,
    business_id: int | str,
    detail: Mapping[str, object] | None = None,
    account: int = 0,
) -> Call[None]:
    """A deposit, or a withdrawal if `change` is negative. It succeeds once for a `business_id`."""
    params = (user, account, asset, business, business_id, change, dict(detail or {}))
    return Call("asset.update", params, _nothing)


def transfer(
    user: int,
    to_user: int,
    asset: str,
    amount: Amount,
    *,
    business: str,
    business_id: int | str,
    account: int = 0,
    to_account: int = 0,
) -> Call[None]:
    params = (user, account, to_user, to_account, asset, business, business_id, amount)
    return Call("asset.transfer", params, _nothing)


def lock(
    user: int,
    asset: str,
    amount: Amount,
    *,
    business: str,
    business_id: int | str,
    account: int = 0,
) -> Call[None]:
    return Call("asset.lock", (user, account, asset, business, business_id, amount), _nothing)


def unlock(
    user: int,
    asset: str,
    amount: Amount,
    *,
    business: str,
    business_id: int | str,
    account: int = 0,
) -> Call[None]:
    return Call("asset.unlock", (user, account, asset, business, business_id, amount), _nothing)


def debit_locked(
    user: int,
    asset: str,
    amount: Amount,
    *,
    business: str,
    business_id: int | str,
    detail: Mapping[str, object] | None = None,
    account: int = 0,
) -> Call[None]:
    """Ends a lock as a withdrawal. Of this and `unlock`, only one succeeds for a `business_id`."""
    params = (user, account, asset, business, business_id, amount, dict(detail or {}))
    return Call("asset.debit_locked", params, _nothing)


def house_transfer(
    user: int,
    asset: str,
    change: Amount,
    *,
    business: str,
    business_id: int | str,
    account: int = 0,
) -> Call[None]:
    """Pays the user from the house, or funds the house if `change` is negative."""
    params = (user, account, asset, business, business_id, change)
    return Call("asset.house_transfer", params, _nothing)


def set_fees(
    user: int, market: str | None, taker: Amount | None, maker: Amount | None
) -> Call[None]:
    """No market means all that have no rates of their own for the user. No rates removes them."""
    return Call("user.set_fees", (user, market, taker, maker), _nothing)


def suspend(user: int) -> Call[None]:
    return Call("user.suspend", (user,), _nothing)


def resume(user: int) -> Call[None]:
    return Call("user.resume", (user,), _nothing)


def standing(user: int) -> Call[records.Standing]:
    return Call("user.query", (user,), typed(records.Standing))


def balances(user: int, *, account: int = 0) -> Call[dict[str, records.Balance]]:
    return Call("asset.query", (user, account), typed(dict[str, records.Balance]))


def balance_history(
    user: int,
    asset: str = "",
    *,
    offset: int = 0,
    limit: int = 100,
    account: int = 0,
    before_id: int | None = None,
) -> Call[list[records.BalanceChange]]:
    """Newest first."""
    params = (user, account, asset, "", 0, 0, offset, limit, before_id)
    return Call("asset.history", params, _rows(records.BalanceChange))


def fees() -> Call[dict[str, Decimal]]:
    """The house's balances."""
    return Call("asset.fees", (), typed(dict[str, Decimal]))


def put_limit(
    user: int,
    market: str,
    side: Side,
    amount: Amount,
    price: Amount,
    *,
    taker_fee: Amount = 0,
    maker_fee: Amount = 0,
    option: int = 0,
    source: str = "",
    client_id: str = "",
    account: int = 0,
) -> Call[Order]:
    order = (user, account, market, side, amount, price, taker_fee, maker_fee)
    return Call("order.put_limit", (*order, source, None, None, option, client_id), _order)


def put_market(
    user: int,
    market: str,
    side: Side,
    amount: Amount,
    *,
    taker_fee: Amount = 0,
    option: int = 0,
    source: str = "",
    client_id: str = "",
    account: int = 0,
) -> Call[Order]:
    """`amount` is the stock to sell, or the money to spend. `Option.OTHER_UNIT` swaps them."""
    order = (user, account, market, side, amount, taker_fee)
    return Call("order.put_market", (*order, source, None, None, option, client_id), _order)


def put_stop(
    user: int,
    market: str,
    side: Side,
    amount: Amount,
    stop_price: Amount,
    price: Amount | None = None,
    *,
    taker_fee: Amount = 0,
    maker_fee: Amount = 0,
    option: int = 0,
    client_id: str = "",
    account: int = 0,
) -> Call[records.Stop]:
    """It becomes a limit order, or with no `price` a market order."""
    terms = (taker_fee,) if price is None else (price, taker_fee, maker_fee)
    params = (user, account, market, side, amount, stop_price, *terms, "", None, None, option)
    method = "order.put_stop_market" if price is None else "order.put_stop_limit"
    return Call(method, (*params, client_id), typed(records.Stop))


def cancel_stop(user: int, market: str, stop_id: int) -> Call[records.Stop]:
    return Call("order.cancel_stop", (user, market, stop_id), typed(records.Stop))


def amend(user: int, market: str, order_id: int, amount: Amount, price: Amount) -> Call[Order]:
    """`amount` is the new total."""
    return Call("order.amend", (user, market, order_id, amount, price), _order)


def cancel(user: int, market: str, order_id: int) -> Call[Order]:
    return Call("order.cancel", (user, market, order_id), _order)


def cancel_all(user: int, market: str, *, account: int = 0) -> Call[None]:
    return Call("order.cancel_all", (user, account, market), _nothing)


def cancel_after(user: int, seconds: int) -> Call[None]:
    """The dead man's switch. 0 disarms it."""
    return Call("order.cancel_after", (user, seconds), _nothing)


def clear_market(market: str) -> Call[None]:
    """Cancels everyone's orders and stops."""
    return Call("market.cancel_all", (market,), _nothing)


def retire_market(market: str) -> Call[None]:
    return Call("market.retire", (market,), _nothing)


def open_orders(
    user: int, market: str = "", *, offset: int = 0, limit: int = 100, account: int = 0
) -> Call[list[Order]]:
    """Newest first."""
    return Call("order.pending", (user, account, market, 0, offset, limit), _rows(Order))


def fills(
    user: int,
    market: str,
    *,
    offset: int = 0,
    limit: int = 100,
    account: int = 0,
    before_id: int | None = None,
) -> Call[list[records.Fill]]:
    """Newest first."""
    params = (user, account, market, 0, 0, 0, offset, limit, before_id)
    return Call("market.user_deals", params, _rows(records.Fill))


def markets() -> Call[list[records.Market]]:
    return Call("market.list", (), typed(list[records.Market]))


def last_price(market: str) -> Call[Decimal]:
    """0 before the first trade."""
    return Call("market.last", (market,), typed(Decimal))


def depth(market: str, *, limit: int = 20, interval: Amount = 0) -> Call[records.Depth]:
    return Call("order.depth", (market, limit, interval), typed(records.Depth))


def deals(market: str, *, limit: int = 100, last_id: int = 0) -> Call[list[records.Deal]]:
    """Newest first, with ids above `last_id`."""
    return Call("market.deals", (market, limit, last_id), typed(list[records.Deal]))


def deals_since(market: str, last_id: int, *, limit: int = 100) -> Call[list[records.Deal]]:
    """The oldest above `last_id`, oldest first."""
    return Call("market.deals_since", (market, limit, last_id), typed(list[records.Deal]))


def klines(market: str, start: int, end: int, interval: int) -> Call[list[records.Kline]]:
    return Call("market.kline", (market, start, end, interval), typed(list[records.Kline]))


def create_key(user: int, permissions: Sequence[str] = ("read", "trade")) -> Call[records.ApiKey]:
    return Call("apikey.create", (user, list(permissions)), typed(records.ApiKey))


def publish_proof() -> Call[int]:
    """Asks for a proof of liabilities, and gives its sequence."""
    return Call("proof.publish", (), lambda json: typed(dict[str, int])(json)["sequence"])


def proof_report(sequence: int | None = None) -> Call[dict[str, Any]]:
    """As plain JSON, to be passed on unchanged: a `Decimal` could lose the signed spelling."""
    return Call("proof.report", (sequence,), plain)


def proof(user: int, sequence: int | None = None) -> Call[dict[str, Any]]:
    """As plain JSON, for the user to check against `proof_report` of the same sequence."""
    return Call("proof.get", (user, sequence), plain)
