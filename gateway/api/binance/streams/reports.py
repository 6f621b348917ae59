"""One command's events as `executionReport`s: one for each thing that happened to an order."""
# Compiled by mypyc.

from collections.abc import Container
from typing import Final

from tapebook.engine import events as e
from tapebook.engine.market import Order, Trader
from tapebook.engine.state import State
from tapebook.gateway.api.backend.shapes import Json, milliseconds
from tapebook.gateway.api.binance import shapes
from tapebook.gateway.api.binance.shapes import ZERO, decimal
from tapebook.gateway.api.public.orders import Listed, listed_stop

_IDS_A_COMMAND: Final = 1_000_000
_LETTERS: Final = {
    "s": "symbol", "c": "clientOrderId", "S": "side", "o": "type", "f": "timeInForce",
    "q": "origQty", "p": "price", "g": "orderListId", "X": "status", "i": "orderId",
    "z": "executedQty", "Z": "cummulativeQuoteQty", "Q": "origQuoteOrderQty",
    "V": "selfTradePreventionMode",
}  # fmt: skip
_BY_STATUS: Final = {
    "CANCELED": "CANCELED",
    "EXPIRED": "EXPIRED",
    "EXPIRED_IN_MATCH": "TRADE_PREVENTION",
}

Report = tuple[int, Json]  # with its user


def first_execution_id(state: State) -> int:
    return state.sequence * _IDS_A_COMMAND


class Reports:
    """A deal does not carry its orders. So its reports keep their place, and are written when the
    `OrderChanged` that follows shows what each order has become."""

    def __init__(self, state: State, users: Container[int]) -> None:
        self._state = state
        self._users = users
        self._places: list[list[Report]] = []
        self._fills: dict[int, list[tuple[list[Report], e.Deal, e.Fill]]] = {}

    def of(self, events: list[e.Event]) -> list[Report]:
        for event in events:
            if isinstance(event, e.Deal):
                self._keep_place(event, event.taker)
                self._keep_place(event, event.maker)
            elif isinstance(event, e.OrderChanged):
                if self._is_wanted(event.order.trader):
                    self._add_change(event)
            elif isinstance(event, e.OrderAmended):
                if self._is_wanted(event.order.trader):
                    report = self._report(Listed(event.order), "REPLACED")
                    report[1]["C"] = shapes.client_id_of(event.order.id, event.old_client_id)
                    self._places.append([report])
            elif isinstance(event, e.StopChanged):
                self._add_stop(event)
        reports = [each for place in self._places for each in place]
        counts: dict[int, int] = {}
        for user, json in reports:
            json["I"] = first_execution_id(self._state) + counts.get(user, 0)
            counts[user] = counts.get(user, 0) + 1
        return reports

    def _is_wanted(self, trader: Trader) -> bool:
        return trader.account == 0 and trader.user in self._users

    def _keep_place(self, deal: e.Deal, fill: e.Fill | None) -> None:
        if fill is not None and self._is_wanted(fill.trader):
            self._places.append([])
            self._fills.setdefault(fill.order_id, []).append((self._places[-1], deal, fill))

    def _add_change(self, event: e.OrderChanged) -> None:
        final, fills = event.order, self._fills.pop(event.order.id, [])
        ended = Listed(final, self._state.time if event.kind == e.FINISHED else 0)
        status, order = shapes.status_of(ended), final.copy()
        for _, deal, _ in fills:
            order.deal_stock -= deal.amount
            order.deal_money -= deal.amount * deal.price
        self._places.append([])
        if event.is_new:
            (fills[0][0] if fills else self._places[-1]).append(self._so_far(order, final, "NEW"))
        for place, deal, fill in fills:
            order.deal_stock += deal.amount
            order.deal_money += deal.amount * deal.price
            place.append(self._so_far(order, final, "TRADE"))
            place[-1][1].update(_fill_json(deal, fill))
            if order.deal_stock == final.deal_stock and status == "FILLED":
                place[-1][1].update({"X": status, "w": False})
        if status in _BY_STATUS:
            self._places[-1].append(self._report(ended, _BY_STATUS[status]))

    def _so_far(self, order: Order, final: Order, kind: str) -> Report:
        report = self._report(Listed(order), kind)
        if final.by_money:  # its quantity is what it gets in the end
            report[1]["q"] = decimal(final.deal_stock, final.trader.market.stock_prec)
        return report

    def _add_stop(self, event: e.StopChanged) -> None:
        stop, request = event.stop, event.stop.request
        if request.account == 0 and request.user in self._users and event.order_id != stop.id:
            ftime = 0 if event.kind == e.PLACED else self._state.time
            entry = listed_stop(stop, ftime, event.kind == e.FIRED, self._state)
            self._places.append([self._report(entry, shapes.status_of(entry))])

    def _report(self, entry: Listed, kind: str) -> Report:
        terms, now = shapes.terms_json(entry), milliseconds(self._state.time)
        json: Json = {"e": "executionReport", "E": now}
        for letter, name in _LETTERS.items():
            json[letter] = terms[name]
        json.update({
            "P": terms.get("stopPrice", ZERO), "F": ZERO, "x": kind, "r": "NONE",
            "C": terms["clientOrderId"] if kind == "CANCELED" else "",
            "l": ZERO, "L": ZERO, "Y": ZERO, "n": "0", "N": None, "t": -1, "m": False, "M": False,
            "T": now, "O": milliseconds(entry.order.ctime),
            "w": entry.stop is None and not entry.ftime,
        })  # fmt: skip
        if entry.stop is None:
            json["W"] = shapes.working_time(entry)
        return entry.order.trader.user, json


def _fill_json(deal: e.Deal, fill: e.Fill) -> Json:
    market = deal.market
    return {
        "l": decimal(deal.amount, market.stock_prec),
        "L": decimal(deal.price, market.money_prec),
        "Y": decimal(deal.amount * deal.price, market.deal_prec),
        "n": decimal(fill.fee, fill.fee_asset.prec),
        "N": fill.fee_asset.name,
        "t": deal.id,
        "m": fill is deal.maker,
    }
