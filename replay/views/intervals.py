"""Where the intervals of klines begin, in seconds, by the calendar and clocks of a time zone."""

from collections.abc import Iterator
from datetime import date, datetime, time, timedelta, timezone, tzinfo
from itertools import count, pairwise

from tapebook.replay.views.buckets import DAY, HOUR, MINUTE
from tapebook.replay.zones import zone_named

WEEK = 7 * DAY
MONTH = 30 * DAY

INTERVALS = frozenset(
    [unit * n for unit, whole in ((1, 60), (MINUTE, 60), (HOUR, 24)) for n in range(1, whole + 1)
     if whole % n == 0]
    + [*range(DAY, WEEK + 1, DAY), MONTH]
)  # fmt: skip

_EPOCH = date(1970, 1, 1)


def edges(start: int, interval: int, zone_name: str) -> Iterator[int]:
    """The beginning of the interval that holds `start`, and of every later one."""
    zone = _zone(zone_name)
    day = datetime.fromtimestamp(start, zone).date()
    if interval <= HOUR:
        return _even_edges(start, interval, day, zone)
    return _from(start, _wall_clock_edges(interval, day, zone))


def day_edges(now: int, days: int, zone_name: str) -> list[int]:
    """The beginnings of the last `days` days, and the end of today."""
    zone = zone_named(zone_name)
    today = datetime.fromtimestamp(now, zone).date()
    return [_instant(today + timedelta(n), 0, zone) for n in range(1 - days, 2)]


def _zone(name: str) -> tzinfo:
    """A place, or an offset such as `+05:45`."""
    if name.startswith(("+", "-")):
        return timezone(datetime.strptime(name, "%z").utcoffset() or timedelta())
    return zone_named(name)


def _even_edges(start: int, interval: int, day: date, zone: tzinfo) -> Iterator[int]:
    """Counted from each midnight, so an hour that the clocks repeat is there twice."""
    for midnight, end in pairwise(_instant(day + timedelta(n), 0, zone) for n in count()):
        passed = max(start - midnight, 0)
        yield from range(midnight + passed - passed % interval, end, interval)


def _wall_clock_edges(interval: int, day: date, zone: tzinfo) -> Iterator[int]:
    if interval == MONTH:
        months = count(12 * day.year + day.month - 1)
        return (_instant(date(n // 12, n % 12 + 1, 1), 0, zone) for n in months)
    days = max(interval // DAY, 1)
    first = day - timedelta(day.weekday() if interval == WEEK else (day - _EPOCH).days % days)
    hours = range(0, 24, interval // HOUR)
    return (_instant(first + timedelta(n), hour, zone) for n in count(0, days) for hour in hours)


def _from(start: int, instants: Iterator[int]) -> Iterator[int]:
    return (edge for edge, end in pairwise(instants) if end > max(start, edge))


def _instant(day: date, hour: int, zone: tzinfo) -> int:
    """An hour that the clocks skip begins when they jump; one they repeat, the first time."""
    return int(datetime.combine(day, time(hour), zone).timestamp())
