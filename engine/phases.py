"""The operator's hand on a market: call auctions, halts and self-deals."""

from tapebook.engine.auction import uncross
from tapebook.engine.commands import ExecuteCall, Halt, Resume, SelfDeal, StartCall
from tapebook.engine.deals import print_deal
from tapebook.engine.events import PhaseChanged
from tapebook.engine.market import Market
from tapebook.engine.outcomes import AuctionResult
from tapebook.engine.refusals import Refusal
from tapebook.engine.state import State
from tapebook.engine.terms import ASK, BID, CALL, HALTED, OPEN


def operate(
    state: State, command: StartCall | ExecuteCall | Halt | Resume | SelfDeal
) -> AuctionResult | Refusal | None:
    market = state.markets.get(command.market)
    if market is None:
        return Refusal.UNKNOWN_MARKET
    if isinstance(command, SelfDeal):
        return _self_deal(state, market, command)
    if isinstance(command, ExecuteCall):
        if market.phase != CALL:
            return Refusal.NO_CALL
        result = uncross(state, market)
        _enter(state, market, OPEN)
        return result
    if isinstance(command, StartCall):
        _enter(state, market, CALL)
    elif market.phase == CALL:
        return Refusal.MARKET_NOT_OPEN
    else:
        _enter(state, market, HALTED if isinstance(command, Halt) else OPEN)
    return None


def _enter(state: State, market: Market, phase: int) -> None:
    if market.phase != phase:
        market.phase = phase
        state.note(phase)
        state.emit(PhaseChanged(market))


def _self_deal(state: State, market: Market, command: SelfDeal) -> Refusal | None:
    if command.amount <= 0 or command.price <= 0 or not ASK <= command.side <= BID:
        return Refusal.INVALID_VALUE
    if market.phase != OPEN:
        return Refusal.MARKET_NOT_OPEN
    lowest = 1 if market.bids.best is None else market.bids.best.price + 1
    price = max(command.price, lowest)
    if market.asks.best is not None:
        price = min(price, market.asks.best.price - 1)
    if price < lowest:
        return Refusal.NO_REASONABLE_PRICE
    market.self_dealt += command.amount
    print_deal(state, market, price, command.amount, command.side, None, None)
    return None
