"""What the commands of an import share: when they are let in, and which rows make sense."""

from tapebook.engine.importing.records import ROWS_MAX, OrderRow
from tapebook.engine.market import Order, Trader
from tapebook.engine.refusals import Refusal
from tapebook.engine.state import State
from tapebook.engine.terms import ASK, BID, LIMIT, MARKET, is_by_money, is_id
from tapebook.engine.trading.placing import takes_account


def admit(state: State, rows: int, is_valid: bool) -> Refusal | None:
    """The last check of a command. Any other command, or a refused one, ends the import."""
    if state.import_next != state.sequence:
        return Refusal.NOT_IMPORTING
    if rows > ROWS_MAX or not is_valid:
        return Refusal.INVALID_VALUE
    state.import_next += 1
    return None


def is_holder(state: State, user: int, name: str) -> bool:
    asset = state.ledger.assets.get(name)
    return asset is not None and asset.has_account_zero and is_id(user)


def is_market(state: State, name: str) -> bool:
    market = state.markets.get(name)
    return market is not None and takes_account(market, 0)


def is_order(state: State, row: OrderRow) -> bool:
    if not is_market(state, row.market):
        return False
    full_rate = state.markets[row.market].full_rate
    spent = row.deal_money if is_by_money(row.type, row.side, 0) else row.deal_stock
    return (
        is_id(row.id)
        and is_id(row.user)
        and is_id(row.ctime)
        and is_id(row.mtime)
        and ASK <= row.side <= BID
        and ((row.type == LIMIT and row.price > 0) or (row.type == MARKET and row.price == 0))
        and 0 <= row.taker_fee < full_rate
        and 0 <= row.maker_fee < full_rate
        and min(row.deal_stock, row.deal_money, row.deal_fee) >= 0
        and spent <= row.amount
    )


def order_of(row: OrderRow, trader: Trader) -> Order:
    order = Order(row.id, trader, row.side, row.type, row.price, row.ctime)
    order.mtime = row.mtime
    order.by_money = is_by_money(row.type, row.side, 0)
    order.amount = row.amount
    order.left = row.amount - (row.deal_money if order.by_money else row.deal_stock)
    order.taker_fee = row.taker_fee
    order.maker_fee = row.maker_fee
    order.source = row.source
    order.deal_stock = row.deal_stock
    order.deal_money = row.deal_money
    order.deal_fee = row.deal_fee
    return order
