"""The money of a position: opening, settling and fees. Its margin is frozen all its life."""

from typing import Final

from tapebook.engine.accounts.ledger import Balance
from tapebook.engine.contracts.records import (
    HOLDING,
    LONG,
    SETTLED,
    SIZE_PREC,
    Position,
    part_of,
)
from tapebook.engine.contracts.triggers import unregister_position
from tapebook.engine.events import BalanceUpdated, PositionChanged
from tapebook.engine.money import POWERS, parse_decimal
from tapebook.engine.refusals import Refusal
from tapebook.engine.state import State
from tapebook.engine.terms import INDEX_PREC, NO_USER
from tapebook.engine.trading.fees import fee_receiver

# The `business` of a position's rows in the history.
CHARGE: Final = "cfd_charge"
NIGHT_FEE: Final = "cfd_night_fee"
PROFIT: Final = "cfd_profit"


def wallet(state: State, position: Position) -> Balance:
    return state.ledger.open(position.user, 0, position.contract.asset)


def check_opening(state: State, position: Position, price: int, unfrozen: int) -> Refusal | None:
    """`unfrozen` is how much of the margin has still to come from what is available."""
    contract, peek = position.contract, state.ledger.peek
    spec, asset = contract.spec, contract.asset
    cost = unfrozen + part_of(position.notional(), spec.charge_rate)
    if peek(position.user, 0, asset).available < cost:
        return Refusal.BALANCE_NOT_ENOUGH
    if size_at(position, position.opening_price(price)) == 0:
        return Refusal.AMOUNT_TOO_SMALL
    if spec.house_user == NO_USER:
        room = parse_decimal(spec.max_open, asset.prec) - contract.house_exposure
        return None if position.notional() <= room else Refusal.HOUSE_CANNOT_COVER
    room = peek(spec.house_user, 0, asset).available
    room -= cost if spec.house_user == position.user else 0
    covers = part_of(position.amount, spec.profit_rate) <= room
    return None if covers else Refusal.HOUSE_CANNOT_COVER


def size_at(position: Position, price: int) -> int:
    scale = POWERS[position.contract.asset.prec]
    return position.notional() * POWERS[SIZE_PREC + INDEX_PREC] // (price * scale)


def reserve(state: State, position: Position) -> None:
    """Fix its terms, and set aside the most that it can win."""
    contract = position.contract
    spec = contract.spec
    position.profit_max = part_of(position.amount, spec.profit_rate)
    position.charge = part_of(position.notional(), spec.charge_rate)
    position.night_fee = part_of(position.notional(), spec.night_rate)
    position.house_user = spec.house_user
    if position.house_user == NO_USER:
        contract.house_exposure += position.notional()
    else:
        state.ledger.open(position.house_user, 0, contract.asset).freeze(position.profit_max)


def open_position(state: State, position: Position, index_price: int) -> None:
    if position.deadline:
        _end_wait(state, position)
    else:
        reserve(state, position)
    spec, price = position.contract.spec, position.opening_price(index_price)
    loss = _distance(state, price, spec.stop_loss_rate, position.leverage)
    gain = _distance(state, price, spec.profit_rate, position.leverage)
    position.status = HOLDING
    position.open_time = state.time
    position.strike_price = price
    position.size = size_at(position, price)
    position.stop_loss = max(price - loss, 0) if position.direction == LONG else price + loss
    position.target_profit = price + gain if position.direction == LONG else max(price - gain, 0)
    pay_fee(state, position, position.charge, CHARGE)


def _end_wait(state: State, position: Position) -> None:
    state.deadlines.remove((position.deadline, position.code))
    wallet(state, position).release(position.charge)
    position.deadline = position.placed_at = 0


def _distance(state: State, price: int, rate: str, leverage: int) -> int:
    """Cut to six places, or from version 2 on to three significant digits if that keeps more."""
    distance, dropped = part_of(price, rate) // leverage, INDEX_PREC - SIZE_PREC
    if state.rules > 1:
        dropped = max(min(dropped, len(str(distance)) - 3), 0)
    return distance - distance % POWERS[dropped]


def _release_cover(state: State, position: Position) -> None:
    contract = position.contract
    if position.house_user == NO_USER:
        contract.house_exposure -= position.notional()
    else:
        state.ledger.open(position.house_user, 0, contract.asset).release(position.profit_max)


def settle(state: State, position: Position, price: int) -> None:
    """`price` has any spread in it already."""
    contract = position.contract
    profit = position.profit = position.profit_at(price)
    position.settlement_price = price
    wallet(state, position).release(position.margin)
    _book(state, wallet(state, position), profit, PROFIT, position)
    _release_cover(state, position)
    if position.house_user == NO_USER:
        contract.house_result -= profit
        contract.asset.house -= profit
    else:
        house = state.ledger.open(position.house_user, 0, contract.asset)
        _book(state, house, -profit, PROFIT, position)
    if position.owed and profit > 0:
        paid = min(position.owed, profit)
        position.night_fees_paid += paid
        pay_fee(state, position, paid, NIGHT_FEE)
    _end(state, position, SETTLED)


def drop_pending(state: State, position: Position, status: int) -> None:
    if position.deadline:
        _end_wait(state, position)
        _release_cover(state, position)
        position.charge = 0
    wallet(state, position).release(position.margin)
    _end(state, position, status)


def pay_fee(state: State, position: Position, fee: int, business: str) -> None:
    asset = position.contract.asset
    _book(state, wallet(state, position), -fee, business, position)
    receiver = fee_receiver(state, asset)
    if receiver is None:
        asset.house += fee
    else:
        _book(state, receiver, fee, business, position)


def announce(state: State, position: Position) -> None:
    for value in (position.code, position.status, position.margin, position.size):
        state.note(value)
    if state.events is not None:
        state.events.append(PositionChanged(position))


def _end(state: State, position: Position, status: int) -> None:
    position.status = status
    position.close_time = state.time
    unregister_position(state, position)
    announce(state, position)


def _book(state: State, balance: Balance, change: int, business: str, position: Position) -> None:
    if change:
        balance.available += change
        state.note(balance.available)
        detail = f'{{"contract":"{position.contract.name}"}}'.encode()
        state.emit(BalanceUpdated(balance, change, business, position.code, detail))
