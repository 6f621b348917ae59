"""Points and stretches of the journal, by sequence or by time, and how people write them."""

import re
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

from tapebook.engine.money import parse_decimal
from tapebook.engine.terms import ID_MAX, MICROSECONDS

# September 2001. A smaller whole number is never taken for a time.
UNIX_SECONDS_MIN = 10**9

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)
TIME_MAX = (datetime.max.replace(tzinfo=UTC) - _EPOCH) // _MICROSECOND
_NUMBER = re.compile(r"[0-9]{1,20}(\.[0-9]{0,20})?")


class Moment(NamedTuple):
    """Just after the last command that is past neither bound. `time` is in microseconds."""

    sequence: int = ID_MAX
    time: int = ID_MAX

    @property
    def is_time(self) -> bool:
        return self.time != ID_MAX

    def covers(self, sequence: int, time: int) -> bool:
        return sequence <= self.sequence and time <= self.time

    def before(self) -> "Moment":
        return Moment(time=self.time - 1) if self.is_time else Moment(max(self.sequence - 1, 0))


START = Moment(0)
END = Moment()


class Span(NamedTuple):
    """The commands that `through` covers and `after` does not."""

    after: Moment = START
    through: Moment = END

    @classmethod
    def between(cls, first: Moment | None, last: Moment | None) -> "Span":
        """Both ends are included, but for a time at the end: the API's ranges leave that out."""
        through = END if last is None else last.before() if last.is_time else last
        return cls(START if first is None else first.before(), through)


def parse_moment(text: str, last_sequence: int) -> Moment:
    """A sequence that the journal reaches, Unix seconds or ISO 8601. Raises ValueError."""
    if number := _NUMBER.fullmatch(text):
        if not number[1] and int(text) <= last_sequence:
            return Moment(int(text))
        if not number[1] and int(text) < UNIX_SECONDS_MIN:
            raise ValueError(
                f"the journal ends at sequence {last_sequence}, before {text}; "
                "write a date like 2030-01-31"
            )
        time = parse_decimal(text, 6)
        if time > TIME_MAX:
            raise ValueError(f"{text} is past the journal's end, and too large for Unix seconds")
        return Moment(time=time)
    try:
        written = datetime.fromisoformat(text)
    except ValueError:
        raise ValueError(
            f"{text[:60]!r} is not a sequence, Unix seconds or a time like 2030-01-31T23:59:59Z"
        ) from None
    return Moment(time=(written.replace(tzinfo=written.tzinfo or UTC) - _EPOCH) // _MICROSECOND)


def utc_time(time: int) -> datetime:
    return _EPOCH + min(max(time, 0), TIME_MAX) * _MICROSECOND


def iso_time(time: int) -> str:
    return f"{utc_time(time):%Y-%m-%dT%H:%M:%S}.{time % MICROSECONDS:06}Z"
