"""The views' records as the API shows them."""
# Compiled by mypyc.

from tapebook.engine.events import NO_BUSINESS_ID, TRADE_BUSINESS
from tapebook.engine.market import Market
from tapebook.engine.money import format_decimal
from tapebook.engine.state import State
from tapebook.gateway.api.backend.shapes import (
    Json,
    deal_json,
    fate_json,
    order_json,
    seconds,
    stop_json,
)
from tapebook.gateway.api.wire import decode
from tapebook.replay.views.balances import PastLeg, PastUpdate
from tapebook.replay.views.deals import PastDeal, PastFill
from tapebook.replay.views.orders import PastOrder
from tapebook.replay.views.stops import PastStop
from tapebook.replay.views.streams import Page


def records_json(page: Page, records: list[Json]) -> Json:
    return {"offset": page.offset, "limit": page.limit, "records": records}


def change_json(state: State, change: PastUpdate | PastLeg) -> Json:
    if isinstance(change, PastLeg):
        deal, own, business = change.fill.deal, change.fill.own, TRADE_BUSINESS
        rate = own.rate if change.is_fee else None
        detail = leg_detail(state.markets[deal.market], own.order_id, deal.price, deal.amount, rate)
    else:
        business = change.business
        detail = update_detail(change.detail.encode(), change.business_id)
    prec = state.ledger.assets[change.asset].prec
    return {
        "id": change.id,
        "time": seconds(change.time),
        "asset": change.asset,
        "business": business,
        "change": format_decimal(change.change, prec),
        "balance": format_decimal(change.total, prec),
        "detail": detail,
    }


def update_detail(given: bytes, business_id: int | str) -> Json:
    detail: Json = decode(given)
    if business_id != NO_BUSINESS_ID:
        detail["id"] = business_id
    return detail


def leg_detail(market: Market, order_id: int, price: int, amount: int, rate: int | None) -> Json:
    """Only a fee has a `rate`."""
    detail: Json = {
        "m": market.name,
        "i": order_id,
        "p": format_decimal(price, market.money_prec),
        "a": format_decimal(amount, market.stock_prec),
    }
    if rate is not None:
        detail["f"] = format_decimal(rate, market.fee_prec)
    return detail


def past_deal_json(market: Market, deal: PastDeal) -> Json:
    return deal_json(market, deal.id, deal.time, deal.side, deal.price, deal.amount)


def fill_json(state: State, fill: PastFill) -> Json:
    deal, own = fill.deal, fill.own
    market = state.markets[deal.market]
    return {
        "id": deal.id,
        "time": seconds(deal.time),
        "market": market.name,
        "user": own.user,
        "account": own.account,
        "order_id": own.order_id,
        "side": fill.side,
        "role": fill.role,
        "price": format_decimal(deal.price, market.money_prec),
        "amount": format_decimal(deal.amount, market.stock_prec),
        "deal": format_decimal(deal.amount * deal.price, market.deal_prec),
        "fee": format_decimal(own.fee, state.ledger.assets[own.fee_asset].prec),
        "fee_asset": own.fee_asset,
        "deal_user": fill.other.user,
        "deal_order_id": fill.other.order_id,
    }


def finished_json(past: PastOrder) -> Json:
    json = order_json(past.order)
    json["ftime"] = seconds(past.ftime)
    json.setdefault("end_reason", None)  # version 1 did not always leave a way to tell
    return json


def fired_json(past: PastStop) -> Json:
    json = stop_json(past.stop)
    json["ftime"] = seconds(past.ftime)
    return json | fate_json(past.order_id)
