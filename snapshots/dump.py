"""The state in canonical form: equal states give equal bytes, however they came about.

The form is a series of msgpack chunks, each (section, rows). `load.py` reads it. What version 2 has
added is left out where it is unused, so a state of version 1 keeps its digest.
"""
# Compiled by mypyc.

from collections.abc import Iterable, Iterator
from hashlib import sha256
from itertools import islice
from typing import Any, Final

from tapebook.engine.accounts.keys import ApiKey
from tapebook.engine.contracts.records import Position
from tapebook.engine.market import Order, Stop
from tapebook.engine.outcomes import AuctionResult, Outcome, ProofStamp, Stamp
from tapebook.engine.proofs import ProofRequest
from tapebook.engine.refusals import Refusal
from tapebook.engine.settings import current_settings
from tapebook.engine.state import State
from tapebook.engine.terms import LIMIT, NO_DISCOUNT
from tapebook.engine.trading.client_ids import id_of
from tapebook.journal.codec import kind_of, to_row
from tapebook.journal.packing import pack

ROWS_PER_CHUNK: Final = 2048


def digest(state: State) -> bytes:
    running = sha256()
    for chunk in chunks(state):
        running.update(chunk)
    return running.digest()


def chunks(state: State) -> Iterator[bytes]:
    """Each chunk comes with its length in front, in 4 bytes."""
    for section, rows in _sections(state):
        remaining = iter(rows)
        while some := list(islice(remaining, ROWS_PER_CHUNK)):
            packed = pack((section, some))
            yield len(packed).to_bytes(4) + packed


def _sections(state: State) -> list[tuple[str, Iterable[Any]]]:
    counters = (
        state.sequence, state.time, state.rules, state.last_order_id, state.last_deal_id,
        state.sum, state.sum_of_sums, state.snapshot_requested,
    )  # fmt: skip
    assets, markets = state.ledger.assets.values(), state.markets.values()
    contracts, indexes = state.contracts.values(), state.indexes.items()
    return [
        ("counters", [counters]),
        ("settings", [_setting_row(setting) for setting in current_settings(state)]),
        ("assets", [(each.name, each.house, each.deposited, each.withdrawn) for each in assets]),
        ("markets", [(each.name, each.phase, each.last, each.self_dealt) for each in markets]),
        ("indexes", [(name, index.price, index.time) for name, index in indexes]),
        ("balances", _balance_rows(state)),
        ("once", state.once),
        ("orders", map(_order_row, sorted(state.orders.values(), key=id_of))),
        ("queues", _queue_rows(state)),
        ("stops", map(_stop_row, state.stops.values())),
        ("client_orders", map(_named_row, state.client_ids.recent.values())),
        ("contracts", [(each.name, each.house_exposure, each.house_result) for each in contracts]),
        ("positions", map(_position_row, state.positions.values())),
        ("keys", map(_key_row, state.keys.by_access_key.values())),
        ("requests", _request_rows(state)),
        ("bands", [(each.name, each.reference) for each in markets if each.reference]),
        ("switches", state.switches),
        ("locks", sorted(state.locks.items())),
        ("paid_out", [(each.name, each.paid_out) for each in assets if each.paid_out]),
        ("suspended", sorted(state.suspended)),
        ("user_fees", _fee_rows(state)),
        ("held", [(name, each.held_side) for name, each in indexes if each.held_side]),
        ("expired", [name for name, each in indexes if each.is_expired]),
        ("halted", [each.name for each in contracts if each.is_halted]),
        ("opening", [(each.name, each.opening) for each in assets if each.opening]),
        ("importing", [state.import_next] if state.import_next else []),
        ("proofs", map(_proof_row, state.proofs.requests.values())),
    ]


def _setting_row(setting: Any) -> Any:
    return kind_of(setting), to_row(kind_of(setting), setting)


def _fee_rows(state: State) -> Iterator[Any]:
    for user in sorted(state.user_fees):
        for market, rates in sorted(state.user_fees[user].items()):
            yield user, market, rates[0], rates[1]


def _balance_rows(state: State) -> Iterator[Any]:
    for user in sorted(state.ledger.users):
        for each in state.ledger.of(user):
            yield user, each.account, each.asset.name, each.available, each.frozen, each.locked


def _queue_rows(state: State) -> Iterator[Any]:
    """The ids at each price whose queue an amend has put out of the order of ids."""
    for market in state.markets.values():
        for book in (market.asks, market.bids):
            for level in book.levels():
                ids: list[int] = []
                order = level.first
                while order is not None:
                    ids.append(order.id)
                    order = order.behind
                if ids != sorted(ids):
                    yield ids


def _order_row(order: Order) -> Any:
    """Most orders are plain and untouched. Theirs ends early, which makes a restart quicker."""
    trader = order.trader
    row = (
        order.id, trader.market.name, trader.user, trader.account, order.side, order.amount,
        order.price, order.taker_fee, order.maker_fee, order.source, order.option, order.client_id,
        order.ctime,
    )  # fmt: skip
    is_untouched = order.mtime == order.ctime and order.deal_stock == 0
    is_plain = order.fee_asset is None and order.fee_discount == NO_DISCOUNT and not order.is_public
    added = (order.end_reason, order.stop_price, order.stop_type, order.asked)
    has_added = bool(order.end_reason or order.stop_price) or order.asked is not None
    if is_untouched and is_plain and order.type == LIMIT and not has_added:
        return row
    return (
        *row, order.type, "" if order.fee_asset is None else order.fee_asset.name,
        order.fee_discount, order.is_public, order.by_money, order.mtime, order.left,
        order.deal_stock, order.deal_money, order.deal_fee, order.asset_fee,
        *(added if has_added else ()),
    )  # fmt: skip


def _stop_row(stop: Stop) -> Any:
    row = (stop.id, stop.request, stop.price, stop.state, stop.ctime)
    return row if stop.asked is None else (*row, stop.asked, stop.ftime, stop.has_fired)


def _named_row(entry: Order | Stop) -> Any:
    return _order_row(entry) if isinstance(entry, Order) else _stop_row(entry)


def _position_row(position: Position) -> Any:
    return (
        position.code, position.contract.name, position.user, position.direction, position.leverage,
        position.amount, *position.stored(),
    )  # fmt: skip


def _key_row(key: ApiKey) -> Any:
    return key.spec, key.ctime


def _proof_row(request: ProofRequest) -> Any:
    return request.sequence, request.time, request.totals, request.report


def _request_rows(state: State) -> Iterator[Any]:
    for key, request in state.memory.requests.items():
        outcomes = [(call, _outcome_row(outcome)) for call, outcome in request.outcomes.items()]
        yield key, request.fingerprint, request.time, outcomes


def _outcome_row(outcome: Outcome) -> tuple[str, Any]:
    if outcome is None:
        return "done", None
    if isinstance(outcome, Refusal):
        return "refusal", outcome.value
    if isinstance(outcome, Order):
        return "order", _order_row(outcome)
    if isinstance(outcome, Stop):
        return "stop", _stop_row(outcome)
    if isinstance(outcome, Position):
        return "position", _position_row(outcome)
    if isinstance(outcome, AuctionResult):
        return "auction", (outcome.market.name, outcome.price, outcome.volume)
    if isinstance(outcome, ProofStamp):
        return "proof", (outcome.sequence, outcome.time)
    if isinstance(outcome, Stamp):
        return "stamp", (outcome.sequence, outcome.time)
    if isinstance(outcome, ApiKey):
        return "key", _key_row(outcome)
    return "list", [_outcome_row(each) for each in outcome]
