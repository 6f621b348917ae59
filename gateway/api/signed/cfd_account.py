"""A user's positions"""

from collections.abc import Iterable
from datetime import datetime
from itertools import islice
from typing import NamedTuple

from tapebook.engine.accounts.keys import READ
from tapebook.engine.contracts.records import HOLDING, LONG, PENDING, SHORT, Contract, Position
from tapebook.engine.refusals import Refusal
from tapebook.engine.state import State
from tapebook.engine.terms import BOTH_SIDES, ID_MAX
from tapebook.gateway.api import params as p
from tapebook.gateway.api.backend.shapes import Json
from tapebook.gateway.api.errors import refused
from tapebook.gateway.api.methods import Source, page_weight
from tapebook.gateway.api.params import Param
from tapebook.gateway.api.signed import SIGNED
from tapebook.gateway.api.signed.cfd_trading import CODE
from tapebook.gateway.api.signed.errors import CODES
from tapebook.gateway.api.signed.parameters import (
    CONTRACT,
    ID,
    LIMIT,
    OPEN_ROWS_MAX,
    local_time,
    microseconds,
    one_of,
    whole,
)
from tapebook.gateway.api.signed.positions import TIME_LAYOUT, position_json, wrapped
from tapebook.replay.views.positions import SIDES
from tapebook.replay.views.rows import Period
from tapebook.replay.views.streams import Owner

_TIME = local_time(TIME_LAYOUT, "a time, as `yyyy-MM-dd HH:mm:ss`")
_FILTER = (
    CODE.optional(None),
    Param("direction", one_of({"1": LONG, "2": SHORT}), None, "1 is buys, 2 sells"),
    CONTRACT.named("currencyName").optional(None),
    Param("begin", _TIME, None),
    Param("end", _TIME, None),
    Param("offsetCode", ID, 0, "the last code of the page before"),
)
_DEVICE = Param("deviceType", p.Custom("any text", lambda value, _: value), None, "not recorded")
_LIVE_LIMIT = Param("limit", whole(1, OPEN_ROWS_MAX), OPEN_ROWS_MAX)
_LIST = {"inside": "tradeVO", "permission": READ}


class _Filter(NamedTuple):
    code: int | None
    direction: int | None
    contract: Contract | None
    begin: datetime | None
    end: datetime | None
    offset_code: int
    limit: int
    device_type: object

    def period(self) -> Period:
        start = 0 if self.begin is None else microseconds(self.begin)
        return Period(start, 0 if self.end is None else max(microseconds(self.end), 1))

    def page(self, source: Source, positions: Iterable[Position]) -> Json:
        start, end = self.period()
        matching = (
            each
            for each in positions
            if self.code in (None, each.code)
            and self.direction in (None, each.direction)
            and self.contract in (None, each.contract)
            and start <= each.ctime < (end or ID_MAX)
            and each.code < (self.offset_code or ID_MAX)
        )
        rows = [position_json(source, each) for each in islice(matching, self.limit)]
        return wrapped(source, rows) | ({"ignored": ["deviceType"]} if self.device_type else {})


def _weight(state: State, user: int, *_: object) -> int:
    total = len(state.positions_by_user.get(user, ()))
    return page_weight(total, total, 0, OPEN_ROWS_MAX)


def _live_page(source: Source, user: int, status: int, wanted: _Filter) -> Json:
    own = source.state.positions_by_user.get(user, {})
    return wanted.page(source, (each for each in reversed(own.values()) if each.status == status))


@SIGNED.query("cfd:holdingList", *_FILTER, _LIVE_LIMIT, _DEVICE, weight=_weight, **_LIST)
def holding_list(source: Source, user: int, *values: object) -> Json:
    """The positions that are held, newest first."""
    return _live_page(source, user, HOLDING, _Filter._make(values))


@SIGNED.query("cfd:pendingList", *_FILTER, _LIVE_LIMIT, _DEVICE, weight=_weight, **_LIST)
def pending_list(source: Source, user: int, *values: object) -> Json:
    """The positions that wait for their price, newest first."""
    return _live_page(source, user, PENDING, _Filter._make(values))


@SIGNED.history("cfd:historyList", *_FILTER, LIMIT, _DEVICE, **_LIST)
def history_list(source: Source, user: int, *values: object) -> Json:
    """The positions that were settled or cancelled, newest first."""
    wanted, view = _Filter._make(values), source.views.positions
    codes = [wanted.code]
    if wanted.code is None:
        name = "" if wanted.contract is None else wanted.contract.name
        side = BOTH_SIDES if wanted.direction is None else SIDES[wanted.direction]
        owner, below = Owner(user, 0, name, side), wanted.offset_code or ID_MAX
        codes = view.codes(owner, wanted.period(), wanted.limit, below)
    found = (view.find(source.state, each) for each in codes)
    return wanted.page(source, (each for each in found if each is not None and each.user == user))


@SIGNED.history("cfd:get", CODE, permission=READ)
def get(source: Source, user: int, code: int) -> Json:
    """A position, in any state."""
    position = source.state.positions.get(code) or source.views.positions.find(source.state, code)
    if position is None or position.user != user:
        raise refused(Refusal.POSITION_NOT_FOUND, CODES)
    return wrapped(source, position_json(source, position))
