"""The sheets of an xlsx workbook, read by openpyxl once its size is known to be safe."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import islice
from typing import Any
from xml.parsers.expat import errors as expat

import openpyxl
from openpyxl.utils.cell import range_boundaries

from bidshare.mechanisms.support.errors import InputError
from bidshare.simulator.inputs.files import InputFile, quoted

from .numbers import STORED, STORED_SHARE, UNCALCULATED
from .sheets import MAX_HEADER_ROW, Batch, Sheet, next_batch

MAX_UNPACKED_BYTES = 512 * 2**20
MAX_PACKING_RATIO = 100
MAX_SHEET_ROWS = 2**20

# Strict Open XML differs from the usual kind, for a table, only in these names.
_STRICT = {
    b"http://purl.oclc.org/ooxml/spreadsheetml/main": (
        b"http://schemas.openxmlformats.org/spreadsheetml/2006/main"
    ),
    b"http://purl.oclc.org/ooxml/officeDocument/relationships": (
        b"http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    ),
}
# Programs write a formula with no result. Or they write 0, and ask for it to be calculated.
_FORMULA_END = rb"(?:</(?:\w{1,9}:)?f>|<(?:\w{1,9}:)?f [^<>]{0,200}/>)\s*+"
_WITHOUT_RESULT = re.compile(_FORMULA_END + rb"(?!<(?:\w{1,9}:)?v>(?!0(?:\.0)?<)[^<])")
_TO_BE_CALCULATED = re.compile(rb"""fullCalcOnLoad=["'](?:1|true)""")


def workbook_sheets(file: InputFile) -> Iterator[Sheet]:
    """The sheet that the user chose, or else the visible sheets in order."""
    with _reading(file.name):
        with zipfile.ZipFile(io.BytesIO(file.data)) as archive:
            _check_size(file, archive)
            _check_kind(file, archive)
            is_strict = _holds(archive, "xl/workbook", re.compile(b"|".join(_STRICT)))
            data = _transitional(archive) if is_strict else file.data
            has_doubtful_formula = _holds(archive, "xl/worksheets/", _WITHOUT_RESULT)
            distrusts_zero = has_doubtful_formula and any(
                _holds(archive, parts, _TO_BE_CALCULATED)
                for parts in ("xl/workbook", "xl/worksheets/")
            )
        values = _opened(data, data_only=True)
        formulas = _opened(data, data_only=False) if has_doubtful_formula else None
    for sheet in _chosen(file, values.worksheets):
        name = f"{file.name}, sheet {sheet.title!r}" if values.worksheets[1:] else file.name
        yield _Worksheet(name, sheet, formulas and formulas[sheet.title], distrusts_zero)


class _Worksheet:
    separator: str | None = None

    def __init__(self, name: str, values: Any, formulas: Any, distrusts_zero: bool) -> None:
        """`formulas` is the same sheet with formulas for values, if any may lack a result."""
        self.name, self._values, self._formulas = name, values, formulas
        self.title: str | None = values.title
        self._distrusts_zero = distrusts_zero
        with _reading(name):
            top = values.iter_rows(max_row=MAX_HEADER_ROW)
            self.head = [_without_blank_end([_text(cell) for cell in row]) for row in top]

    def indented(self) -> Sheet:
        return self

    def batches(self, header: int, columns: Sequence[int]) -> Iterator[Batch]:
        rows = self._rows(header, columns)
        while True:
            with _reading(self.name):
                batch = next_batch(rows)
            if not batch:
                return
            yield batch

    def _rows(self, header: int, columns: Sequence[int]) -> Iterator[list[str]]:
        area = {"min_row": header + 1, "max_col": max(columns) + 1}
        below = self._values.iter_rows(**area)
        formulas = self._formulas and _formulas_by_column(self._formulas.iter_rows(**area), header)
        for row in islice(below, MAX_SHEET_ROWS - header):
            texts = [_text(row[column]) for column in columns]
            if formulas and (own := next(formulas, None)):
                for at, column in enumerate(columns):
                    if column in own and self._lacks_result(row[column]):
                        texts[at] = UNCALCULATED + own[column]
            yield texts
        if next(below, None) is not None:
            raise InputError(
                f"{self.name}: is over the limit of {MAX_SHEET_ROWS:,} rows for a sheet. "
                "Save the table as CSV."
            )

    def _lacks_result(self, cell: Any) -> bool:
        if self._distrusts_zero:
            return not cell.value
        return cell.value is None and cell.data_type != "str"  # Empty text is a result.


def _formulas_by_column(rows: Iterator[Any], header: int) -> Iterator[dict[int, str]]:
    """Each row's formulas. An array formula stands in one cell, but fills a whole range."""
    arrays: dict[int, tuple[int, str]] = {}
    for number, row in enumerate(rows, header + 1):
        own = {}
        for column, cell in enumerate(row):
            if cell.data_type == "f":
                own[column] = str(getattr(cell.value, "text", cell.value)).removeprefix("=")
                if area := getattr(cell.value, "ref", None):
                    _, _, right, bottom = range_boundaries(area)
                    spread = range(column, min(right, len(row)))
                    arrays |= dict.fromkeys(spread, (bottom, own[column]))
        yield {column: text for column, (last, text) in arrays.items() if number <= last} | own


def _opened(data: bytes, data_only: bool) -> Any:
    book = openpyxl.load_workbook(
        io.BytesIO(data), read_only=True, data_only=data_only, keep_links=False
    )
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # The size that a sheet states for itself is often wrong.
    return book


def _chosen(file: InputFile, sheets: list[Any]) -> list[Any]:
    if file.reading.sheet is None:
        return [sheet for sheet in sheets if sheet.sheet_state == "visible"]
    by_number = {str(number): sheet for number, sheet in enumerate(sheets, 1)}
    known = by_number | {sheet.title.strip().casefold(): sheet for sheet in sheets}
    if (key := file.reading.sheet.strip().casefold()) not in known:
        titles = ", ".join(quoted(sheet.title) for sheet in sheets[:20])
        raise InputError(
            f"{file.name}: there is no sheet {quoted(file.reading.sheet)}. "
            f"Give {file.reading.sheet_option} one of {titles}."
        )
    return [known[key]]


def _without_blank_end(row: list[str]) -> list[str]:
    while row and not row[-1]:
        row.pop()
    return row


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if type(value) not in (int, float):
        return str(value)
    digits = repr(value).removesuffix(".0")
    # A spreadsheet keeps 007 as 7, shown in the format 000.
    if cell.has_style and digits.isdigit() and not cell.number_format.strip("0"):
        digits = digits.zfill(len(cell.number_format))
    is_share = cell.has_style and cell.number_format.endswith("%")
    return (STORED_SHARE if is_share else STORED) + digits


def _check_size(file: InputFile, archive: zipfile.ZipFile) -> None:
    # The stated sizes can be trusted, since zipfile unpacks no more than that.
    unpacked = sum(part.file_size for part in archive.infolist())
    if unpacked > min(MAX_UNPACKED_BYTES, 2**22 + MAX_PACKING_RATIO * len(file.data)):
        raise InputError(
            f"{file.name}: unpacks to {unpacked / 2**20:,.0f} MiB, over the limit for a workbook "
            f"of {MAX_UNPACKED_BYTES // 2**20} MiB and {MAX_PACKING_RATIO} times its own size. "
            "Save the table as CSV."
        )


def _check_kind(file: InputFile, archive: zipfile.ZipFile) -> None:
    for part, kind in ("content.xml", "an OpenDocument file"), ("xl/workbook.bin", "an xlsb file"):
        if part in archive.namelist():
            raise InputError(f"{file.name}: is {kind}. Save the table as xlsx or CSV.")


def _holds(archive: zipfile.ZipFile, parts: str, pattern: re.Pattern[bytes]) -> bool:
    """Whether the pattern is in any part whose name begins so."""
    for name in archive.namelist():
        if name.startswith(parts):
            with archive.open(name) as part:
                tail = b""
                while block := part.read(2**20):
                    if pattern.search(tail + block):
                        return True
                    tail = block[-1000:]
    return False


def _transitional(archive: zipfile.ZipFile) -> bytes:
    """A Strict Open XML workbook as the usual kind, which is all that openpyxl reads."""
    converted = io.BytesIO()
    with zipfile.ZipFile(converted, "w") as target:
        for name in dict.fromkeys(archive.namelist()):
            part = archive.read(name)
            for strict, usual in _STRICT.items():
                part = part.replace(strict, usual)
            target.writestr(name, part)
    return converted.getvalue()


@contextmanager
def _reading(name: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            # They concern styles and extensions that would be lost on saving.
            warnings.filterwarnings("ignore", module="openpyxl")
            yield
    except (InputError, MemoryError):
        raise
    # A damaged workbook fails in zipfile, zlib, expat or openpyxl, with errors of any type.
    except Exception as error:
        if getattr(error, "code", None) == expat.codes[expat.XML_ERROR_NO_MEMORY]:
            raise MemoryError from error
        raise InputError(
            f"{name}: is damaged, or is not an xlsx workbook. Save the table again as xlsx or CSV."
        ) from error
