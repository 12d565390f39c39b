"""Finding the header of a table, under titles and whatever its case, spacing and wording."""

import difflib
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass

from bidshare.mechanisms.support.errors import InputError
from bidshare.mechanisms.support.warning import warn
from bidshare.simulator.inputs.files import SHORT_NAMES, InputFile, quoted

from .numbers import STORED
from .sheets import MAX_COLUMNS, MAX_HEADER_ROW, Sheet
from .titles import everyday_keys, has_remark, key_of, split_title, suggests

IN_SEVERAL_TABLES = "name", "source", "target"
_OWN_TITLE_IF_OPTIONAL = "source", "target", "demand"
"""Where nothing needs these, a title such as "From" or "Amount" may well mean something else."""


class MissingColumn(InputError):
    """A table lacks a `column`. `found` counts the required ones that it has."""

    column = ""
    found = 0


@dataclass(frozen=True)
class Header:
    """Where a table begins, and which of its columns hold what was asked for."""

    sheet: Sheet
    row: int
    titles: list[str]
    columns: dict[str, int]

    @property
    def place(self) -> str:
        return f"{self.sheet.name}, row {self.row}"

    @property
    def others(self) -> dict[str, int]:
        """The columns that were not asked for, by their titles."""
        taken = set(self.columns.values())
        titled = ((title, at) for at, title in enumerate(self.titles) if title and at not in taken)
        return {title: at for title, at in titled if title not in self.columns}

    def first_cells(self, at: int) -> list[str]:
        """The first cells under a title that are not blank."""
        below = (row[at].strip() for row in self.sheet.head[self.row :] if at < len(row))
        return list(filter(None, below))

    @property
    def guesses(self) -> int:
        """How many of the columns stand under another title than their own name."""
        return sum(key_of(self.titles[at]) != key_of(name) for name, at in self.columns.items())

    def missing(self, column: str, title: str | None = None) -> MissingColumn:
        """The refusal of the table for lack of a column, or of the title that was given for it."""
        found = ", ".join(map(quoted, [title for title in self.titles if title][:20]))
        if not self.columns:
            found += f", or in any of the first {MAX_HEADER_ROW} rows"
        nearest = _nearest(title or column, self.titles if title else self.others, cutoff=0.6)
        if title:
            cure = f"Did you mean {quoted(nearest)}?" if nearest else "Choose one of them."
        else:
            flag = _flag(column, nearest or "TITLE")
            cure = f"Add it, or say which one it is, as in --column {flag}."
        wanted = f"{quoted(title)} for the {column}" if title else repr(column)
        return MissingColumn(f"{self.place}: there is no column {wanted} among {found}. {cure}")


def find_header(
    file: InputFile, sheets: Iterable[Sheet], required: Sequence[str], optional: Sequence[str]
) -> Header:
    """The header in the first sheet that has every required column, best under its own name."""
    wanted = _Wanted.of(file, required, optional)
    hits, misses = list[Header](), list[Header]()
    for sheet in sheets:
        if header := wanted.likeliest_header(sheet):
            (misses if wanted.lacking(header) else hits).append(header)
        if hits and sheet.title is None:  # The other ways to split the same text are not needed.
            break
    if not hits:
        raise wanted.refusal(file, misses)
    header = min(hits, key=lambda hit: hit.guesses > 0)
    _check_repeats(header, wanted.given)
    warn_of_other_sheets(file, header, hits)
    # A sheet with some of the columns may hold what belongs with this one, such as its quotas.
    related = [quoted(miss.sheet.title) for miss in misses if _is_related(miss)]
    if related and not file.reading.is_one_of_several:
        warn(
            f"{file.name}: the sheet {quoted(header.sheet.title)} is read, and not "
            f"{' or '.join(related[:10])}."
        )
    return header


def find_columns(
    file: InputFile, titles: list[str], required: Sequence[str], optional: Sequence[str] = ()
) -> dict[str, int]:
    """The positions of those of the columns that stand among these titles."""
    return _Wanted.of(file, required, optional).columns(titles)


def _is_related(miss: Header) -> bool:
    return miss.sheet.title is not None and bool(miss.columns)


def warn_of_other_sheets(file: InputFile, chosen: Header, headers: Sequence[Header]) -> None:
    """Say so if a workbook has several sheets that could be the table."""
    if others := [quoted(header.sheet.title) for header in headers if header is not chosen]:
        warn(
            f"{file.name}: the sheet {quoted(chosen.sheet.title)} is read, and not "
            f"{' or '.join(others[:10])}, with the same columns. Choose one with "
            f"{file.reading.sheet_option}."
        )


def warn_of_unused(header: Header, optional: Sequence[str], ignored: Sequence[str]) -> None:
    """Name the columns that are not read, and any that looks like a misspelling."""
    skipped, taken = set(map(key_of, ignored)), set(header.columns.values())
    below = header.sheet.head[header.row :]
    filled = {at for row in below for at, cell in enumerate(row) if cell.strip()}
    unused = [
        quoted(title) if title else f"number {at + 1} (no title)"
        for at, title in enumerate(header.titles)
        if at not in taken and (key_of(title) not in skipped if title else at in filled)
    ]
    if not unused:
        return
    shown = ", ".join(unused[:20]) + (f" and {len(unused) - 20} more" if unused[20:] else "")
    message = f"the columns {shown} are" if unused[1:] else f"the column {shown} is"
    message = f"{header.place}: {message} not used."
    candidates = [title for title in header.others if key_of(title) not in skipped]
    for column in optional:
        hinted = next((title for title in candidates if suggests(title, column)), None)
        near = hinted or _nearest(column, candidates, cutoff=0.7)
        if near and column not in header.columns:
            message += f" If {quoted(near)} is the {column}, add --column {_flag(column, near)}."
    warn(message)


@dataclass(frozen=True)
class _Wanted:
    required: Sequence[str]
    optional: Sequence[str]
    given: Mapping[str, str]
    """The titles that the user gave for some of the columns."""
    may_fall_back: Sequence[str]
    """The columns that are sought under their usual titles too, if the given one is absent."""
    ignored: Collection[str]
    """The keys of titles that are no optional column."""

    @classmethod
    def of(cls, file: InputFile, required: Sequence[str], optional: Sequence[str]) -> "_Wanted":
        reading = file.reading
        titles = {SHORT_NAMES.get(column, column): title for column, title in reading.columns}
        given = {column: titles[column] for column in [*required, *optional] if column in titles}
        may_fall_back = IN_SEVERAL_TABLES if reading.is_one_of_several else ()
        return cls(required, optional, given, may_fall_back, set(map(key_of, reading.ignored)))

    def likeliest_header(self, sheet: Sheet) -> Header | None:
        best, best_score = None, (-1, 0, 0)
        for number, row in enumerate(sheet.head, 1):
            titles = [cell.strip().lstrip(STORED) for cell in row[:MAX_COLUMNS]]
            if any(titles):
                header = Header(sheet, number, titles, self.columns(titles))
                found = sum(column in header.columns for column in self.required)
                score = found, len(header.columns), -header.guesses
                if score > best_score:
                    best, best_score = header, score
                if len(header.columns) == len({*self.required, *self.optional}):
                    break
        return best

    def lacking(self, header: Header) -> list[str]:
        needed = [*(c for c in self.given if c not in self.may_fall_back), *self.required]
        return [column for column in needed if column not in header.columns]

    def refusal(self, file: InputFile, misses: Sequence[Header]) -> InputError:
        if not misses:
            columns = ", ".join(self.required)
            return InputError(f"{file.name}: is empty. It needs a header with {columns}.")
        # Any sentence splits at its spaces, so that many cells are no sign of a header there.
        header = max(
            misses, key=lambda m: (len(m.columns), 0 if m.sheet.separator == " " else len(m.others))
        )
        column = self.lacking(header)[0]
        error = header.missing(column, self.given.get(column))
        error.column = column
        error.found = sum(column in header.columns for column in self.required)
        return error

    def columns(self, titles: list[str]) -> dict[str, int]:
        """Each column's position: by the given title, its own name, or else an everyday title."""
        # A bare title comes last, so that "weight" wins over "weight (old)".
        order = sorted(
            (at for at, t in enumerate(titles) if t), key=lambda at: not has_remark(titles[at])
        )
        as_typed = {titles[at]: at for at in order}
        by_key = {split_title(titles[at])[0]: at for at in order}
        by_key |= {key_of(titles[at]): at for at in order}
        found: dict[str, int] = {}

        def take(column: str, positions: Iterable[int | None]) -> None:
            for at in positions:
                if column not in found and at is not None and at not in found.values():
                    is_needed = column in self.required or column in self.given
                    if is_needed or key_of(titles[at]) not in self.ignored:
                        found[column] = at

        for column, title in self.given.items():
            take(column, [as_typed.get(title), by_key.get(key_of(title))])
        wanted = [*self.required, *self.optional]
        sought = [c for c in wanted if c not in self.given or c in self.may_fall_back]
        for column in sought:
            take(column, [as_typed.get(column), by_key.get(key_of(column))])
        for column in sought:
            if column in self.required or column not in _OWN_TITLE_IF_OPTIONAL:
                take(column, map(by_key.get, everyday_keys(column)))
        return {column: found[column] for column in wanted if column in found}


def _check_repeats(header: Header, given: Mapping[str, str]) -> None:
    taken = set(header.columns.values())
    for column, at in header.columns.items():
        own = header.titles[at]
        for other, title in enumerate(header.titles):
            is_alike = key_of(title) == key_of(own) and has_remark(title) == has_remark(own)
            is_told_apart = title != own and (own == given.get(column) or other in taken)
            if other != at and title and is_alike and not is_told_apart:
                raise InputError(
                    f"{header.place}: columns {min(other, at) + 1} and {max(other, at) + 1} are "
                    f"both called {column!r}. Rename or delete one."
                )


def _flag(column: str, title: str) -> str:
    """The value of --column, as a shell needs it."""
    flag = f"{column}={title}"
    return flag if flag.replace("=", "_").isidentifier() else quoted(flag)


def _nearest(column: str, titles: Iterable[str], cutoff: float) -> str | None:
    by_key = {key_of(title): title for title in titles}
    matches = difflib.get_close_matches(key_of(column), by_key, n=1, cutoff=cutoff)
    return by_key[matches[0]] if matches else None
