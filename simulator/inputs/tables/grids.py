"""A wide table, whose titles are data: nodes in a square of demands, agents or times in a trace."""

import unicodedata
from collections import Counter
from collections.abc import Callable, Collection, Iterable

from bidshare.mechanisms.support.errors import InputError
from bidshare.mechanisms.support.warning import warn
from bidshare.simulator.inputs.files import InputFile, quoted

from .cells import Cells
from .headers import Header, warn_of_other_sheets
from .numbers import STORED, is_number
from .sheets import MAX_COLUMNS, Sheet
from .summary_words import Label, label_of
from .titles import key_of

Known = Callable[[list[str]], int]
"""Counts the titles in a row that mark it as a header."""


def wide_header(
    file: InputFile, sheets: Iterable[Sheet], known: Known = lambda titles: 0
) -> Header | None:
    """The row of titles, with no column chosen yet; None if no sheet has one above numbers."""
    headers = []
    for sheet in sheets:
        if header := _header(sheet, known):
            headers.append(header)
            if sheet.title is None:  # The other ways to split the same text are not needed.
                break
    if not headers:
        return None
    most = max(known(header.titles) for header in headers)
    headers = [header for header in headers if known(header.titles) == most]
    warn_of_other_sheets(file, headers[0], headers)
    return headers[0]


def first_column(header: Header) -> int:
    """The first column that holds anything."""
    return next(at for at, title in enumerate(header.titles) if title or header.first_cells(at))


def label_column(header: Header) -> int:
    """The column of a square table that names its rows: the first, unless the last fits better."""
    titles = {title.casefold() for title in header.titles}
    last = max(at for at, title in enumerate(header.titles) if title or header.first_cells(at))

    def fit(at: int) -> tuple[bool, int]:
        cells = {cell.lstrip(STORED).casefold() for cell in header.first_cells(at)}
        named = len(cells & titles)
        return named > 0 and holds_text(header, at), named

    first = first_column(header)
    return last if header.titles[first] and fit(last) > fit(first) else first


def holds_text(header: Header, at: int) -> bool:
    """Whether a column begins with text, and no number."""
    cells = header.first_cells(at)
    return bool(cells) and not any(map(is_number, cells))


def grid_cells(header: Header, ignored: Collection[str]) -> Cells:
    """The header's columns as labels, then each other column of numbers, without any totals."""
    columns = _columns_of_numbers(header, set(map(key_of, ignored)))
    totals = [title for title in columns if _is_total(title)]
    columns = {title: at for title, at in columns.items() if title not in totals}
    if not columns:
        raise InputError(f"{header.place}: no column has a title and numbers under it. Add one.")
    cells = Cells.under(header, header.columns | columns)
    # Without a column of labels, the word for a total or a note stands in the first of numbers.
    labels = list(cells.of(next(iter(cells.blocks))))
    extra = {row: label for row, label in enumerate(labels) if _is_total(label)}
    for row in _notes(cells, labels, list(columns)):
        extra[row] = next(filter(None, cells.row(row).values()))
    if left_out := list(map(quoted, dict.fromkeys([*totals, *extra.values()]))):
        warn(
            f"{header.sheet.name}: left out as totals or notes: {', '.join(left_out[:5])}. "
            "If one is data, give it another name."
        )
    return cells.without(extra)


def _notes(cells: Cells, labels: list[str], columns: list[str]) -> list[int]:
    """The rows with no number, unless the label is a title or a time, whose row may be blank."""
    kept = set(columns)
    suspects = [row for row, label in enumerate(labels) if not is_number(label)]
    if "time" in cells.blocks:
        suspects = [row for row in suspects if not labels[row][:1].isdigit()]
    return [
        row
        for row in suspects
        if labels[row] not in kept and not any(is_number(cells.row(row)[c]) for c in columns)
    ]


def _columns_of_numbers(header: Header, ignored: set[str]) -> dict[str, int]:
    taken = set(header.columns.values())
    taken |= {at for at, title in enumerate(header.titles) if title and key_of(title) in ignored}
    free = [at for at in range(len(header.titles)) if at not in taken]
    titles = Counter([*header.columns, *filter(None, (header.titles[at] for at in free))])
    for title, count in titles.items():
        if count > 1:
            raise InputError(
                f"{header.place}: {quoted(title)} is the title of two columns. "
                "Rename or delete one."
            )
    unused = {
        at: quoted(header.titles[at]) if header.titles[at] else f"number {at + 1} (no title)"
        for at in free
        if (holds_text(header, at) if header.titles[at] else header.first_cells(at))
    }
    if unused:
        warn(
            f"{header.place}: not used, for lack of numbers or of a title: the column "
            f"{', '.join(list(unused.values())[:20])}."
        )
    return {header.titles[at]: at for at in free if header.titles[at] and at not in unused}


def _header(sheet: Sheet, known: Known) -> Header | None:
    """Of the rows that are about as wide as most, the one with known titles, or else the first."""
    rows = [[cell.strip() for cell in row] for row in sheet.head]
    filled = {number: row for number, row in enumerate(rows, 1) if sum(map(bool, row)) > 1}
    # At a decimal comma, the rows of data split, but the header above them does not.
    marked = sum(";" in text or "\t" in text for text in map("".join, filled.values()))
    if not filled:
        return _lone_column(sheet, rows)
    if sheet.separator == "," and 2 * marked >= len(filled):
        return None
    # The last cell of a row may be blank, and a header may lack its corner.
    usual = Counter(map(_width, filled.values())).most_common(1)[0][0]
    wide = {number: row for number, row in filled.items() if _width(row) >= usual - 1}
    scores = {
        number: (_width(row) >= usual, count)
        for number, row in list(wide.items())[:10]
        if (count := known([cell.lstrip(STORED) for cell in row]))
    }
    number = max(scores, key=scores.__getitem__) if scores else min(wide)
    if not any(is_number(cell) for row in rows[number:] for cell in row):
        return None
    if len(rows[number - 1]) > MAX_COLUMNS:
        raise InputError(
            f"{sheet.name}, row {number}: is over the limit of {MAX_COLUMNS:,} columns. "
            "Give each number a row of its own."
        )
    titles = [unicodedata.normalize("NFC", cell.lstrip(STORED)) for cell in rows[number - 1]]
    return Header(sheet, number, titles + [""] * (usual - len(titles)), {})


def _lone_column(sheet: Sheet, rows: list[list[str]]) -> Header | None:
    """One title with nothing but numbers under it, as for a channel with a single user."""
    title, *below = ["".join(row) for row in rows] or [""]
    cells = list(filter(None, below))
    is_column = title and not is_number(title) and cells and all(map(is_number, cells))
    return Header(sheet, 1, rows[0], {}) if is_column else None


def _width(row: list[str]) -> int:
    return max((at + 1 for at, cell in enumerate(row) if cell), default=0)


def _is_total(label: str) -> bool:
    return not label[:1].isdigit() and label_of(label) in (Label.SUMMARY, Label.TOTAL)
