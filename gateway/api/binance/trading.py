"""Trading"""

from typing import Any

from tapebook.engine import commands as c
from tapebook.engine import terms as t
from tapebook.engine.accounts.keys import TRADE
from tapebook.engine.events import OrderAmended
from tapebook.engine.market import Market, Order, Stop
from tapebook.engine.refusals import Refusal
from tapebook.engine.state import State
from tapebook.engine.trading.public_orders import check_terms, find_named
from tapebook.gateway.api import params as p
from tapebook.gateway.api.backend.shapes import Json, milliseconds
from tapebook.gateway.api.binance import BINANCE, errors, shapes
from tapebook.gateway.api.binance.account import commission_json
from tapebook.gateway.api.binance.parameters import (
    CLIENT_ID,
    MONEY,
    ORDER_ID,
    ORIGINAL_ID,
    PRICE,
    QUANTITY,
    SYMBOL,
    flag,
)
from tapebook.gateway.api.binance.placing import (
    ORDER_TYPES,
    cancelled_json,
    order_command,
    placed_json,
)
from tapebook.gateway.api.binance.signature import Fields
from tapebook.gateway.api.binance.streams.reports import first_execution_id
from tapebook.gateway.api.methods import Source
from tapebook.gateway.api.params import Param
from tapebook.gateway.api.public.orders import Listed
from tapebook.gateway.api.signed.parameters import one_of


def _one_named(names: dict[int, str]) -> p.Kind:
    return one_of({name: value for value, name in names.items()})


def _made_up_for(value: Any, scope: p.Scope) -> tuple[str, int]:
    """A client id, and the open order that goes by it only because it has none."""
    client_id = CLIENT_ID.parse(value, scope)
    order_id = shapes.made_up_for(client_id)
    if not order_id or scope.state.client_ids.all_open((scope.user, client_id)):
        return client_id, 0
    return client_id, order_id


def _claimed_id(value: Any, scope: p.Scope) -> tuple[str, int]:
    """A new client id, and the open order that already goes by it, if any."""
    client_id, order_id = _made_up_for(value, scope)
    assert scope.market is not None
    is_open = order_id and find_named(scope.state, scope.user, scope.market, order_id, "")
    return client_id, order_id if is_open else 0


def _if_free(claim: tuple[str, int], given_up_by: int = 0) -> str:
    client_id, holder = claim
    if holder not in (0, given_up_by):
        raise errors.refused(Refusal.CLIENT_ID_TAKEN)
    return client_id


def _free_id(value: Any, scope: p.Scope) -> str:
    return _if_free(_claimed_id(value, scope))


def _name_of(
    order_id: int | None, original: tuple[str, int], names: list[Param]
) -> tuple[int, str]:
    client_id, made_up_for = original
    if order_id is None and not client_id:
        raise errors.missing_both(names[1].name, names[0].name)
    if made_up_for and order_id in (None, made_up_for):
        return made_up_for, ""
    return order_id or 0, client_id if order_id != 0 else ""


_NEW_ID = Param("newClientOrderId", CLIENT_ID, "")
_CLAIMED_ID = Param(_NEW_ID.name, p.Custom(CLIENT_ID.description, _claimed_id), ("", 0))
_ORIGINAL_ID = Param(ORIGINAL_ID.name, p.Custom(CLIENT_ID.description, _made_up_for), ("", 0))
_NAME = [ORDER_ID, _ORIGINAL_ID]
_OLD_NAME = [ORDER_ID.named("cancelOrderId"), _ORIGINAL_ID.named("cancelOrigClientOrderId")]
_RESTRICTIONS = Param(
    "cancelRestrictions",
    one_of({"ONLY_NEW": t.ONLY_UNFILLED, "ONLY_PARTIALLY_FILLED": t.ONLY_PARTLY_FILLED}),
    t.ANY_FILLS,
)


def _new_order(client_id: Param) -> list[Param]:
    return [
        SYMBOL,
        Param("side", _one_named(shapes.SIDES)),
        Param("type", one_of(ORDER_TYPES)),
        Param("timeInForce", _one_named(shapes.TIMES_IN_FORCE), None),
        Param("quantity", QUANTITY, 0),
        Param("quoteOrderQty", MONEY, 0),
        Param("price", PRICE, 0),
        Param("stopPrice", PRICE, 0),
        client_id,
        Param("selfTradePreventionMode", _one_named(shapes.SELF_TRADE_MODES), t.MARKETS_MODE),
        Param("newOrderRespType", one_of(dict.fromkeys(("ACK", "RESULT", "FULL"))), None),
    ]


NEW_ORDER = _new_order(Param(_NEW_ID.name, p.Custom(CLIENT_ID.description, _free_id), ""))
_NEW_ID_AT = [each.name for each in NEW_ORDER].index(_NEW_ID.name)


@BINANCE.write(
    "order.place", *NEW_ORDER, routes=("POST /api/v3/order",), permission=TRADE, show=placed_json,
    needs_events=True,
)  # fmt: skip
def place(user: int, *values: Any) -> c.PutPublicOrder:
    """Places an order."""
    return order_command(user, values)


@BINANCE.query(
    "order.test", *NEW_ORDER, flag("computeCommissionRates"), routes=("POST /api/v3/order/test",),
    permission=TRADE,
)  # fmt: skip
def test(source: Source, user: int, *values: Any) -> Json:
    """Checks an order's parameters, grid and minimums, and places nothing."""
    market, command = values[0], order_command(user, values)
    if (refusal := check_terms(market, command)) is not None:
        raise errors.refusal_of(command, refusal, source.state)
    return commission_json(source.state, market, user, "ForOrder") if values[-1] else {}


def _cancel_json(outcome: Order | Stop, command: object, state: State, fields: Fields) -> Json:
    return cancelled_json(outcome, state, fields.get(_NEW_ID.name))


@BINANCE.write(
    "order.cancel", SYMBOL, *_NAME, _NEW_ID, _RESTRICTIONS, routes=("DELETE /api/v3/order",),
    permission=TRADE, show=_cancel_json,
)  # fmt: skip
def cancel(
    user: int, market: Market, order_id: int | None, original: tuple[str, int], _: str, fills: int
) -> c.CancelNamedOrder:
    """Cancels an order or a stop."""
    return c.CancelNamedOrder(user, market.name, *_name_of(order_id, original, _NAME), fills)


def _cancels_json(
    outcomes: list[Order | Stop], command: object, state: State, fields: Fields
) -> list[Json]:
    if not outcomes:
        raise errors.refused(Refusal.ORDER_NOT_FOUND, "no order is open in this market")
    return [cancelled_json(each, state) for each in outcomes]


@BINANCE.write(
    "openOrders.cancelAll", SYMBOL, routes=("DELETE /api/v3/openOrders",), permission=TRADE,
    show=_cancels_json,
)  # fmt: skip
def cancel_all(user: int, market: Market) -> c.CancelAllPublicOrders:
    """Cancels all in one market. With none open it is -2011, as at Binance."""
    return c.CancelAllPublicOrders(user, market.name)


def _replaced_json(
    outcomes: list[Order | Stop | Refusal],
    command: c.ReplacePublicOrder,
    state: State,
    fields: Fields,
) -> Json:
    json: Json = {"newOrderResult": "NOT_ATTEMPTED", "newOrderResponse": None}
    for part, outcome in zip(("cancel", "newOrder"), outcomes, strict=False):
        if isinstance(outcome, Refusal):
            shown = errors.error_json(errors.refusal_of(command, outcome, state))
        elif part == "cancel":
            shown = cancelled_json(outcome, state, fields.get("cancelNewClientOrderId"))
        else:
            shown = placed_json(outcome, command.command, state, fields)
        json[f"{part}Result"] = "FAILURE" if isinstance(outcome, Refusal) else "SUCCESS"
        json[f"{part}Response"] = shown
    done = sum(not isinstance(each, Refusal) for each in outcomes)
    if done < 2:
        raise errors.DetailedError(errors.HALF_REPLACED if done else errors.NOT_REPLACED, json)
    return json


@BINANCE.write(
    "order.cancelReplace",
    *_new_order(_CLAIMED_ID),
    Param("cancelReplaceMode", one_of({"STOP_ON_FAILURE": True, "ALLOW_FAILURE": False})),
    *_OLD_NAME,
    _RESTRICTIONS,
    _NEW_ID.named("cancelNewClientOrderId"),
    routes=("POST /api/v3/order/cancelReplace",),
    permission=TRADE,
    show=_replaced_json,
    needs_events=True,
)
def cancel_replace(user: int, *values: Any) -> c.ReplacePublicOrder:
    """Cancels an order and places another, with nothing between. If the new one is off the grid
    or under a minimum, neither is done."""
    must_cancel, order_id, original, fills, _ = values[len(NEW_ORDER) :]
    name = _name_of(order_id, original, _OLD_NAME)
    client_id = _if_free(values[_NEW_ID_AT], name[0])
    new = order_command(user, (*values[:_NEW_ID_AT], client_id, *values[_NEW_ID_AT + 1 :]))
    return c.ReplacePublicOrder(user, *name, fills, must_cancel, new)


def _amended_json(order: Order, command: c.AmendPublicOrder, state: State, fields: Fields) -> Json:
    assert state.events is not None
    amended = next(each for each in state.events if isinstance(each, OrderAmended))
    entry = Listed(order)
    json = shapes.terms_json(entry) | {
        "origClientOrderId": shapes.client_id_of(order.id, amended.old_client_id),
        "preventedQty": shapes.ZERO,
        "workingTime": shapes.working_time(entry),
    }
    for name, own in _AMENDED_NAMES.items():
        json[own] = json.pop(name)
    return {
        "transactTime": milliseconds(state.time),
        "executionId": first_execution_id(state),
        "amendedOrder": json,
    }


_AMENDED_NAMES = {
    "origQty": "qty",
    "origQuoteOrderQty": "quoteOrderQty",
    "cummulativeQuoteQty": "cumulativeQuoteQty",
}


@BINANCE.write(
    "order.amend.keepPriority", SYMBOL, *_NAME, _CLAIMED_ID, Param("newQty", QUANTITY),
    routes=("PUT /api/v3/order/amend/keepPriority",),
    permission=TRADE, show=_amended_json, needs_events=True,
)  # fmt: skip
def amend(
    user: int,
    market: Market,
    order_id: int | None,
    original: tuple[str, int],
    claim: tuple[str, int],
    amount: int,
) -> c.AmendPublicOrder:
    """Makes a resting order smaller. It keeps its place, and its client id unless given another."""
    order_id, client_id = _name_of(order_id, original, _NAME)
    new_id = _if_free(claim, order_id)
    return c.AmendPublicOrder(user, market.name, order_id, amount, 0, client_id, new_id, True)
