"""Numbers whose decimal mark is a point or a comma, perhaps with their thousands grouped."""

import re
from collections.abc import Iterable
from decimal import Decimal

MARKS = {"point": ".", "comma": ","}
_SPACES = " \u00a0\u202f\u2009'\u2019"


def _form(mark: str, other: str) -> re.Pattern[str]:
    # The Indian way has groups of two before the last.
    groups = rf"[1-9]\d{{0,2}}(?P<gap>[{other}{_SPACES}])(?:\d{{2,3}}(?P=gap))*\d{{3}}"
    return re.compile(
        rf"\+?(?=.*\d)(?P<whole>\d*|{groups})(?:[{mark}](?P<part>\d*))?(?:[eE](?P<power>[+-]?\d{{1,3}}))?",
        re.ASCII,
    )


_FORMS = {".": _form(".", ","), ",": _form(",", ".")}


def read_number(text: str, mark: str) -> Decimal | None:
    """It is 0 or more. One such as 1.2E+11 is no number, for a spreadsheet has rounded it."""
    found = _FORMS[mark].fullmatch(text)
    if found is None or not (found["whole"] or found["part"]):
        return None
    whole, power = found["whole"].replace(found["gap"] or " ", ""), int(found["power"] or 0)
    if power > len(found["part"] or ""):
        return None
    return Decimal(f"{whole or 0}.{found['part'] or 0}E{power}")


def marks_shown_by(texts: Iterable[str]) -> set[str]:
    """The marks that some number needs."""
    shown = set()
    for text in texts:
        fitting = [mark for mark in _FORMS if read_number(text, mark) is not None]
        if len(fitting) == 1:
            shown.add(fitting[0])
    return shown
