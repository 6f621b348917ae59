"""Trading contracts"""

import re
from typing import Any

from tapebook.engine import commands as c
from tapebook.engine.accounts.keys import TRADE
from tapebook.engine.commands import Command
from tapebook.engine.contracts.records import LEVERAGE_MAX, LONG, SHORT, Contract, Position
from tapebook.engine.refusals import Refusal
from tapebook.engine.state import State
from tapebook.engine.terms import INDEX_PREC
from tapebook.gateway.api import params as p
from tapebook.gateway.api.backend.shapes import Json
from tapebook.gateway.api.errors import invalid, refused
from tapebook.gateway.api.methods import Source
from tapebook.gateway.api.params import Param
from tapebook.gateway.api.signed import SIGNED
from tapebook.gateway.api.signed.errors import CODES
from tapebook.gateway.api.signed.parameters import CONTRACT, one_of, whole
from tapebook.gateway.api.signed.positions import position_json, wrapped

NO_CODE = -1


def _code(value: Any, scope: p.Scope) -> int:
    """A code is opaque to its user, so text that could not be one is only not found."""
    if not isinstance(value, str) and type(value) is not int:
        raise CODE.kind.mismatch()
    code = int(value) if re.fullmatch("[0-9]{1,18}", str(value)) else NO_CODE
    position = scope.state.positions.get(code)
    scope.asset = None if position is None else position.contract.asset
    return code


def _margin_prec(scope: p.Scope) -> int:
    if scope.asset is None:  # an amount means nothing without its position's asset
        raise refused(Refusal.POSITION_NOT_FOUND, CODES)
    return scope.asset.prec


CODE = Param("code", p.Custom("a position's code", _code))
_MARGIN = p.Decimal(_margin_prec, "the asset's `prec_save`", p.POSITIVE)
_PRICE = p.Decimal(lambda scope: INDEX_PREC, f"{INDEX_PREC} places", p.POSITIVE)
_LIMIT = p.Decimal(lambda scope: INDEX_PREC, f"{INDEX_PREC} places", p.NOT_NEGATIVE)
_ORDER = (
    CONTRACT,
    Param("direction", one_of({"0": LONG, "1": SHORT}), note="0 buys, 1 sells"),
    Param("leverage", whole(1, LEVERAGE_MAX)),
    Param("amount", _MARGIN, note="the margin"),
)


def _shown(position: Position, command: Command, state: State) -> Json:
    source = Source(state, state.time)
    return wrapped(source, position_json(source, position))


@SIGNED.write("cfd:place", *_ORDER, inside="order", permission=TRADE, show=_shown)
def place(user: int, contract: Contract, *terms: int) -> Command:
    """Opens a position at the index price, and gives it."""
    return c.OpenPosition(user, contract.name, *terms)


@SIGNED.write(
    "cfd:pend",
    *_ORDER,
    Param("pendingPrice", _PRICE),
    inside="order",
    permission=TRADE,
    show=_shown,
)
def pend(user: int, contract: Contract, *terms: int) -> Command:
    """Freezes the margin now, and opens the position when the index reaches `pendingPrice`."""
    return c.OpenPosition(user, contract.name, *terms)


@SIGNED.write("cfd:settle", CODE, permission=TRADE, show=_shown)
def settle(user: int, code: int) -> Command:
    """Closes a held position at the index price, and gives it."""
    return c.SettlePosition(user, code)


@SIGNED.write("cfd:cancel", CODE, permission=TRADE, show=_shown)
def cancel(user: int, code: int) -> Command:
    """Cancels a pending position, and gives it."""
    return c.CancelPosition(user, code)


@SIGNED.write("cfd:append", CODE, Param("appendAmount", _MARGIN), permission=TRADE, show=_shown)
def append(user: int, code: int, amount: int) -> Command:
    """Adds to a held position's `margin`, and gives it. Its size and its limits stay."""
    return c.AppendMargin(user, code, amount)


@SIGNED.write(
    "cfd:changeTargetProfitAndStopLoss",
    CODE,
    Param("targetProfit", _LIMIT, 0, "0 leaves it"),
    Param("stopLoss", _LIMIT, 0, "0 leaves it"),
    permission=TRADE,
    show=_shown,
)
def change_limits(user: int, code: int, target_profit: int, stop_loss: int) -> Command:
    """Moves the prices at which a held position closes, and gives it."""
    if not target_profit and not stop_loss:
        raise invalid("give targetProfit, stopLoss or both")
    return c.SetPositionLimits(user, code, target_profit, stop_loss)
