"""A contract and its positions."""

from collections.abc import Sequence
from typing import Any, Final

from sortedcontainers import SortedDict

from tapebook.engine.accounts.ledger import Asset
from tapebook.engine.commands import SetContract
from tapebook.engine.money import POWERS, PREC_MAX, parse_decimal
from tapebook.engine.terms import INDEX_PREC, NO_USER

LEVERAGE_MAX: Final = 150
SIZE_PREC: Final = 6
# Changes of a position's limits that wait at once. One more takes the place of the newest.
LIMIT_CHANGES_MAX: Final = 16

# Position.direction
LONG: Final = 0
SHORT: Final = 1

# Position.status. The first two are live, and the rest final.
PENDING: Final = 0
HOLDING: Final = 1
SETTLED: Final = 2
CANCELLED: Final = 3
FAILED: Final = 4  # the index reached it, but it could not be opened


class Contract:
    def __init__(self, spec: SetContract, asset: Asset) -> None:
        self.spec = spec
        self.name = spec.name
        self.asset = asset
        self.is_halted = False
        # The notional of the open positions that the house itself stands against.
        self.house_exposure = 0
        # What the house itself has won, less what it has lost, fees apart.
        self.house_result = 0
        # Positions by the price that reaches them, as (price, code) and as (-price, code).
        self.on_rise: SortedDict[tuple[int, int], Position] = SortedDict()
        self.on_fall: SortedDict[tuple[int, int], Position] = SortedDict()
        # Positions with something to do at a coming index value, whatever its price.
        self.waiting: dict[int, Position] = {}


def part_of(amount: int, rate: str) -> int:
    return amount * parse_decimal(rate, PREC_MAX) // POWERS[PREC_MAX]


class Position:
    """It keeps the terms that it opened with, whatever the contract's settings become."""

    def __init__(
        self, code: int, contract: Contract, user: int, direction: int, leverage: int, amount: int
    ) -> None:
        self.code = code  # the sequence of the command that made it
        self.contract = contract
        self.user = user
        self.direction = direction
        self.leverage = leverage
        self.amount = amount  # the first margin
        self.margin = amount  # with what was appended, less night fees taken from it
        self.status = PENDING
        self.pending_price = 0  # 0 if it was placed to open at once
        self.opens_on_rise = False
        self.house_user = NO_USER
        self.strike_price = 0
        self.size = 0  # in 10^-SIZE_PREC
        self.stop_loss = 0
        self.target_profit = 0
        self.profit_max = 0
        self.charge = 0
        self.night_fee = 0
        self.night_fees_paid = 0
        self.settlement_price = 0
        self.profit = 0
        self.ctime = 0
        self.open_time = 0
        self.close_time = 0
        self.spread = 0  # in 10^-PREC_MAX
        self.owed = 0  # night fees that it could not pay
        # With `next_price`: when each call came that has not taken effect yet, or 0.
        self.placed_at = 0
        self.end_asked_at = 0
        self.next_limits: tuple[tuple[int, int, int], ...] = ()  # (time, target profit, stop-loss)
        # Until then its charge and its cover are reserved, for it to open at the next value.
        self.deadline = 0

    def copy(self) -> "Position":
        other = Position(
            self.code, self.contract, self.user, self.direction, self.leverage, self.amount
        )
        other.restore(self.stored())
        return other

    def stored(self) -> list[object]:
        """What version 2 has added is left out while it is unused."""
        values = [getattr(self, field) for field in _FIELDS]
        return values if any(values[len(_FIRST_FIELDS) :]) else values[: len(_FIRST_FIELDS)]

    def restore(self, values: Sequence[Any]) -> None:
        fields = _FIRST_FIELDS if len(values) == len(_FIRST_FIELDS) else _FIELDS
        for field, value in zip(fields, values, strict=True):
            # JSON, in which the views keep it, gives lists back.
            setattr(self, field, tuple(map(tuple, value)) if field == "next_limits" else value)

    def notional(self) -> int:
        return self.amount * self.leverage

    def is_waiting(self) -> bool:
        return bool(self.placed_at or self.end_asked_at or self.next_limits or self.owed)

    def wanted_limits(self) -> tuple[int, int]:
        """The target profit and the stop-loss, once every change has taken effect."""
        if self.next_limits:
            return self.next_limits[-1][1], self.next_limits[-1][2]
        return self.target_profit, self.stop_loss

    def frozen(self) -> int:
        """Of its user's."""
        return self.margin + (self.charge if self.deadline else 0)

    def faces_house(self) -> bool:
        return self.house_user == NO_USER and (self.status == HOLDING or self.deadline != 0)

    def opening_price(self, index_price: int) -> int:
        return _with_spread(index_price, self.spread, self.direction == LONG)

    def closing_price(self, index_price: int) -> int:
        return _with_spread(index_price, self.spread, self.direction != LONG)

    def profit_at(self, price: int) -> int:
        """Rounded toward the house, and within the margin and the most that it can win."""
        move = price - self.strike_price if self.direction == LONG else self.strike_price - price
        profit = self.size * move * POWERS[self.contract.asset.prec] // _size_times_price()
        return max(-self.margin, min(profit, self.profit_max))

    def closing_loss_price(self) -> int:
        """The stop-loss, or where the whole margin is lost if the index gets there first."""
        scale = self.size * POWERS[self.contract.asset.prec]
        room = -(-self.margin * _size_times_price() // scale)
        one = POWERS[PREC_MAX]
        if self.direction == LONG:
            return max(self.stop_loss, (self.strike_price - room) * one // (one - self.spread))
        return min(self.stop_loss, -(-(self.strike_price + room) * one // (one + self.spread)))


def _with_spread(price: int, spread: int, is_buying: bool) -> int:
    """Rounded toward the house, but never to 0."""
    margin = -(-price * spread // POWERS[PREC_MAX])
    return price + margin if is_buying else max(price - margin, 1)


def _size_times_price() -> int:
    return POWERS[SIZE_PREC + INDEX_PREC]


# What a position holds besides its constructor's arguments, in the order in which it is stored.
_FIRST_FIELDS: Final[tuple[str, ...]] = (
    "margin", "status", "pending_price", "opens_on_rise", "house_user", "strike_price", "size",
    "stop_loss", "target_profit", "profit_max", "charge", "night_fee", "night_fees_paid",
    "settlement_price", "profit", "ctime", "open_time", "close_time",
)  # fmt: skip
_FIELDS: Final[tuple[str, ...]] = (
    *_FIRST_FIELDS, "spread", "owed", "placed_at", "end_asked_at", "next_limits", "deadline",
)  # fmt: skip
