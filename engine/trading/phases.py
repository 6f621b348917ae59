"""The operator's hand on a market: call auctions, halts, self-deals and its retirement."""

from tapebook.engine.commands import (
    ClearMarket,
    ExecuteCall,
    Halt,
    Resume,
    Retire,
    SelfDeal,
    StartCall,
)
from tapebook.engine.events import PhaseChanged
from tapebook.engine.listing import relist
from tapebook.engine.market import Market
from tapebook.engine.outcomes import AuctionResult
from tapebook.engine.refusals import Refusal
from tapebook.engine.state import State
from tapebook.engine.terms import ASK, BID, CALL, HALTED, OPEN, RETIRED
from tapebook.engine.trading.auction import uncross
from tapebook.engine.trading.band import set_reference, standing_price
from tapebook.engine.trading.cancelling import clear_market
from tapebook.engine.trading.deals import print_deal


def operate(
    state: State, command: StartCall | ExecuteCall | Halt | Resume | SelfDeal | ClearMarket | Retire
) -> AuctionResult | Refusal | None:
    market = state.markets.get(command.market)
    if market is None:
        return Refusal.UNKNOWN_MARKET
    if isinstance(command, ClearMarket | Retire):
        clear_market(state, market)
        if isinstance(command, Retire):
            _enter(state, market, RETIRED)
            relist(state)
        return None
    if market.phase == RETIRED:
        return Refusal.MARKET_NOT_OPEN
    if isinstance(command, SelfDeal):
        return _self_deal(state, market, command)
    if isinstance(command, ExecuteCall):
        if market.phase != CALL:
            return Refusal.NO_CALL
        result = uncross(state, market)
        if result.volume:
            set_reference(market, result.price)
        elif not market.band_low <= market.last <= market.band_high:
            # An order that no band bound may have set the reference, and been cancelled since.
            set_reference(market, standing_price(market))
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
    bid = 0 if market.bids.best is None else market.bids.best.price
    price, tick = command.price, market.tick
    if price <= bid:
        price = (bid // tick + 1) * tick
    if market.asks.best is not None and price >= market.asks.best.price:
        price = (market.asks.best.price - 1) // tick * tick
    if price <= bid:
        return Refusal.NO_REASONABLE_PRICE
    market.self_dealt += command.amount
    print_deal(state, market, price, command.amount, command.side, None, None)
    set_reference(market, price)
    return None
