"""Trading contracts"""

import re
from typing import Any

from tapebook.engine import commands as c
from tapebook.engine.commands import Command
from tapebook.engine.contracts.records import LEVERAGE_MAX, LONG, SHORT, Contract
from tapebook.engine.terms import INDEX_PREC
from tapebook.gateway.api import params as p
from tapebook.gateway.api.backend.shapes import Json
from tapebook.gateway.api.errors import invalid
from tapebook.gateway.api.methods import Source
from tapebook.gateway.api.params import Param
from tapebook.gateway.api.signed.methods import Trading, trade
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
    # With no such position the amount is never used, and any precision will do.
    return INDEX_PREC if scope.asset is None else scope.asset.prec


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


async def _shown(trading: Trading, command: Command) -> Json:
    position = await trading.execute(command)
    source = Source(trading.state, trading.state.time)
    return wrapped(source, position_json(source, position))


@trade("cfd:place", *_ORDER, inside="order")
async def place(trading: Trading, contract: Contract, *terms: int) -> Json:
    """Opens a position at the index price, and gives it."""
    return await _shown(trading, c.OpenPosition(trading.user, contract.name, *terms))


@trade("cfd:pend", *_ORDER, Param("pendingPrice", _PRICE), inside="order")
async def pend(trading: Trading, contract: Contract, *terms: int) -> Json:
    """Freezes the margin now, and opens the position when the index reaches `pendingPrice`."""
    return await _shown(trading, c.OpenPosition(trading.user, contract.name, *terms))


@trade("cfd:settle", CODE)
async def settle(trading: Trading, code: int) -> Json:
    """Closes a held position at the index price, and gives it."""
    return await _shown(trading, c.SettlePosition(trading.user, code))


@trade("cfd:cancel", CODE)
async def cancel(trading: Trading, code: int) -> Json:
    """Cancels a pending position, and gives it."""
    return await _shown(trading, c.CancelPosition(trading.user, code))


@trade("cfd:append", CODE, Param("appendAmount", _MARGIN))
async def append(trading: Trading, code: int, amount: int) -> Json:
    """Adds to a held position's `margin`, and gives it. Its size and its limits stay."""
    return await _shown(trading, c.AppendMargin(trading.user, code, amount))


@trade(
    "cfd:changeTargetProfitAndStopLoss",
    CODE,
    Param("targetProfit", _LIMIT, 0, "0 leaves it"),
    Param("stopLoss", _LIMIT, 0, "0 leaves it"),
)
async def change_limits(trading: Trading, code: int, target_profit: int, stop_loss: int) -> Json:
    """Moves the prices at which a held position closes, and gives it."""
    if not target_profit and not stop_loss:
        raise invalid("give targetProfit, stopLoss or both")
    return await _shown(trading, c.SetPositionLimits(trading.user, code, target_profit, stop_loss))
