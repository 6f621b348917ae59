"""Opening balances from a CSV file. All of it is checked before anything is credited."""

from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from typing import NamedTuple

from tapebook.engine.money import WHOLE_DIGITS_MAX, has_more_places
from tapebook.engine.terms import ID_MAX
from tapebook.gateway.api.errors import quoted
from tapebook.tools.client import calls
from tapebook.tools.client.backend import Client
from tapebook.tools.client.errors import CallError, RepeatUpdate
from tapebook.tools.importing.numbers import MARKS, marks_shown_by, read_number
from tapebook.tools.importing.sheet import Doubt, Row, Sheet

COLUMNS = ("user_id", "asset", "balance")
BUSINESS, BUSINESS_ID = "migration", 1
_BATCH_CALLS = 500


class Credit(NamedTuple):
    line: int
    user: int
    asset: str
    amount: Decimal


class Reader:
    """`places` has the `prec_save` of each asset of account 0."""

    def __init__(self, sheet: Sheet, places: Mapping[str, int], mark: str | None) -> None:
        self.credits: list[Credit] = []
        self.doubts = list(sheet.doubts)
        self._places = places
        shown = {mark} if mark else marks_shown_by(row.cells[2] for row in sheet.rows)
        if (
            not shown and sheet.separator == ","
        ):  # such a file's own mark, unless a cell has a comma
            shown = set() if any("," in row.cells[2] for row in sheet.rows) else {"."}
        self._marks = sorted(shown or MARKS.values())
        self._is_mixed = len(shown) > 1
        self.is_comma_inferred = not mark and shown == {","}
        self._has_commas_between = sheet.separator == ","
        self._may_be_split = self._has_commas_between and not _has_numbers_after_balance(sheet.rows)
        self._split_marks = "." if any("." in row.cells[2] for row in sheet.rows) else ".,"
        lines: dict[tuple[int, str], int] = {}
        for row in sheet.rows:
            try:
                credit = self._credit(row)
                if (first := lines.setdefault((credit.user, credit.asset), row.line)) != row.line:
                    raise ValueError(f"line {first} has this user and asset too")
                self.credits.append(credit)
            except ValueError as error:
                self.doubts.append(Doubt(row.line, str(error)))

    def _credit(self, row: Row) -> Credit:
        user, asset = self._number("user_id", row.cells[0]), self._asset(row.cells[1])
        if user > ID_MAX or user != int(user):
            raise ValueError(
                f"user_id: {quoted(row.cells[0])} is not a whole number up to {ID_MAX}"
            )
        amount = self._number("balance", row.cells[2])
        self._check_whole(row.cells[2], row.following[2])
        if amount >= 10**WHOLE_DIGITS_MAX:
            raise ValueError(f"balance: it must be below 10^{WHOLE_DIGITS_MAX}")
        if has_more_places(f"{amount:f}", places := self._places[asset]):
            raise ValueError(
                f"balance: {quoted(row.cells[2])} has more than the {places} places of {asset}"
            )
        return Credit(row.line, int(user), asset, amount)

    def _check_whole(self, balance: str, following: str) -> None:
        """A row that leaves out a later cell has the right count of cells with a comma too many."""
        if not self._may_be_split or following in ("", "0"):
            return
        joined = f"{balance},{following}"
        if any(read_number(joined, mark) is not None for mark in self._split_marks):
            raise ValueError(
                f"balance: it may be {quoted(joined)}; drop its comma, or empty the next cell"
            )

    def _number(self, column: str, text: str) -> Decimal:
        readings = [read_number(text, mark) for mark in self._marks]
        if self.is_comma_inferred and self._has_commas_between and "," not in text:
            # One cell that was typed by hand must not make all the others a thousand times larger.
            readings += filter(None, [read_number(text, ".")])
        if readings == [None] * len(readings):
            raise ValueError(
                f"{column}: {quoted(text)} is not a number of 0 or more, written out in full"
            )
        if readings[0] is None or readings[0] != readings[-1]:
            cause = (
                "the file has both decimal marks"
                if self._is_mixed
                else "it can be read in two ways"
            )
            raise ValueError(f"{column}: {quoted(text)}: {cause}; say which with --decimal")
        return readings[0]

    def _asset(self, text: str) -> str:
        like = (
            [text]
            if text in self._places
            else [each for each in self._places if each.lower() == text.lower()]
        )
        if len(like) != 1:
            raise ValueError(f"asset: the exchange has no {quoted(text)} on account 0")
        return like[0]


def _has_numbers_after_balance(rows: list[Row]) -> bool:
    """Most rows have one there, and not all of those look like the rest of a grouped balance."""
    joined = [
        f"{row.cells[2]},{row.following[2]}"
        for row in rows
        if read_number(row.following[2].removeprefix("-"), ".") is not None
    ]
    return 2 * len(joined) > len(rows) and any(read_number(each, ".") is None for each in joined)


def in_batches(credits: Sequence[Credit]) -> Iterator[Sequence[Credit]]:
    return (credits[start : start + _BATCH_CALLS] for start in range(0, len(credits), _BATCH_CALLS))


def credited_before(client: Client, credits: Sequence[Credit]) -> list[Decimal | None]:
    asked = [
        calls.raw("asset.history", each.user, 0, each.asset, BUSINESS, 0, 0, 0, 1_000)
        for each in credits
    ]
    found: list[Decimal | None] = []
    for page in client.batch(asked):
        if isinstance(page, CallError):
            raise page
        changes = [
            each["change"] for each in page["records"] if each["detail"]["id"] == BUSINESS_ID
        ]
        found.append(Decimal(changes[0]) if changes else None)
    return found


def credit(client: Client, credits: Sequence[Credit]) -> list[Doubt]:
    """Return the rows that were refused."""
    asked = [
        calls.update_balance(
            each.user, each.asset, each.amount, business=BUSINESS, business_id=BUSINESS_ID
        )
        for each in credits
    ]
    return [
        Doubt(
            each.line,
            "something else has just credited it"
            if isinstance(outcome, RepeatUpdate)
            else str(outcome),
        )
        for each, outcome in zip(credits, client.batch(asked), strict=True)
        if isinstance(outcome, CallError)
    ]
