"""A position as the signed API shows it."""

from datetime import datetime

from tapebook.engine.contracts.nights import next_night
from tapebook.engine.contracts.records import (
    CANCELLED,
    FAILED,
    HOLDING,
    PENDING,
    SETTLED,
    SIZE_PREC,
    Position,
)
from tapebook.engine.terms import INDEX_PREC, MICROSECONDS
from tapebook.gateway.api.backend.shapes import Json, milliseconds
from tapebook.gateway.api.methods import Source
from tapebook.gateway.api.signed.symbols import number
from tapebook.replay.zones import zone_named

TIME_LAYOUT = "%Y-%m-%d %H:%M:%S"

# The fields of features that this exchange lacks.
NEUTRAL_POSITION: Json = {
    "orderType": 0,
    "type": 1,
    "simulated": 0,
    "commissionType": 0,
    "superior": "",
    "appendCharge": 0,
    "settleCharge": 0,
    "deviceType": None,
    "extraData": None,
    "memo": None,
    "money": None,
    "point": None,
    "recycleExperienceGold": None,
}

_ORDER_STATUS = {PENDING: 0, HOLDING: 0, SETTLED: 1, CANCELLED: 2, FAILED: 3}


def wrapped(source: Source, data: object) -> Json:
    zone = zone_named(source.state.options.timezone)
    time = datetime.fromtimestamp(source.now // MICROSECONDS, zone).strftime(TIME_LAYOUT)
    return {"code": 0, "message": "Success", "time": time, "tid": None, "data": data}


def position_json(source: Source, position: Position) -> Json:
    contract, prec = position.contract, position.contract.asset.prec
    is_holding = position.status == HOLDING
    is_live = is_holding or position.status == PENDING
    is_moving = is_holding and position.next_limits
    target_profit, stop_loss = position.wanted_limits()
    index_price = source.state.indexes[contract.spec.index_name].price
    next_fee = milliseconds(next_night(source.state.time))
    return {
        "code": str(position.code),
        "account": str(position.user),
        "currency": contract.name,
        "walletType": contract.asset.name,
        "walletName": f"contract_{contract.asset.name.lower()}",
        "direction": position.direction,
        "lever": position.leverage,
        "amount": number(position.amount, prec),
        "margin": number(position.margin, prec),
        "orderStatus": _ORDER_STATUS[position.status],
        "holding": is_holding,
        "ending": is_live and bool(position.end_asked_at or position.owed),
        "nextTargetProfit": number(target_profit, INDEX_PREC) if is_moving else None,
        "nextStopLoss": number(stop_loss, INDEX_PREC) if is_moving else None,
        "normal": not position.pending_price,
        "pendingPrice": number(position.pending_price, INDEX_PREC),
        "strikePrice": number(position.strike_price or position.pending_price, INDEX_PREC),
        "settlement": number(position.settlement_price or position.strike_price, INDEX_PREC),
        "currentPrice": number(index_price, INDEX_PREC) if is_live else None,
        "positions": number(position.size, SIZE_PREC),
        "stopLoss": number(position.stop_loss, INDEX_PREC),
        "targetProfit": number(position.target_profit, INDEX_PREC),
        "profit": number(position.profit, prec),
        "charge": number(position.charge, prec),
        "passNightFee": number(position.night_fee, prec),
        "interest": number(position.night_fees_paid, prec),
        "orderTime": milliseconds(position.open_time or position.ctime),
        "pendingTime": milliseconds(position.ctime) if position.pending_price else None,
        "overtime": None if is_live else milliseconds(position.close_time),
        "nextDeductingOverNightFeeTime": next_fee if is_holding else None,
        **NEUTRAL_POSITION,
    }
