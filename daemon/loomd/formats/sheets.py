"""CSV text and xlsx workbooks as rows of cells."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from itertools import islice
from typing import Any

from loomd.formats.columns import HEADER_SEARCH_ROWS, recognised
from loomd.formats.text import FileError

MAX_UNPACKED_BYTES = 128 * 1024 * 1024
MAX_ROWS = 1_048_576  # Excel's own
MAX_CELLS = 5_000_000


@dataclass(frozen=True)
class Unreadable:
    """A workbook cell that holds no value."""

    cause: str


@dataclass(frozen=True)
class Padded:
    """A number that its cell's format shows with leading zeros."""

    value: int
    width: int


Cell = str | bool | int | float | date | time | timedelta | Padded | Unreadable
Row = tuple[int, list[Cell]]  # with its number as a spreadsheet shows it


@dataclass(frozen=True)
class Sheet:
    name: str  # as messages call it
    rows: list[Row]  # those that are not empty
    separator: str | None = None  # of a CSV file
    day_zero: datetime = datetime(1899, 12, 30)  # of serial dates


_SPACES = str.maketrans("\xa0\u2007\u202f\u3000", "    ", "\0\u200b\u200e\u200f\u2060\ufeff")


def _trim(text: str) -> str:
    return text.translate(_SPACES).strip()


def read_csv(text: str, name: str) -> Sheet:
    hint = re.match(r'"?sep=([^\s\w"]|\t)"?[ ]*\n', text, re.IGNORECASE)
    if hint:
        separator, text = hint[1], text[hint.end() - 1 :]
    else:
        separator = max(",;\t|", key=lambda candidate: _header_fit(text, name, candidate))
    return Sheet(name, list(_csv_rows(text, name, separator)), separator)


def _header_fit(text: str, name: str, separator: str) -> int:
    """The right separator is the one that makes the most column names appear."""
    best = 0
    try:
        for _, cells in islice(_csv_rows(text[:100_000], name, separator), HEADER_SEARCH_ROWS):
            best = max(best, len(recognised(cells)))
    except FileError:
        pass
    return best


def _csv_rows(text: str, name: str, separator: str) -> Iterator[Row]:
    # The added line ends up inside a cell only if a quote is never closed, which would swallow every later row.
    reader = csv.reader(io.StringIO(text + "\n\uffff"), delimiter=separator, skipinitialspace=True)
    number = cell_count = 0
    try:
        for number, cells in enumerate(reader, 1):
            cell_count += len(cells)
            _check_size(name, number, cell_count)
            if cells == ["\uffff"]:
                continue
            if cells and cells[-1].endswith("\n\uffff"):
                raise FileError(f"{name}, row {number}: a quotation mark opens a cell and is never closed")
            row: list[Cell] = [_trim(cell) for cell in cells]
            if any(row):
                yield number, row
    except csv.Error as error:
        raise FileError(f"{name}, row {number + 1}: {error}; is a quotation mark never closed?") from None


def _check_size(name: str, rows: int, cells: int) -> None:
    if rows > MAX_ROWS or cells > MAX_CELLS:
        raise FileError(f"{name}: is past the limit of {MAX_ROWS:,} rows or {MAX_CELLS:,} cells")


def read_workbook(data: bytes, name: str) -> list[Sheet]:
    """The visible sheets."""
    import openpyxl  # a quarter of a second that other files need not wait

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which we don't read
            # zipfile never unpacks more than an entry declares, so the sum is a true bound.
            if sum(entry.file_size for entry in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise FileError(f"{name}: unpacks to more than the limit of {MAX_UNPACKED_BYTES >> 20} MiB")
            if "xl/workbook.xml" not in archive.namelist():
                raise FileError(f"{name}: is an archive but not an xlsx workbook; save it as xlsx or CSV")
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
            reader = _WorkbookReader(name)
            return [
                Sheet(f"{name}, sheet {sheet.title!r}", reader.rows(sheet), day_zero=book.epoch)
                for sheet in book.worksheets
                if sheet.sheet_state == "visible"
            ]
    except FileError:
        raise
    except Exception as error:  # openpyxl lets through whatever its zip and XML readers raise
        raise FileError(f"{name}: is a damaged workbook ({type(error).__name__}: {str(error)[:100]})") from None


class _WorkbookReader:
    """Counts cells over all sheets, since a few bytes of XML can describe billions."""

    def __init__(self, name: str) -> None:
        self._name, self._cells = name, 0

    def _count(self, row: int, cells: int) -> None:
        self._cells += cells
        _check_size(self._name, row, self._cells)

    def rows(self, sheet: Any) -> list[Row]:
        sheet.reset_dimensions()  # some programs declare a wrong size
        rows: dict[int, list[Cell]] = {}
        for number, cells in enumerate(sheet.iter_rows(), 1):
            self._count(number, len(cells) or 1)
            if cells:
                rows[number] = [_value(cell) for cell in cells]
        self._add_hidden_facts(sheet, rows)
        return [(number, cells) for number, cells in rows.items() if any(cell != "" for cell in cells)]

    def _add_hidden_facts(self, sheet: Any, rows: dict[int, list[Cell]]) -> None:
        """A streamed sheet shows merged cells, and formulas that were never calculated, as empty."""
        from defusedxml.ElementTree import iterparse  # type: ignore[import-untyped]
        from openpyxl.utils.cell import coordinate_to_tuple

        with sheet._get_source() as source:
            for _, element in iterparse(source):
                tag = element.tag.rpartition("}")[2]
                if tag == "c" and len(element) and element.get("r") and element.find("{*}f") is not None:
                    if not element.findtext("{*}v") and element.get("t") != "str":
                        row, column = coordinate_to_tuple(element.get("r"))
                        cause = "is a formula with no saved result; open the workbook and save it again"
                        rows[row][column - 1] = Unreadable(cause)
                elif tag == "mergeCell":
                    first, _, last = element.get("ref").partition(":")
                    (top, left), (bottom, _) = coordinate_to_tuple(first), coordinate_to_tuple(last or first)
                    self._fill_down(rows, top, bottom, left - 1)
                elif tag == "row":
                    element.clear()

    def _fill_down(self, rows: dict[int, list[Cell]], top: int, bottom: int, column: int) -> None:
        self._count(bottom, max(bottom - top, 0))
        if column < len(rows.get(top, ())):
            for number in range(top + 1, bottom + 1):
                if (cells := rows.get(number)) and any(cell != "" for cell in cells):
                    self._count(number, missing := max(column + 1 - len(cells), 0))
                    cells += [""] * missing
                    cells[column] = rows[top][column]


def _value(cell: Any) -> Cell:
    value = cell.value
    if value is None:
        return ""
    if cell.data_type == "e":
        return Unreadable(f"is the spreadsheet error {value}")
    if isinstance(value, str):
        return _trim(value)
    if isinstance(value, datetime):
        # A cell that shows no time of day is a bare date, which for `due` means the end of the day.
        shows_time = "h" in re.sub(r'"[^"]*"|\[[^]]*]', "", cell.number_format).lower()
        return value if shows_time or value.time() != time() else value.date()
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if type(value) is int and re.fullmatch("00+", cell.number_format):
        return Padded(value, len(cell.number_format))
    return value  # type: ignore[no-any-return]
