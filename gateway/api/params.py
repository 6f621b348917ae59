"""Kinds of parameter. Each parses a JSON value, and says in words what it takes."""
# Compiled by mypyc.

from collections.abc import Callable
from typing import Any, Final

from tapebook.engine.accounts.ledger import Asset
from tapebook.engine.market import Market
from tapebook.engine.money import POWERS, WHOLE_DIGITS_MAX, has_more_places, parse_decimal
from tapebook.engine.state import State
from tapebook.engine.terms import ACCOUNT_MAX, ANY_ACCOUNT, ASK, BOTH_SIDES, NO_USER
from tapebook.gateway.api.errors import quoted
from tapebook.gateway.api.wire import encode, number_text

REQUIRED: Final = object()


class Scope:
    """What the earlier parameters of a call have named: later ones are read at its precision."""

    def __init__(self, state: State, user: int = NO_USER) -> None:
        self.state = state
        self.user = user
        self.side = BOTH_SIDES
        self.market: Market | None = None
        self.asset: Asset | None = None


class Kind:
    def __init__(self, description: str) -> None:
        self.description = description

    def parse(self, value: Any, scope: Scope) -> Any:
        """Raises ValueError, with words that can follow the parameter's name."""
        return value

    def mismatch(self) -> ValueError:
        return ValueError(f"must be {self.description}")


class Param:
    """One with a default may be left out, null or "". A `rest` one takes all that remain."""

    def __init__(
        self, name: str, kind: Kind, default: object = REQUIRED, note: str = "", rest: bool = False
    ) -> None:
        self.name = name
        self.kind = kind
        self.default = default
        self.is_required = default is REQUIRED
        self.note = note
        self.rest = rest

    def optional(self, default: object, note: str = "") -> "Param":
        return Param(self.name, self.kind, default, note or self.note, self.rest)

    def named(self, name: str, note: str = "") -> "Param":
        return Param(name, self.kind, self.default, note or self.note, self.rest)


class Integer(Kind):
    def __init__(self, low: int, high: int, description: str = "") -> None:
        super().__init__(description or f"an integer from {low} to {high}")
        self.low = low
        self.high = high

    def parse(self, value: Any, scope: Scope) -> Any:
        if type(value) is not int or not self.low <= value <= self.high:
            raise self.mismatch()
        return value


class Account(Integer):
    def __init__(self, or_all: bool) -> None:
        description = "an account number" + (", or -1 for all" if or_all else "")
        super().__init__(ANY_ACCOUNT if or_all else 0, ACCOUNT_MAX, description)


class Text(Kind):
    def __init__(self, bytes_max: int) -> None:
        super().__init__(f"a string of up to {bytes_max} bytes")
        self.bytes_max = bytes_max

    def parse(self, value: Any, scope: Scope) -> Any:
        if not isinstance(value, str):
            raise self.mismatch()
        if len(value) * 4 > self.bytes_max and len(value.encode()) > self.bytes_max:
            raise self.mismatch()
        return value


class MarketName(Kind):
    def __init__(self) -> None:
        super().__init__("a market's name")

    def parse(self, value: Any, scope: Scope) -> Any:
        if not isinstance(value, str):
            raise self.mismatch()
        scope.market = scope.state.markets.get(value)
        if scope.market is None:
            raise ValueError(f"{quoted(value)} is not a market")
        return scope.market


class AssetName(Kind):
    def __init__(self) -> None:
        super().__init__("an asset's name")

    def parse(self, value: Any, scope: Scope) -> Any:
        if not isinstance(value, str):
            raise self.mismatch()
        scope.asset = scope.state.ledger.assets.get(value)
        if scope.asset is None:
            raise ValueError(f"{quoted(value)} is not an asset")
        return scope.asset


# What a Decimal may be, once it is cut.
POSITIVE: Final = 0
NOT_NEGATIVE: Final = 1
SIGNED: Final = 2
RATE: Final = 3
FRACTION: Final = 4
_RANGES: Final = ["above 0", "0 or more", "of either sign", "from 0 to below 1", "from 0 to 1"]


# What becomes of extra digits. With the setting `exact`, all but the last are refused.
CUT: Final = 0
WITHIN_LIMIT: Final = 1  # a sell's price rounds up
ALWAYS_CUT: Final = 2


class Decimal(Kind):
    """Parses to an integer in units of 10^-prec."""

    def __init__(
        self, prec: Callable[[Scope], int], prec_name: str, bounds: int, extra: int = CUT
    ) -> None:
        rounding = ", or for a sell rounded up" if extra == WITHIN_LIMIT else ""
        super().__init__(f"a decimal {_RANGES[bounds]}, cut to {prec_name}{rounding}")
        self.prec = prec
        self.bounds = bounds
        self.extra = extra

    def parse(self, value: Any, scope: Scope) -> Any:
        prec, text = self.prec(scope), number_text(value)
        number = parse_decimal(text, prec)
        if scope.state.options.exact and self.extra != ALWAYS_CUT:
            if has_more_places(text, prec):
                raise ValueError(f"has more than {prec} decimal places")
        elif self.extra == WITHIN_LIMIT and scope.side == ASK and has_more_places(text, prec):
            number += -1 if text.startswith("-") else 1
            if number >= POWERS[WHOLE_DIGITS_MAX + prec]:
                raise ValueError(f"must be below 10^{WHOLE_DIGITS_MAX} when rounded up")
        bounds = self.bounds
        if (
            (number < 0 and bounds != SIGNED)
            or (bounds == POSITIVE and number == 0)
            or (bounds == RATE and number >= POWERS[prec])
            or (bounds == FRACTION and number > POWERS[prec])
        ):
            raise ValueError(f"must be {_RANGES[bounds]} when cut to {prec} decimal places")
        return number


class MarketAmount(Kind):
    """Stock or money, as later parameters will say. It parses to deal units, which hold either."""

    def __init__(self) -> None:
        self._coarse = Decimal(stock_prec, "`stock_prec`", POSITIVE)
        self._fine = Decimal(deal_prec, "", POSITIVE)
        super().__init__(self._coarse.description)

    def parse(self, value: Any, scope: Scope) -> Any:
        if scope.state.options.exact:
            return self._fine.parse(value, scope)
        return self._coarse.parse(value, scope) * POWERS[money_prec(scope)]


def deal_prec(scope: Scope) -> int:
    assert scope.market is not None
    return scope.market.deal_prec


def stock_prec(scope: Scope) -> int:
    assert scope.market is not None
    return scope.market.stock_prec


def money_prec(scope: Scope) -> int:
    assert scope.market is not None
    return scope.market.money_prec


def fee_prec(scope: Scope) -> int:
    assert scope.market is not None
    return scope.market.fee_prec


def prec_save(scope: Scope) -> int:
    assert scope.asset is not None
    return scope.asset.prec


def prec_show(scope: Scope) -> int:
    assert scope.asset is not None
    return scope.asset.spec.prec_show


class JsonObject(Kind):
    """Parses to the object's JSON."""

    def __init__(self, bytes_max: int, depth_max: int = 32) -> None:
        super().__init__(f"a JSON object of up to {bytes_max} bytes and {depth_max} levels")
        self.bytes_max = bytes_max
        self.depth_max = depth_max

    def parse(self, value: Any, scope: Scope) -> Any:
        if not isinstance(value, dict) or _is_deeper(value, self.depth_max):
            raise self.mismatch()
        text = encode(value)
        if len(text) > self.bytes_max:
            raise self.mismatch()
        return text


def _is_deeper(value: object, levels: int) -> bool:
    if isinstance(value, dict):
        value = list(value.values())
    if not isinstance(value, list):
        return False
    return levels == 0 or any(_is_deeper(each, levels - 1) for each in value)


class ListOf(Kind):
    def __init__(self, item: Kind, fewest: int, most: int) -> None:
        super().__init__(f"a list of {fewest} to {most}, each {item.description}")
        self.item = item
        self.fewest = fewest
        self.most = most

    def parse(self, value: Any, scope: Scope) -> Any:
        if not isinstance(value, list) or not self.fewest <= len(value) <= self.most:
            raise self.mismatch()
        return [self.item.parse(each, scope) for each in value]


class Custom(Kind):
    """Any other kind, from a function: plain Python can't subclass a compiled class."""

    def __init__(self, description: str, parser: Callable[[Any, Scope], Any]) -> None:
        super().__init__(description)
        self.parser = parser

    def parse(self, value: Any, scope: Scope) -> Any:
        return self.parser(value, scope)
