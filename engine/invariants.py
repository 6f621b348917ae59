"""What must hold between any two commands. Tests and the audit both ask here."""

from tapebook.engine.accounts.ledger import Asset, Balance
from tapebook.engine.contracts.following import next_deadline
from tapebook.engine.contracts.records import HOLDING, PENDING, Contract
from tapebook.engine.contracts.triggers import triggers_of
from tapebook.engine.market import Market, Order
from tapebook.engine.money import format_decimal
from tapebook.engine.proofs import REPORTS_MAX, WAITING_MAX
from tapebook.engine.queries import open_entries_of
from tapebook.engine.state import State
from tapebook.engine.terms import (
    ABOVE,
    ANY_ACCOUNT,
    ASK,
    BACKED,
    BELOW,
    BID,
    CALL,
    HIDDEN,
    RETIRED,
)
from tapebook.engine.trading.book import BookSide
from tapebook.engine.trading.switches import next_switch


def violations(state: State) -> list[str]:
    """Every broken invariant, in words. A sound state gives an empty list."""
    found: list[str] = []
    for market in state.markets.values():
        _check_book(state, market, market.asks, found)
        _check_book(state, market, market.bids, found)
        _check_stops(state, market, found)
        best_bid = market.bids.best
        if market.phase != CALL and best_bid and market.asks.is_reached_by(best_bid.price):
            found.append(f"{market.name}: the book is crossed")
        if market.phase == RETIRED and (
            market.asks.count or market.bids.count or market.stop_count
        ):
            found.append(f"{market.name}: it is retired, and holds an order")
        has_band = market.band != 0 and market.last != 0
        if has_band != (market.band_low < market.reference < market.band_high):
            found.append(f"{market.name}: the band does not lie around its reference")
        if state.market_by_symbol.get(market.symbol) is not market:
            found.append(f"{market.name}: its symbol is another's")
    for contract in state.contracts.values():
        _check_contract(state, contract, found)
    needed = _needed(state)
    for asset in state.ledger.assets.values():
        _check_asset(state, asset, needed, found)
    _check_counts(state, found)
    _check_proofs(state, found)
    return found


def _needed(state: State) -> dict[Balance, int]:
    needed: dict[Balance, int] = {}
    for order in state.orders.values():
        needed[order.paying()] = needed.get(order.paying(), 0) + order.needs()
    for stop in state.stops.values():
        if stop.request.option & BACKED:
            balance = state.ledger.peek(stop.request.user, stop.request.account, stop.paid_asset())
            needed[balance] = needed.get(balance, 0) + stop.as_order().needs()
    for position in state.positions.values():
        for user, amount in (
            (position.user, position.frozen()),
            (position.house_user, position.profit_max),
        ):
            balance = state.ledger.peek(user, 0, position.contract.asset)
            needed[balance] = needed.get(balance, 0) + amount
    return needed


def _check_asset(state: State, asset: Asset, needed: dict[Balance, int], found: list[str]) -> None:
    held = 0
    for balance in asset.balances:
        held += balance.total()
        place = f"{asset.name} of user {balance.user}, account {balance.account}"
        if min(balance.available, balance.frozen, balance.locked) < 0:
            found.append(f"{place}: a part is negative")
        if balance.frozen != needed.get(balance, 0):
            found.append(f"{place}: frozen is not what is needed")
        if state.ledger.peek(balance.user, balance.account, asset) is not balance:
            found.append(f"{place}: not in the ledger")
    surplus = held - asset.owed()
    if surplus:
        found.append(f"{asset.name}: the books are off by {format_decimal(surplus, asset.prec)}")


def _check_book(state: State, market: Market, book: BookSide, found: list[str]) -> None:
    place = f"{market.name} {'asks' if book.side == ASK else 'bids'}"
    levels = list(book.levels())
    prices = [level.price for level in levels]
    if prices != sorted(set(prices), reverse=book.side == BID):
        found.append(f"{place}: the levels are out of order")
    if book.best is not (levels[0] if levels else None):
        found.append(f"{place}: the best level is wrong")
    for run in book.runs:
        is_summed = run.is_stale or run.lots == sum(level.lots for level in run.levels)
        if not is_summed or any(level.run is not run for level in run.levels):
            found.append(f"{place}: a run disagrees with its levels")
    if (book.count, book.level_count) != (sum(level.count for level in levels), len(levels)):
        found.append(f"{place}: the count is wrong")
    for level in levels:
        count = lots = shown = 0
        ahead: Order | None = None
        order = level.first
        while order is not None:
            is_linked = order.level is level and order.ahead is ahead
            is_in_place = order.price == level.price and order.side == book.side
            if not (is_linked and is_in_place and order.trader.market is market):
                found.append(f"order {order.id}: in the wrong place")
            _check_order(state, order, found)
            count += 1
            lots += order.left
            shown += 0 if order.option & HIDDEN else order.left
            ahead, order = order, order.behind
        is_counted = (count, lots, shown) == (level.count, level.lots, level.shown)
        if count == 0 or not is_counted or level.last is not ahead:
            found.append(f"{place}: the level at {level.price} ticks disagrees with its orders")


def _check_order(state: State, order: Order, found: list[str]) -> None:
    if order.left <= 0 or order.left + order.deal_stock != order.amount:
        found.append(f"order {order.id}: left and filled do not make its amount")
    if order.frozen != order.needs():
        found.append(f"order {order.id}: it holds another amount than it needs")
    linked = order.trader.newest if order.newer is None else order.newer.older
    if state.orders.get(order.id) is not order or linked is not order:
        found.append(f"order {order.id}: missing from an index")
    if order.id > state.last_order_id:
        found.append(f"order {order.id}: its id will be given again")


def _check_stops(state: State, market: Market, found: list[str]) -> None:
    waiting = len(market.stops_above) + len(market.stops_below)
    if not market.stop_count == waiting == sum(market.stop_counts.values()):
        found.append(f"{market.name}: the count of stops is wrong")
    for standing in (BELOW, ABOVE):
        for stop in market.stops(standing).values():
            if stop.price <= market.last if standing == ABOVE else stop.price >= market.last:
                found.append(f"stop {stop.id}: reached but not fired")
            own = state.stops_by_user.get(stop.request.user, {})
            if state.stops.get(stop.id) is not stop or own.get(stop.id) is not stop:
                found.append(f"stop {stop.id}: missing from an index")


def _check_contract(state: State, contract: Contract, found: list[str]) -> None:
    exposure = triggers = waiting_count = 0
    for position in state.positions.values():
        if position.contract is not contract:
            continue
        if position.status not in (PENDING, HOLDING) or position.margin < 0:
            found.append(f"position {position.code}: ended, or with a negative margin")
            continue
        if position.faces_house():
            exposure += position.notional()
        places = [waiting.get(key) for waiting, key in triggers_of(position)]
        triggers += len(places)
        places.append(state.positions_by_user.get(position.user, {}).get(position.code))
        if position.is_waiting():
            places.append(contract.waiting.get(position.code))
            waiting_count += 1
        if position.status == PENDING and position.user in state.suspended:
            found.append(f"position {position.code}: its user is suspended")
        if any(each is not position for each in places):
            found.append(f"position {position.code}: missing from an index")
    armed = len(contract.on_rise) + len(contract.on_fall)
    if (triggers, waiting_count) != (armed, len(contract.waiting)):
        found.append(f"{contract.name}: a trigger has no position")
    if exposure != contract.house_exposure:
        found.append(f"{contract.name}: the house's exposure is wrong")


def _check_proofs(state: State, found: list[str]) -> None:
    proofs = state.proofs
    if len(proofs.reports()) > REPORTS_MAX or proofs.count_waiting() > WAITING_MAX:
        found.append("too many proofs are kept")
    before = 0
    for request in proofs.requests.values():
        if not before < request.sequence <= state.sequence:
            found.append(f"proof {request.sequence}: out of order")
        if request.report is not None and not request.admits(request.report):
            found.append(f"proof {request.sequence}: its report is not of its request")
        before = request.sequence


def _check_counts(state: State, found: list[str]) -> None:
    markets = state.markets.values()
    resting = sum(market.asks.count + market.bids.count for market in markets)
    by_user = sum(trader.count for own in state.traders_by_user.values() for trader in own)
    if not resting == by_user == len(state.orders):
        found.append("an index holds an order that no book does")
    waiting = sum(market.stop_count for market in markets)
    if not waiting == len(state.stops) == sum(len(own) for own in state.stops_by_user.values()):
        found.append("an index holds a stop that no market does")
    if len(state.positions) != sum(len(own) for own in state.positions_by_user.values()):
        found.append("an index holds a position that has ended")
    named = sum(1 for each in state.orders.values() if each.client_id and not each.trader.account)
    requests = [stop.request for stop in state.stops.values()]
    named += sum(1 for each in requests if each.client_id and not each.account)
    if named != state.client_ids.count_open():
        found.append("the open client ids are not those of the open orders")
    if list(state.switches) != sorted((time, user) for user, time in state.cancel_at.items()):
        found.append("a dead man's switch is missing from its index")
    reserved = [(each.deadline, each.code) for each in state.positions.values() if each.deadline]
    if list(state.deadlines) != sorted(reserved) or next_deadline(state) <= state.time:
        found.append("a position's deadline is missing from its index, or has passed")
    if any(open_entries_of(state, user, ANY_ACCOUNT, None) for user in state.suspended):
        found.append("a suspended user has an open order")
    if any(mark not in state.once for mark in state.locks):
        found.append("a lock has an amount but no record")
    if next_switch(state) <= state.time:
        found.append("a dead man's switch is overdue")
    if state.reached_stops:
        found.append("reached stops were left unfired")
