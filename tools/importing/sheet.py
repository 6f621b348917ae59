"""The named columns of a CSV file, as people and spreadsheets save one."""

import csv
import io
import re
from collections.abc import Iterator
from typing import NamedTuple

TITLE_LINES_MAX = 50

_SEPARATORS = (",", ";", "\t", "|")
# How a spreadsheet is told that a number is text.
_AS_TEXT = re.compile(r"""="(.*)"|'(.*)""")

_NUMBER = re.compile(r"[\d.,' ]+")


class Doubt(NamedTuple):
    line: int
    text: str


class _Record(NamedTuple):
    line: int
    cells: list[str]
    later_lines: list[str]  # as they are in the file, if quotes made it go on over several


class Row(NamedTuple):
    line: int
    cells: list[str]
    following: list[str]  # for each cell, the next one if that is in no wanted column


class Sheet:
    """`rows` have the wanted columns, in their order. `notes` say what was passed over."""

    def __init__(self, text: str, columns: tuple[str, ...]) -> None:
        self.rows: list[Row] = []
        self.doubts: list[Doubt] = []
        self.notes: list[str] = []
        self.separator = ""
        self._names = [_plain(each) for each in columns]
        for separator in _SEPARATORS:
            records = _records(text, separator)
            try:
                if (header := self._find_header(records)) is not None:
                    self.separator = separator
                    self._read(header, records)
                    return
            except _UnreadableError as error:
                if self.separator:
                    self.doubts.append(error.doubt)
                    return
        wanted = ", ".join(columns)
        self.doubts.append(
            Doubt(1, f"none of the first {TITLE_LINES_MAX} lines is a header with {wanted}")
        )

    def _find_header(self, records: Iterator[_Record]) -> _Record | None:
        titles: list[int] = []
        for row in records:
            if set(self._names) <= set(map(_plain, row.cells)):
                self.notes += [
                    f"line {each} is above the header, and is not read" for each in titles
                ]
                return row
            if row.line >= TITLE_LINES_MAX:
                break
            titles.append(row.line)
        return None

    def _read(self, header: _Record, records: Iterator[_Record]) -> None:
        names = list(map(_plain, header.cells))
        places = [names.index(each) for each in self._names]
        width = max(place for place, name in enumerate(names) if name) + 1
        if twice := [each for each in self._names if names.count(each) > 1]:
            self.doubts.append(Doubt(header.line, f"the header has {twice[0]} twice"))
        if others := [
            cell
            for cell, name in zip(header.cells, names, strict=True)
            if name and name not in self._names
        ]:
            self.notes.append(f"these columns are not read: {', '.join(others)}")
        for line, cells, later_lines in records:
            if list(map(_plain, cells)) == names:
                self.notes.append(f"line {line} repeats the header")
            elif cells[0].startswith("#") and not any(cells[1:]):  # and not a row with #N/A
                self.notes.append(f"line {line} is a comment, and is not read")
            elif any(cells[width:]) or len(cells) < width:
                advice = "; put a number that has one in quotes" * (len(cells) > width)
                count = (
                    f"it has {len(cells)} cells between {self.separator!r}, and the header {width}"
                )
                self.doubts.append(Doubt(line, count + advice))
            elif any(self._is_row(each, places) for each in later_lines):
                self.doubts.append(Doubt(line, "a quotation mark here swallows the rows after it"))
            else:
                following = [_unread_after(each, cells, places) for each in places]
                self.rows.append(Row(line, [cells[each] for each in places], following))

    def _is_row(self, line: str, places: list[int]) -> bool:
        """The first and the last of the wanted columns are taken to be numbers."""
        cells = [_clean(each).strip('"') for each in line.split(self.separator)]
        return len(cells) > max(places) and all(
            _NUMBER.fullmatch(cells[places[each]]) for each in (0, -1)
        )


def _unread_after(place: int, cells: list[str], places: list[int]) -> str:
    return "" if place + 1 in places or place + 1 == len(cells) else cells[place + 1]


class _UnreadableError(Exception):
    def __init__(self, doubt: Doubt) -> None:
        self.doubt = doubt


def _records(text: str, separator: str) -> Iterator[_Record]:
    """Without the empty ones."""
    read: list[str] = []

    def lines() -> Iterator[str]:
        for each in io.StringIO(text, None):
            read.append(each)
            yield each

    reader = csv.reader(lines(), delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if any(cleaned := list(map(_clean, cells))):
                yield _Record(line, cleaned, read[1:])
            read.clear()
            line = reader.line_num + 1
    except csv.Error as error:
        raise _UnreadableError(Doubt(line, f"it is not CSV: {error}")) from None


def _clean(cell: str) -> str:
    cell = cell.strip().strip("\ufeff\u200b")
    return (
        cell
        if (found := _AS_TEXT.fullmatch(cell)) is None
        else (found[1] or found[2] or "").strip()
    )


def _plain(name: str) -> str:
    return re.sub(r"[\W_]", "", name).lower()
