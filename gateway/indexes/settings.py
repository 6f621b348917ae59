"""The settings of one index."""

from dataclasses import dataclass

from tapebook.gateway.config.fields import setting


@dataclass(frozen=True)
class IndexSettings:
    prec: int = setting(doc="Decimal places of the price.")
    max_age: int = setting(60, doc="Seconds after which the price is too old for contracts.")
