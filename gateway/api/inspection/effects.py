"""What a command returned, and the events that it caused."""

from collections.abc import Callable
from typing import Any

from tapebook.engine import events as e
from tapebook.engine.accounts.keys import ApiKey
from tapebook.engine.contracts import records
from tapebook.engine.contracts.records import SIZE_PREC, Position
from tapebook.engine.market import Order, Stop
from tapebook.engine.money import format_decimal
from tapebook.engine.outcomes import AuctionResult, Outcome, ProofStamp, Stamp
from tapebook.engine.refusals import Refusal
from tapebook.engine.terms import INDEX_PREC
from tapebook.gateway.api.backend.markets import auction_json
from tapebook.gateway.api.backend.proofs import request_json
from tapebook.gateway.api.backend.shapes import PHASE_NAMES, Json, order_json, seconds, stop_json
from tapebook.gateway.api.errors import CAUSES, MESSAGES
from tapebook.replay.statements import change_json
from tapebook.snapshots.shelf import snapshot_name

ORDER_EVENTS = {e.RESTED: "order_rested", e.UPDATED: "order_updated", e.FINISHED: "order_finished"}
_STOP_CHANGES = {e.PLACED: "placed", e.FIRED: "fired", e.CANCELLED: "cancelled"}
_POSITION_STATES = {
    records.PENDING: "pending",
    records.HOLDING: "holding",
    records.SETTLED: "settled",
    records.CANCELLED: "cancelled",
    records.FAILED: "failed",
}


def refusal_json(refusal: Refusal) -> Json:
    """It has no code, for that depends on the dialect, which the journal does not record."""
    return {"message": MESSAGES.get(refusal, "invalid argument"), "data": CAUSES[refusal]}


def outcome_json(outcome: Outcome) -> object:
    match outcome:
        case None:
            return "success"
        case Refusal():
            return refusal_json(outcome)
        case Order():
            return order_json(outcome)
        case Stop():
            return stop_json(outcome)
        case Position():
            return _position_json(outcome)
        case AuctionResult():
            return auction_json(outcome)
        case ProofStamp():
            return request_json(outcome)
        case Stamp():
            return {"table": snapshot_name(outcome.sequence, True)}
        case ApiKey():
            return _key_json(outcome)
        case list():
            return [outcome_json(each) for each in outcome]


def event_json(event: e.Event) -> Json:
    """Its member `event` names its kind."""
    return EVENTS[type(event)](event)


def user_of(event: e.Event) -> int | None:
    """A deal names none, for each of its sides has balance events of its own."""
    match event:
        case e.Carried():
            return user_of(event.event)
        case e.BalanceChanged() | e.BalanceLocked() | e.MessageSent():
            return event.user
        case e.OrderChanged() | e.OrderAmended():
            return event.order.trader.user
        case e.StopChanged():
            return event.stop.request.user
        case e.PositionChanged():
            return event.position.user
        case e.KeyRevoked():
            return event.key.spec.user
    return None


def market_of(event: e.Event) -> str | None:
    match event:
        case e.Carried():
            return market_of(event.event)
        case e.OrderChanged() | e.OrderAmended():
            return event.order.trader.market.name
        case e.StopChanged():
            return event.stop.market.name
    return None


def _key_json(key: ApiKey) -> Json:
    return {"user": key.spec.user, "access_key": key.spec.access_key}


def _position_json(position: Position) -> Json:
    prices = ("pending_price", "strike_price", "stop_loss", "target_profit", "settlement_price")
    money = ("amount", "margin", "charge", "night_fees_paid", "profit")
    prec = position.contract.asset.prec
    return {
        "code": position.code,
        "contract": position.contract.name,
        "user": position.user,
        "status": _POSITION_STATES[position.status],
        "direction": position.direction,
        "leverage": position.leverage,
        "size": format_decimal(position.size, SIZE_PREC),
        **{name: format_decimal(getattr(position, name), INDEX_PREC) for name in prices},
        **{name: format_decimal(getattr(position, name), prec) for name in money},
    }


def _fill_json(fill: e.Fill | None) -> Json | None:
    if fill is None:
        return None
    return {
        "user": fill.trader.user,
        "order_id": fill.order_id,
        "fee": format_decimal(fill.fee, fill.fee_asset.prec),
        "fee_asset": fill.fee_asset.name,
    }


def _deal(deal: e.Deal) -> Json:
    market = deal.market
    return {
        "event": "deal" if deal.taker else "self_deal",
        "id": deal.id,
        "market": market.name,
        "side": deal.side,
        "price": format_decimal(deal.price, market.money_prec),
        "amount": format_decimal(deal.amount, market.stock_prec),
        "taker": _fill_json(deal.taker),
        "maker": _fill_json(deal.maker),
    }


def _balance(event: e.BalanceChanged) -> Json:
    return {"event": "balance", "user": event.user, **change_json(event)}


def _opening(event: e.BalanceOpened) -> Json:
    return {
        "event": "opening",
        "user": event.user,
        "account": event.account,
        "asset": event.asset.name,
        "balance": format_decimal(event.total, event.asset.prec),
    }


def _lock(event: e.BalanceLocked) -> Json:
    return {
        "event": "locked" if event.amount > 0 else "unlocked",
        "user": event.user,
        "account": event.account,
        "asset": event.asset.name,
        "amount": format_decimal(abs(event.amount), event.asset.prec),
    }


def _stop(event: e.StopChanged) -> Json:
    became = {"order_id": event.order_id or None} if event.kind == e.FIRED else {}
    error = {} if event.refusal is None else {"error": refusal_json(event.refusal)}
    return {
        "event": f"stop_{_STOP_CHANGES[event.kind]}",
        **became,
        **error,
        **stop_json(event.stop),
    }


EVENTS: dict[type, Callable[[Any], Json]] = {
    e.Deal: _deal,
    e.BalanceUpdated: _balance,
    e.BalanceTraded: _balance,
    e.BalanceOpened: _opening,
    e.Carried: lambda event: event_json(event.event) | {"carried_from": seconds(event.time)},
    e.BalanceLocked: _lock,
    e.StopChanged: _stop,
    e.OrderChanged: lambda event: {"event": ORDER_EVENTS[event.kind], **order_json(event.order)},
    e.OrderAmended: lambda event: {"event": "order_amended", **order_json(event.order)},
    e.PositionChanged: lambda event: {"event": "position", **_position_json(event.position)},
    e.PhaseChanged: lambda event: {
        "event": "phase",
        "market": event.market.name,
        "phase": PHASE_NAMES[event.phase],
    },
    e.IndexPriced: lambda event: {
        "event": "index",
        "name": event.name,
        "price": format_decimal(event.price, INDEX_PREC),
    },
    e.KeyRevoked: lambda event: {"event": "key_revoked", **_key_json(event.key)},
    e.MetricRecorded: lambda event: {"event": "metric", **event.metric._asdict()},
    e.MessageSent: lambda event: {"event": "message", "user": event.user},
}
