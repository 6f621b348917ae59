"""What an operator sets for one user: their own fee rates, and a suspension."""

from tapebook.engine.commands import ResumeUser, SetUserFees, SuspendUser
from tapebook.engine.contracts.accounting import drop_pending
from tapebook.engine.contracts.records import CANCELLED, PENDING
from tapebook.engine.contracts.triggers import disarm
from tapebook.engine.market import Market
from tapebook.engine.money import POWERS, PREC_MAX
from tapebook.engine.queries import open_entries_of
from tapebook.engine.refusals import Refusal
from tapebook.engine.state import State
from tapebook.engine.terms import ANY_ACCOUNT, RETIRED, is_id
from tapebook.engine.trading.cancelling import cancel_each


def public_rates(state: State, market: Market, user: int) -> tuple[int, int]:
    """The taker's and the maker's, in 10^-fee_prec."""
    own = state.user_fees.get(user) if state.user_fees else None
    if own is None or (market.name not in own and "" not in own):
        return market.taker_fee, market.maker_fee
    taker, maker = own[market.name if market.name in own else ""]
    return taker // _rate_unit(market), maker // _rate_unit(market)


def set_user_fees(state: State, command: SetUserFees) -> Refusal | None:
    user, name, taker, maker = command.user, command.market, command.taker, command.maker
    if name and name not in state.markets:
        return Refusal.UNKNOWN_MARKET
    if not is_id(user) or (taker is None) != (maker is None):
        return Refusal.INVALID_VALUE
    own = state.user_fees.get(user, {})
    if taker is None or maker is None:
        if name and "" in own and not _can_hold(state.markets[name], *own[""]):
            return Refusal.RATE_TOO_FINE  # the user's general rates would then be cut there
        own.pop(name, None)
    elif not (0 <= taker < POWERS[PREC_MAX] and 0 <= maker < POWERS[PREC_MAX]):
        return Refusal.INVALID_VALUE
    else:
        for market in state.markets.values():
            is_meant = market.name == name if name else market.name not in own
            if is_meant and not _can_hold(market, taker, maker):
                return Refusal.RATE_TOO_FINE
        own[name] = (taker, maker)
    state.user_fees[user] = own
    if not own:
        del state.user_fees[user]
    return None


def suspend_user(state: State, command: SuspendUser) -> Refusal | None:
    if not is_id(command.user):
        return Refusal.INVALID_VALUE
    state.suspended.add(command.user)
    cancel_each(state, open_entries_of(state, command.user, ANY_ACCOUNT, None))
    for position in list(state.positions_by_user.get(command.user, {}).values()):
        if position.status == PENDING:
            disarm(position)
            drop_pending(state, position, CANCELLED)
    return None


def resume_user(state: State, command: ResumeUser) -> None:
    state.suspended.discard(command.user)


def _can_hold(market: Market, taker: int, maker: int) -> bool:
    unit = _rate_unit(market)
    return market.phase == RETIRED or not (taker % unit or maker % unit)


def _rate_unit(market: Market) -> int:
    return POWERS[PREC_MAX - market.fee_prec]
