"""A user's balances, orders and fills"""

from bisect import bisect_left

from tapebook.engine.accounts.keys import READ
from tapebook.engine.accounts.ledger import Balance
from tapebook.engine.accounts.users import public_rates
from tapebook.engine.market import Market
from tapebook.engine.money import POWERS
from tapebook.engine.queries import open_entries_of, order_count_of
from tapebook.engine.state import State
from tapebook.engine.terms import BID, ID_MAX, MAKER
from tapebook.gateway.api.backend.history import whole_deals
from tapebook.gateway.api.backend.shapes import Json, milliseconds
from tapebook.gateway.api.binance import BINANCE, errors
from tapebook.gateway.api.binance.parameters import (
    END,
    FROM_ID,
    LIMIT,
    ORDER_ID,
    ORIGINAL_ID,
    START,
    SYMBOL,
    flag,
    window_of,
)
from tapebook.gateway.api.binance.shapes import (
    NO_LIST,
    ZERO,
    client_id_of,
    decimal,
    made_up_for,
    order_json,
)
from tapebook.gateway.api.methods import Source, page_weight
from tapebook.gateway.api.public.orders import find_order, listed_live
from tapebook.gateway.api.signed.symbols import listed_markets
from tapebook.replay.views.deals import PastFill
from tapebook.replay.views.rows import Window
from tapebook.replay.views.streams import Owner, Page

_NO_RATES: Json = dict.fromkeys(("maker", "taker", "buyer", "seller"), ZERO)


def _balances(state: State, user: int) -> list[Balance]:
    ledger = state.ledger
    return [ledger.peek(user, 0, each) for each in ledger.assets.values() if each.has_account(0)]


def amounts_of(balance: Balance) -> tuple[str, str]:
    """What is free, and what is not."""
    prec = balance.asset.prec
    return decimal(balance.available, prec), decimal(balance.frozen + balance.locked, prec)


def _rates_json(state: State, market: Market, user: int) -> Json:
    taker, maker = public_rates(state, market, user)
    return _NO_RATES | {
        "maker": decimal(maker, market.fee_prec),
        "taker": decimal(taker, market.fee_prec),
    }


def commission_json(state: State, market: Market, user: int, suffix: str = "") -> Json:
    return {
        f"standardCommission{suffix}": _rates_json(state, market, user),
        f"specialCommission{suffix}": _NO_RATES,
        f"taxCommission{suffix}": _NO_RATES,
        "discount": {
            "enabledForAccount": False,
            "enabledForSymbol": False,
            "discountAsset": None,
            "discount": ZERO,
        },
    }


@BINANCE.query(
    "account.status", flag("omitZeroBalances"), routes=("GET /api/v3/account",), permission=READ
)
def account(source: Source, user: int, omits_zeros: bool) -> Json:
    """The balances. `locked` has what orders, positions and withdrawals hold. The rates are those
    of the first symbol."""
    state = source.state
    first = next(iter(listed_markets(state)), None)
    taker, maker = (
        (0, 0)
        if first is None
        else (10_000 * each // POWERS[first.fee_prec] for each in public_rates(state, first, user))
    )
    return {
        "makerCommission": maker,
        "takerCommission": taker,
        "buyerCommission": 0,
        "sellerCommission": 0,
        "commissionRates": _NO_RATES if first is None else _rates_json(state, first, user),
        "canTrade": user not in state.suspended,
        **dict.fromkeys(
            ("canWithdraw", "canDeposit", "brokered", "requireSelfTradePrevention", "preventSor"),
            False,
        ),
        "updateTime": milliseconds(state.time),
        "accountType": "SPOT",
        "balances": [
            dict(
                zip(("asset", "free", "locked"), (each.asset.name, *amounts_of(each)), strict=True)
            )
            for each in _balances(state, user)
            if each.total() or not omits_zeros
        ],
        "permissions": ["SPOT"],
        "uid": user,
    }


@BINANCE.query(
    "account.commission", SYMBOL, routes=("GET /api/v3/account/commission",), permission=READ
)
def commission(source: Source, user: int, market: Market) -> Json:
    """The user's rates in a market."""
    return {"symbol": market.name, **commission_json(source.state, market, user)}


@BINANCE.query(
    "asset.tradeFee",
    SYMBOL.optional(None),
    routes=("GET /sapi/v1/asset/tradeFee",),
    permission=READ,
)
def trade_fee(source: Source, user: int, market: Market | None) -> list[Json]:
    """The user's rates in each market."""
    return [
        {"symbol": each.name, "makerCommission": rates["maker"], "takerCommission": rates["taker"]}
        for each in (listed_markets(source.state) if market is None else [market])
        for rates in [_rates_json(source.state, each, user)]
    ]


@BINANCE.query("capital.config", routes=("GET /sapi/v1/capital/config/getall",), permission=READ)
def coins(source: Source, user: int) -> list[Json]:
    """The assets and their balances. None has a network, since money moves by other ways."""
    return [
        {
            "coin": each.asset.name,
            "name": each.asset.name,
            **dict(zip(("free", "locked"), amounts_of(each), strict=True)),
            **dict.fromkeys(("freeze", "withdrawing", "ipoing", "ipoable", "storage"), ZERO),
            **dict.fromkeys(("depositAllEnable", "withdrawAllEnable", "isLegalMoney"), False),
            "trading": True,
            "networkList": [],
        }
        for each in _balances(source.state, user)
    ]


def _open_weight(state: State, user: int, market: Market | None) -> int:
    total = order_count_of(state, user) + len(state.stops_by_user.get(user, ()))
    return page_weight(total, total, 0, total)


@BINANCE.query(
    "openOrders.status", SYMBOL.optional(None), routes=("GET /api/v3/openOrders",), permission=READ,
    weight=_open_weight,
)  # fmt: skip
def open_orders(source: Source, user: int, market: Market | None) -> list[Json]:
    """All that are open, stops too, lowest id first."""
    found = sorted(open_entries_of(source.state, user, 0, market), key=lambda each: each.id)
    return [order_json(listed_live(each, source.state)) for each in found]


def _ids_named(source: Source, user: int, market: Market, client_id: str) -> list[int]:
    """The likeliest first. Only the engine knows the ids of a day before the views had them."""
    ids = source.state.client_ids
    remembered = ids.recent.get((user, client_id))
    return [
        *(each.id for each in reversed(ids.all_open((user, client_id)))),
        source.views.signed_orders.last_named(user, market.name, client_id),
        0 if remembered is None else remembered.id,
        made_up_for(client_id),
    ]


@BINANCE.history(
    "order.status", SYMBOL, ORDER_ID, ORIGINAL_ID, routes=("GET /api/v3/order",), permission=READ
)
def order_status(
    source: Source, user: int, market: Market, order_id: int | None, client_id: str
) -> Json:
    """An order, open or not. A client id gives the open one, or else the last that ended."""
    if order_id is None and not client_id:
        raise errors.missing_both(ORIGINAL_ID.name, ORDER_ID.name)
    for each in _ids_named(source, user, market, client_id) if order_id is None else [order_id]:
        entry = find_order(source, user, each, follows=False)
        is_here = entry is not None and entry.order.trader.market is market
        if (
            entry is not None
            and is_here
            and client_id in ("", client_id_of(each, entry.order.client_id))
        ):
            return order_json(entry)
    raise errors.failure(errors.NO_SUCH_ORDER, "the user has no such order in this market")


@BINANCE.history(
    "allOrders",
    SYMBOL,
    ORDER_ID,
    START,
    END,
    LIMIT,
    routes=("GET /api/v3/allOrders",),
    permission=READ,
)
def all_orders(
    source: Source,
    user: int,
    market: Market,
    from_id: int | None,
    start: int | None,
    end: int | None,
    limit: int,
) -> list[Json]:
    """Open and ended orders, by the time of placing."""
    views, owner, window = (
        source.views,
        Owner(user, 0, market.name),
        window_of(from_id, start, end, limit),
    )
    ids = views.orders.ids_along(owner, window) + views.signed_orders.ids_along(owner, window)
    ids += [
        each.id
        for each in open_entries_of(source.state, user, 0, market)
        if each.id >= window.from_id
        and window.period.start <= each.ctime < (window.period.end or ID_MAX)
    ]
    found = (find_order(source, user, each) for each in window.cut(sorted(ids)))
    return [order_json(each) for each in found if each is not None]


def _fills_of_order(
    source: Source, user: int, market: Market, order_id: int, window: Window
) -> list[PastFill]:
    deals = source.views.deals
    low, high = deals.ids_in(window)
    numbers = source.views.orders.fill_numbers(order_id, Page(0, ID_MAX), high)[::-1]
    fills = map(deals.fill, window.cut(numbers[bisect_left(numbers, 2 * low) :]))
    return [
        each
        for each in fills
        if (each.own.user, each.own.account, each.deal.market) == (user, 0, market.name)
    ]


@BINANCE.history(
    "myTrades",
    SYMBOL,
    ORDER_ID,
    FROM_ID,
    START,
    END,
    LIMIT,
    routes=("GET /api/v3/myTrades",),
    permission=READ,
)
def my_trades(
    source: Source, user: int, market: Market, order_id: int | None, from_id: int | None,
    start: int | None, end: int | None, limit: int,
) -> list[Json]:  # fmt: skip
    """The user's fills. A trade with oneself is two rows with one id, and no page parts them."""
    window = window_of(from_id, start, end, limit + 1)
    if order_id is None:
        fills = source.views.deals.along_owner(Owner(user, 0, market.name), window)
    else:
        fills = _fills_of_order(source, user, market, order_id, window)
    fills = whole_deals(fills, limit) if window.is_first else whole_deals(fills[::-1], limit)[::-1]
    return [
        {
            "symbol": market.name,
            "id": deal.id,
            "orderId": own.order_id,
            "orderListId": NO_LIST,
            "price": decimal(deal.price, market.money_prec),
            "qty": decimal(deal.amount, market.stock_prec),
            "quoteQty": decimal(deal.price * deal.amount, market.deal_prec),
            "commission": decimal(own.fee, source.state.ledger.assets[own.fee_asset].prec),
            "commissionAsset": own.fee_asset,
            "time": milliseconds(deal.time),
            "isBuyer": side == BID,
            "isMaker": role == MAKER,
            "isBestMatch": True,
        }
        for deal, side, role, own, _ in fills
    ]
