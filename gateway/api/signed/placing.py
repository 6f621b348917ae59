"""A new order, from the signed API's words to the engine's."""
# Compiled by mypyc.

from typing import Any, Final

from tapebook.engine import terms as t
from tapebook.engine.commands import PutPublicOrder
from tapebook.engine.market import Market
from tapebook.gateway.api import params as p
from tapebook.gateway.api.errors import invalid
from tapebook.gateway.api.message import make_tuple
from tapebook.gateway.api.signed.orders import DIRECTIONS
from tapebook.gateway.api.signed.parameters import one_of

OPTIONS: Final = {
    "postOnly": t.POST_ONLY,
    "hidden": t.HIDDEN,
    "fillOrKill": t.FILL_OR_KILL,
    "immediateOrCancel": t.IMMEDIATE_OR_CANCEL,
}
_BITS: Final = list(OPTIONS.values())
_SIDE: Final = one_of({word: value for value, word in DIRECTIONS.items()})


def _direction(value: Any, scope: p.Scope) -> int:
    side: int = _SIDE.parse(value, scope)
    scope.side = side
    return side


DIRECTION: Final = p.Custom(_SIDE.description, _direction)


def order_command(user: int, values: tuple[Any, ...]) -> PutPublicOrder:
    """`values` are those of `spots:createOrder`."""
    market: Market = values[0]
    order_type, side, amount, price, client_id, source = values[1:7]
    stop_price, trigger, self_trade = values[-3:]
    option = 0
    for index, bit in enumerate(_BITS):
        if values[8 + index]:
            option |= bit
    if order_type == t.LIMIT and not price:
        raise invalid(f"price: a LIMIT order needs one above 0, at {market.money_prec} places")
    if order_type == t.MARKET and price:
        raise invalid("price: a MARKET order has none")
    if t.option_fault(order_type, option, False):
        raise invalid("postOnly: it is for a LIMIT order without fillOrKill or immediateOrCancel")
    if bool(stop_price) != bool(trigger):
        raise invalid("stopPrice and trigger: give both or neither")
    option |= t.FEE_IN_MONEY | trigger
    if order_type == t.MARKET and side == t.BID:
        option |= t.OTHER_UNIT
    command: PutPublicOrder = make_tuple(PutPublicOrder, (
        user, market.name, side, order_type, amount, price, option, client_id, source,
        self_trade, stop_price, t.GIVES_FIRST,
    ))  # fmt: skip
    return command
