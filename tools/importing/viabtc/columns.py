"""The original's columns as the engine's numbers. What does not fit raises ValueError."""

from tapebook.engine.accounts.ledger import Asset
from tapebook.engine.importing.checks import is_order
from tapebook.engine.importing.records import OrderRow
from tapebook.engine.market import Market
from tapebook.engine.money import POWERS, has_more_places, parse_decimal
from tapebook.engine.state import State
from tapebook.engine.terms import ASK, MICROSECONDS, is_by_money
from tapebook.tools.importing.viabtc.database import Cells
from tapebook.tools.importing.viabtc.findings import Findings

# The places to which its columns round.
AMOUNT_PLACES = 8  # also of a price, and of a balance's change
RATE_PLACES = 4
BALANCE_PLACES = 16
SLICE_FEE_PLACES = 12
_YEAR_2242 = 2**33

# What the table of open orders and those of ended ones share.
ORDER_COLUMNS = (
    "user_id market side t price amount taker_fee maker_fee deal_stock deal_money deal_fee "
    "create_time"
)


class UnknownNameError(ValueError):
    pass


def slack(prec: int, places: int) -> int:
    """A unit of a column's last place, in units of 10^-prec, or 0 if the column rounds nothing."""
    return POWERS[prec - places] if prec > places else 0


def microseconds(cell: bytes) -> int:
    seconds = float(cell)
    if not 0 <= seconds < _YEAR_2242:
        raise ValueError(f"{seconds} is no time in seconds since 1970")
    return round(seconds * MICROSECONDS)


def exact(cell: bytes, prec: int, name: str) -> int:
    text = cell.decode()
    if has_more_places(text, prec):
        raise ValueError(f"{text.rstrip('0')} has more places than the config's {name} of {prec}")
    return parse_decimal(text, prec)


class Columns:
    """Reads cells by the assets and markets of `state`."""

    def __init__(self, state: State, findings: Findings) -> None:
        self.state = state
        self.findings = findings

    def asset(self, name: str) -> Asset:
        asset = self.state.ledger.assets.get(name)
        if asset is None:
            raise UnknownNameError(f"the config has no asset {name!r}")
        return asset

    def market(self, name: str) -> Market:
        market = self.state.markets.get(name)
        if market is None:
            raise UnknownNameError(f"the config has no market {name!r}")
        return market

    def text(self, cell: bytes) -> str:
        try:
            return cell.decode()
        except UnicodeDecodeError:
            self.findings.cases.add("texts whose bytes are not all UTF-8", repr(cell[:40]))
            return cell.decode(errors="replace")

    def cut(self, cell: bytes, asset: Asset) -> int:
        """The original notes a fee in full, though no balance can hold its last places."""
        text = cell.decode()
        if asset.prec < BALANCE_PLACES and has_more_places(text, asset.prec):
            kind = f"amounts of {asset.name} in history that are cut to its prec_save"
            self.findings.cases.add(kind, text.rstrip("0"))
        return parse_decimal(text, asset.prec)

    def order(self, cells: Cells, source: str) -> OrderRow:
        """`cells` are the id, ORDER_COLUMNS and the time of the last fill."""
        number, user, name, side, kind, price, amount, taker, maker, stock, money, fee = cells[:12]
        market = self.market(self.text(name))
        lots = exact(amount, market.stock_prec, "stock_prec")
        row = OrderRow(
            id=int(number),
            user=int(user),
            market=market.name,
            side=int(side),
            type=int(kind),
            price=exact(price, market.money_prec, "money_prec"),
            amount=lots * POWERS[market.money_prec * is_by_money(int(kind), int(side), 0)],
            taker_fee=exact(taker, market.fee_prec, "fee_prec"),
            maker_fee=exact(maker, market.fee_prec, "fee_prec"),
            source=source,
            ctime=microseconds(cells[12]),
            mtime=microseconds(cells[13]),
            deal_stock=exact(stock, market.stock_prec, "stock_prec"),
            deal_money=exact(money, market.deal_prec, "stock_prec + money_prec"),
            deal_fee=self.cut(fee, fee_asset(market, int(side))),
        )
        if not is_order(self.state, row):
            raise ValueError("its terms and fills are those of no order")
        return row


def fee_asset(market: Market, side: int) -> Asset:
    return market.money if side == ASK else market.stock
