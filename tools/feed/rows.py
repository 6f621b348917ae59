"""Events as rows of the SQL tables, which hold what the history API holds."""

from sqlalchemy import Table

from tapebook.engine import events as e
from tapebook.engine.market import Order
from tapebook.engine.money import format_decimal
from tapebook.engine.state import State
from tapebook.engine.terms import ASK
from tapebook.gateway.api.backend.history_shapes import leg_detail, update_detail
from tapebook.gateway.api.backend.shapes import Json, order_json
from tapebook.gateway.api.wire import encode
from tapebook.replay.moments import utc_time
from tapebook.tools.feed.schema import party_json
from tapebook.tools.feed.tables import BALANCE_CHANGES, DEALS, ORDERS


def add_rows(state: State, events: list[e.Event], rows: list[tuple[Table, Json]]) -> None:
    """A column that a row does not name is NULL."""
    now = utc_time(state.time)
    legs: list[Json] = []
    for place, event in enumerate(events):
        time = now
        if isinstance(event, e.Carried):
            time, event = utc_time(event.time), event.event
        if isinstance(event, e.BalanceTraded):
            table, row = BALANCE_CHANGES, _leg(event)
            legs.append(row)
        elif isinstance(event, e.BalanceUpdated):
            table, row = BALANCE_CHANGES, _update(event)
        elif isinstance(event, e.Deal):
            table, row = DEALS, _deal(event)
            while legs:  # a deal follows its legs
                legs.pop()["deal_id"] = event.id
        elif (
            isinstance(event, e.OrderChanged)
            and event.kind == e.FINISHED
            and event.order.deal_stock
        ):
            table, row = ORDERS, _order(event.order)
        else:
            continue
        row |= {"sequence": state.sequence, "place": place}
        row["ftime" if table is ORDERS else "time"] = time
        rows.append((table, row))


def _change(event: e.BalanceChanged, detail: Json) -> Json:
    return {
        "user_id": event.user,
        "account": event.account,
        "asset": event.asset.name,
        "business": event.business,
        "change": format_decimal(event.change, event.asset.prec),
        "balance": format_decimal(event.total, event.asset.prec),
        "detail": encode(detail).decode(),
    }


def _leg(event: e.BalanceTraded) -> Json:
    fill = event.fill
    rate = fill.rate if event.is_fee else None
    return _change(
        event, leg_detail(fill.trader.market, fill.order_id, fill.price, fill.amount, rate)
    )


def _update(event: e.BalanceUpdated) -> Json:
    detail = update_detail(event.detail, event.business_id)
    return _change(event, detail) | {"business_id": str(event.business_id) or None}


def _deal(deal: e.Deal) -> Json:
    market = deal.market
    row: Json = {
        "id": deal.id,
        "market": market.name,
        "side": deal.side,
        "price": format_decimal(deal.price, market.money_prec),
        "amount": format_decimal(deal.amount, market.stock_prec),
    }
    if deal.taker is not None and deal.maker is not None:
        row["deal"] = format_decimal(deal.amount * deal.price, market.deal_prec)
        for fill in (deal.taker, deal.maker):
            side = "ask" if fill.side == ASK else "bid"
            row |= {
                f"{side}_{name}": value for name, value in _with_user_id(party_json(fill)).items()
            }
    return row


def _order(order: Order) -> Json:
    times = {"ctime": utc_time(order.ctime), "mtime": utc_time(order.mtime)}
    return _with_user_id(order_json(order)) | times


def _with_user_id(json: Json) -> Json:
    """In PostgreSQL, `SELECT user` would give the name of whoever asks."""
    json["user_id"] = json.pop("user")
    return json
