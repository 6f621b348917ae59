"""The overnight fee, due each day at 09:10 UTC.

It is taken before the first command stamped at or after that time, whichever that is. So the
outcome does not depend on a timer's luck, nor on the server having been up. One gap between two
commands costs one night at most: no one could close meanwhile, and the clock may be wrong.
"""

from typing import Final

from tapebook.engine.contracts.accounting import NIGHT_FEE, announce, pay_fee, wallet
from tapebook.engine.contracts.records import HOLDING, Position
from tapebook.engine.contracts.triggers import arm, disarm
from tapebook.engine.state import State
from tapebook.engine.terms import MICROSECONDS

_DAY: Final = 86_400 * MICROSECONDS
_DUE_AT: Final = (9 * 60 + 10) * 60 * MICROSECONDS


def next_night(time: int) -> int:
    """When the fee is next due, after `time`."""
    return time + _DAY - (time - _DUE_AT) % _DAY


def pass_nights(state: State, since: int) -> None:
    """Take the fees that fell due after `since`, up to the state's time."""
    for _ in range(next_night(since), state.time + 1, _DAY):
        for position in state.positions.values():
            if position.status == HOLDING:
                _take_night_fee(state, position)
        if state.rules > 1:
            break


def _take_night_fee(state: State, position: Position) -> None:
    balance = wallet(state, position)
    fee = min(position.night_fee, balance.available + position.margin)
    if fee < position.night_fee and state.rules > 1:
        position.owed += position.night_fee - fee
        position.contract.waiting[position.code] = position
    if fee == 0:
        return
    from_margin = max(fee - balance.available, 0)
    if from_margin:
        disarm(position)
        position.margin -= from_margin
        balance.release(from_margin)
        arm(position)
    position.night_fees_paid += fee
    pay_fee(state, position, fee, NIGHT_FEE)
    announce(state, position)
