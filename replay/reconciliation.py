"""Where each asset came from and who holds it, exactly."""

from tapebook.engine.accounts.ledger import Asset
from tapebook.engine.money import format_decimal
from tapebook.engine.state import State


def reconcile(state: State) -> list[dict[str, str]]:
    """A row for each asset. `difference` is users + house - (opening + deposits - withdrawals).

    `house` is `fees` + `contracts` - `paid_out`: what it has earned, won and paid. `self_dealt` is
    the volume of `market.self_deal`, which moves no balance and is in no sum.
    """
    return [_row(state, asset) for asset in state.ledger.assets.values()]


def _row(state: State, asset: Asset) -> dict[str, str]:
    users = sum(balance.total() for balance in asset.balances)
    markets = [market for market in state.markets.values() if market.stock is asset]
    won = sum(each.house_result for each in state.contracts.values() if each.asset is asset)
    amounts = {
        "opening": asset.opening,
        "deposits": asset.deposited,
        "withdrawals": asset.withdrawn,
        "users": users,
        "house": asset.house,
        "fees": asset.house - won + asset.paid_out,
        "contracts": won,
        "paid_out": asset.paid_out,
        "difference": users + asset.house - asset.opening - asset.deposited + asset.withdrawn,
        "self_dealt": sum(market.self_dealt * market.stock_per_lot for market in markets),
    }
    row = {name: format_decimal(amount, asset.prec) for name, amount in amounts.items()}
    return {"asset": asset.name, **row}
