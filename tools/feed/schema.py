"""Events as the lines that docs/feed.md promises. Within a version, members are only added."""
# Compiled by mypyc.

from typing import Final

from msgspec import Raw

from tapebook.engine import events as e
from tapebook.engine.money import format_decimal
from tapebook.engine.state import State
from tapebook.gateway.api.backend.shapes import Json, order_json, seconds
from tapebook.gateway.api.inspection.effects import ORDER_EVENTS, event_json

VERSION: Final = 1


def add_lines(state: State, events: list[e.Event], lines: list[Json]) -> None:
    """Trading makes five events an order, so those fill their line in place."""
    time = seconds(state.time)
    legs: list[Json] = []
    for place, event in enumerate(events):
        line: Json = {"version": VERSION, "sequence": state.sequence, "place": place, "time": time}
        if isinstance(event, e.Carried):
            line["time"], line["carried"] = seconds(event.time), True
            event = event.event
        if isinstance(event, e.BalanceTraded):
            _add_balance(line, event)
            line["order_id"] = event.fill.order_id
            line["is_fee"] = event.is_fee
            legs.append(line)
        elif isinstance(event, e.OrderChanged):
            line["event"] = ORDER_EVENTS[event.kind]
            line.update(order_json(event.order))
        elif isinstance(event, e.Deal):
            _add_deal(line, event)
            for leg in legs:  # a deal follows its legs
                leg["deal_id"] = event.id
            legs.clear()
        else:
            _add_rare(line, event)
        lines.append(line)


def _add_balance(line: Json, event: e.BalanceChanged) -> None:
    asset = event.asset
    line["event"] = "balance"
    line["user"] = event.user
    line["account"] = event.account
    line["asset"] = asset.name
    line["business"] = event.business
    line["change"] = format_decimal(event.change, asset.prec)
    line["balance"] = format_decimal(event.total, asset.prec)


def _add_deal(line: Json, deal: e.Deal) -> None:
    market, taker, maker = deal.market, deal.taker, deal.maker
    line["event"] = "self_deal" if taker is None else "deal"
    line["id"] = deal.id
    line["market"] = market.name
    line["side"] = deal.side
    line["price"] = format_decimal(deal.price, market.money_prec)
    line["amount"] = format_decimal(deal.amount, market.stock_prec)
    if taker is not None and maker is not None:
        line["deal"] = format_decimal(deal.amount * deal.price, market.deal_prec)
        line["stock"] = market.stock.name
        line["money"] = market.money.name
        line["taker"] = party_json(taker)
        line["maker"] = party_json(maker)


def party_json(fill: e.Fill) -> Json:
    return {
        "user": fill.trader.user,
        "account": fill.trader.account,
        "order_id": fill.order_id,
        "fee": format_decimal(fill.fee, fill.fee_asset.prec),
        "fee_asset": fill.fee_asset.name,
    }


def _add_rare(line: Json, event: e.Event) -> None:
    if isinstance(event, e.BalanceUpdated):
        _add_balance(line, event)
        if event.business_id != e.NO_BUSINESS_ID:
            line["business_id"] = event.business_id
        line["detail"] = Raw(event.detail)
    elif isinstance(event, e.KeyRevoked):
        # Not even the access key: on the Binance-compatible API, that alone opens a user's stream.
        line["event"] = "key_revoked"
        line["user"] = event.key.spec.user
        line["ctime"] = seconds(event.key.ctime)
    else:
        line.update(event_json(event))
        if isinstance(event, e.MessageSent):
            line["message"] = Raw(event.message)
