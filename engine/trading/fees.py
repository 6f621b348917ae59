"""What a fill costs, in which asset, and who receives it."""

from tapebook.engine.accounts.ledger import Asset, Balance
from tapebook.engine.events import BalanceTraded, Fill
from tapebook.engine.market import Market, Order
from tapebook.engine.money import POWERS
from tapebook.engine.state import State
from tapebook.engine.terms import DISCOUNT_PREC, INDEX_PREC, NO_USER


def can_price_fee(state: State, market: Market, fee_asset: str) -> bool:
    if fee_asset == market.money.name:
        return True
    pricing = state.market_by_pair.get((fee_asset, market.money.name))
    return pricing is not None and (pricing.last > 0 or pricing.spec.fee_index != "")


def charge_fee(
    state: State, order: Order, stock: int, money: int, rate: int, fill: Fill | None
) -> None:
    """Take the fee on a fill of `stock` for `money`, both in balance units."""
    trader = order.trader
    asset = order.fee_asset
    if asset is not None:
        fee = _discounted_fee(state, order, asset, money, rate)
        if fee == 0 and order.fee_discount and state.rules > 1:
            fee = -1  # or small fills would be free
        if 0 <= fee <= state.ledger.peek(trader.user, trader.account, asset).available:
            order.asset_fee += fee
            _collect(state, state.ledger.open(trader.user, trader.account, asset), fee, fill)
            return
    payer = order.fee_balance()
    fee = (stock if payer is trader.stock else money) * rate // trader.market.full_rate
    order.deal_fee += fee
    _collect(state, payer, fee, fill)


def _discounted_fee(state: State, order: Order, asset: Asset, money: int, rate: int) -> int:
    """It is -1 while the asset has no price."""
    market = order.trader.market
    worth = money * rate * order.fee_discount * POWERS[asset.prec]
    scale = POWERS[market.money.prec + market.fee_prec + DISCOUNT_PREC]
    if asset is market.money:
        return worth // scale
    pricing = state.market_by_pair.get((asset.name, market.money.name))
    if pricing is None:
        return -1
    price, prec = pricing.last, pricing.money_prec
    if pricing.spec.fee_index:
        index = state.indexes.get(pricing.spec.fee_index)
        price, prec = 0 if index is None else index.fresh_price(state.time), INDEX_PREC
    return worth * POWERS[prec] // (scale * price) if price else -1


def _collect(state: State, payer: Balance, fee: int, fill: Fill | None) -> None:
    asset = payer.asset
    if fill is not None:
        fill.fee = fee
        fill.fee_asset = asset
    if fee == 0:
        return
    state.note(fee)
    post(state, payer, -fee, fill, True)
    receiver = fee_receiver(state, asset)
    if receiver is None:
        asset.house += fee
    else:
        post(state, receiver, fee, fill, True)


def fee_receiver(state: State, asset: Asset) -> Balance | None:
    """The `fee_user`'s balance, or None if fees go to the house."""
    user = state.options.fee_user
    return None if user == NO_USER else state.ledger.open(user, min(asset.spec.accounts), asset)


def post(state: State, balance: Balance, change: int, fill: Fill | None, is_fee: bool) -> None:
    """Change what is available as part of a fill. `fill` is None when no one listens."""
    balance.available += change
    if fill is not None:
        state.emit(BalanceTraded(balance, change, fill, is_fee))
