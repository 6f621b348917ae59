"""Indexes"""

from tapebook.engine.commands import SetIndexPrice
from tapebook.engine.money import cut, format_decimal
from tapebook.engine.state import Index, State
from tapebook.engine.terms import INDEX_PREC
from tapebook.gateway.api import params as p
from tapebook.gateway.api.backend import MAIN
from tapebook.gateway.api.backend.calls import Caller
from tapebook.gateway.api.backend.parameters import INDEX
from tapebook.gateway.api.backend.shapes import Json, milliseconds
from tapebook.gateway.api.errors import invalid
from tapebook.gateway.api.methods import Source

_TTL = 1_000
_PRICE = p.Param("price", p.Decimal(lambda scope: INDEX_PREC, "the index's `prec`", p.POSITIVE))


def _index_json(index: Index) -> Json:
    return {"index": format_decimal(index.price, INDEX_PREC), "time": milliseconds(index.time)}


@MAIN.query("index.list", ttl=_TTL)
def index_list(source: Source) -> Json:
    """`{"BTCUSDT": {"index": "8711.09", "time": 1559042800000}}`, with times in milliseconds.

    An index that has had no price yet shows `"0"` and 0. `time` is when its oldest source was read.
    The reply has `ttl` beside `result`: the milliseconds for which a client may keep it.
    """
    return {name: _index_json(index) for name, index in source.state.indexes.items()}


@MAIN.query("index.query", INDEX, ttl=_TTL)
def index_query(source: Source, index: Index) -> Json:
    """`name`, and `index` and `time` as in `index.list`."""
    return {"name": index.spec.name, **_index_json(index)}


@MAIN.task("index.set", INDEX, _PRICE)
async def index_set(caller: Caller, index: Index, price: int) -> str:
    """Gives `"success"`. It is error 1 for an index that the config gives another feed."""
    name = index.spec.name
    settings = caller.node.config.indexes.get(name)
    if settings is not None and settings.feeds():
        raise invalid(f"name: {name} gets its price from the config's `{settings.feeds()[0]}`")
    await caller.execute(price_command(caller.node.state, index, price))
    return "success"


def price_command(state: State, index: Index, price: int) -> SetIndexPrice:
    prec = index.spec.prec
    if state.options.exact and cut(price, INDEX_PREC, prec) != price:
        raise invalid(f"price: has more than {prec} decimal places")
    if not (price := cut(price, INDEX_PREC, prec)):
        raise invalid(f"price: must be above 0 when cut to {prec} decimal places")
    return SetIndexPrice(index.spec.name, price)
