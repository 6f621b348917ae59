"""Monitor"""

from typing import Any

from tapebook.engine.commands import RecordMetric
from tapebook.engine.terms import MICROSECONDS
from tapebook.gateway.api import params as p
from tapebook.gateway.api.backend import MAIN
from tapebook.gateway.api.backend.parameters import BUSINESS_NUMBER
from tapebook.gateway.api.backend.shapes import acknowledged
from tapebook.gateway.api.errors import invalid
from tapebook.gateway.api.methods import Source
from tapebook.replay.views.buckets import MINUTE
from tapebook.replay.views.intervals import day_edges
from tapebook.replay.views.monitor import OWN_SCOPE

NAME_BYTES_MAX = 100
POINTS_MAX = 10_080


def _name(value: Any, scope: p.Scope) -> str:
    if not isinstance(value, str) or not 0 < len(value.encode()) <= NAME_BYTES_MAX:
        raise _NAME.mismatch()
    return value


_NAME = p.Custom(f"a string of 1 to {NAME_BYTES_MAX} bytes", _name)
_SCOPE = p.Param("scope", _NAME)
_KEY = p.Param("key", _NAME)
_HOST = p.Param("host", _NAME)
_RECORD = (_SCOPE, _KEY, _HOST, BUSINESS_NUMBER.named("value"))
_QUERY = (
    *(_SCOPE, _KEY, _HOST.optional("", "empty sums all hosts")),
    p.Param("points", p.Integer(1, POINTS_MAX)),
)


def _metric(scope: str, key: str, host: str, value: int, replaces: bool) -> RecordMetric:
    if scope == OWN_SCOPE:
        raise invalid(f"scope: {OWN_SCOPE!r} is for the exchange's own counts")
    return RecordMetric(scope, key, host, value, replaces)


@MAIN.write("monitor.inc", *_RECORD, show=acknowledged)
def increase(scope: str, key: str, host: str, value: int) -> RecordMetric:
    """Adds to the value of this minute and this day. Gives `{"status": "success"}`."""
    return _metric(scope, key, host, value, False)


@MAIN.write("monitor.set", *_RECORD, show=acknowledged)
def replace(scope: str, key: str, host: str, value: int) -> RecordMetric:
    """Replaces the value of this minute and this day. Gives `{"status": "success"}`."""
    return _metric(scope, key, host, value, True)


@MAIN.history("monitor.list_scope")
def list_scope(source: Source) -> object:
    """Every scope, sorted. The exchange's own counts are under `tapebook`."""
    return source.views.monitor.names()


@MAIN.history("monitor.list_key", _SCOPE)
def list_key(source: Source, scope: str) -> object:
    """The scope's keys, sorted."""
    return source.views.monitor.names(scope)


@MAIN.history("monitor.list_host", _SCOPE, _KEY)
def list_host(source: Source, scope: str, key: str) -> object:
    """The hosts that have recorded the key, sorted."""
    return source.views.monitor.names(scope, key)


def _points(source: Source, scope: str, key: str, host: str, edges: list[int]) -> object:
    return list(zip(edges[:-1], source.views.monitor.values(scope, key, host, edges), strict=True))


@MAIN.history("monitor.query_minute", *_QUERY)
def query_minute(source: Source, scope: str, key: str, host: str, points: int) -> object:
    """`[time, value]` for each of the last `points` minutes, ending with this one."""
    minute = source.now // MICROSECONDS // MINUTE
    edges = [each * MINUTE for each in range(minute + 1 - points, minute + 2)]
    return _points(source, scope, key, host, edges)


@MAIN.history("monitor.query_daily", *_QUERY)
def query_daily(source: Source, scope: str, key: str, host: str, points: int) -> object:
    """`[time, value]` for each of the last `points` days in `timezone`, ending with today."""
    edges = day_edges(source.now // MICROSECONDS, points, source.state.options.timezone)
    return _points(source, scope, key, host, edges)
