"""The settings of one index. Only `prec`, `max_age` and `jump_max` enter the journal."""

from collections.abc import Container, Mapping
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter

from tapebook.gateway.config.address import is_url
from tapebook.gateway.config.fields import DecimalText, setting

SOURCES_MAX = 32


@dataclass(frozen=True)
class SourceSettings:
    url: str = setting(doc="An http or https URL that answers a GET with JSON.", secret=True)
    path: str | tuple[str, ...] = setting(
        "",
        doc="Keys and list positions that lead to the price, with dots between: `data.0.last`. "
        'Where a key has a dot, give a list: `["data", "BTC.USD", 0]`.',
    )
    weight: DecimalText = setting("1", doc="Its share in the mean, against the other sources'.")

    def __post_init__(self) -> None:
        if not is_url(self.url):
            raise ValueError("url must start with http:// or https:// and name a host")
        if self.weight == "0" or self.weight.startswith("-"):
            raise ValueError("weight must be above 0")


@dataclass(frozen=True)
class IndexSettings:
    prec: int = setting(doc="Decimal places of the price.")
    max_age: int = setting(60, doc="Seconds after which the price is too old for contracts.")
    jump_max: DecimalText | None = setting(
        None, doc="A value that moves by more than this fraction needs another.", advised="0.05"
    )
    sources: tuple[SourceSettings, ...] = setting(
        (), doc=f"Up to {SOURCES_MAX} outside prices, of which the index is the weighted mean."
    )
    product: tuple[str, ...] = setting((), doc="Or two indexes, of which it is the product.")
    quotient: tuple[str, ...] = setting((), doc="Or two indexes: the first divided by the second.")
    market: str = setting("", doc="Or a market of this exchange, whose last price it follows.")

    def __post_init__(self) -> None:
        if len(self.feeds()) > 1:
            raise ValueError(f"it cannot have both {' and '.join(self.feeds()[:2])}")
        if len(self.operands()) not in (0, 2):
            raise ValueError(f"{self.feeds()[0]} must name two indexes")
        if len(self.sources) > SOURCES_MAX:
            raise ValueError(f"it can have up to {SOURCES_MAX} sources")

    def feeds(self) -> list[str]:
        """With none, the index is fed by `index.set`."""
        return [name for name in ("sources", "product", "quotient", "market") if vars(self)[name]]

    def operands(self) -> tuple[str, ...]:
        return self.product or self.quotient


def check_indexes(
    indexes: Mapping[str, IndexSettings],
    markets: Container[str],
    trusted: Mapping[str, str],
) -> None:
    """Raises ValueError for an unknown name, a cycle, or a `trusted` index that users could move.

    `trusted` has the name of each such index, by the place that uses it.
    """
    for name, index in indexes.items():
        if index.market and index.market not in markets:
            raise ValueError(f"indexes.{name}: there is no market {index.market!r}")
        for operand in index.operands():
            if operand not in indexes:
                raise ValueError(f"indexes.{name}: there is no index {operand!r}")
    try:
        TopologicalSorter({name: index.operands() for name, index in indexes.items()}).prepare()
    except CycleError as error:
        raise ValueError(f"indexes.{error.args[1][0]}: it is computed from itself") from None
    for place, name in trusted.items():
        if name in indexes and follows_market(indexes, name):
            raise ValueError(
                f"{place}: its index {name} follows a market of this exchange, so "
                "users could move it"
            )


def follows_market(indexes: Mapping[str, IndexSettings], name: str) -> bool:
    reached = [name]
    for each in reached:
        reached += [operand for operand in indexes[each].operands() if operand not in reached]
    return any(indexes[each].market for each in reached)
