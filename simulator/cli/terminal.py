"""Printing for people and for programs. Whatever a user typed is printed as text."""

import sys
from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral, Real
from typing import Any

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table

from bidshare.simulator.output.json_text import json_pieces

MOST_ROWS = 30

_LOG_WIDTH = 100


def say(*lines: str, style: str | None = None) -> None:
    """Paragraphs on standard output; none makes an empty line."""
    for line in lines or [""]:
        _console().print(printable(line), style=style)


def note(line: str) -> None:
    """A line on standard error, unwrapped so that a script can search it."""
    print(printable(line), file=sys.stderr)


def show_figures(rows: Iterable[tuple[str, str, str]]) -> None:
    """Rows of a name, a figure and its meaning."""
    grid = Table.grid(padding=(0, 2))
    grid.add_column(no_wrap=True)
    grid.add_column(justify="right", style="bold", no_wrap=True)
    grid.add_column(style="dim")
    for row in rows:
        grid.add_row(*map(printable, row))
    say()
    _console().print(grid)


def show_table(
    columns: Mapping[str, Sequence[Any]], title: str = "", spare: Sequence[str] = ()
) -> None:
    """A table of columns, or a pandas frame; a long one is cut, and says so.

    The `spare` columns are left out, one by one, while the table is too wide.
    """
    from bidshare.mechanisms.support.notebook import numeric_columns

    heads = list(columns)
    count = len(columns[heads[0]]) if heads else 0
    header = [printable(str(head).replace("_", " ")) for head in heads]
    shown = [map(_cell, columns[head][:MOST_ROWS]) for head in heads]
    rows = list(zip(*shown, strict=True))
    if _width(header, rows) > _console().width:  # Better to break a heading than a name.
        header = [head.replace(" ", "\n", 1) for head in header]
    if spare and _width(header, rows) > _console().width:
        show_table({head: columns[head] for head in heads if head != spare[0]}, title, spare[1:])
        return
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for head, numeric in zip(header, numeric_columns(header, rows), strict=True):
        table.add_column(head, justify="right" if numeric else "left", overflow="fold")
    for row in rows:
        table.add_row(*row)
    say()
    if title:
        say(title, style="bold")
    _console().print(table)
    if count > MOST_ROWS:
        say(f"... and {count - MOST_ROWS:,} more rows; --json gives them all.", style="dim")


def show_json(value: Any) -> None:
    """One JSON value, with each row of a table on a line of its own."""
    sys.stdout.writelines(json_pieces(value))


def printable(text: str) -> str:
    """The text with control characters, and what the terminal cannot encode, spelled out."""
    visible = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)
    encoding = sys.stdout.encoding or "utf-8"
    return visible.encode(encoding, "backslashreplace").decode(encoding)


def _width(header: Sequence[str], rows: Sequence[Sequence[str]]) -> int:
    columns = ("\n".join(column).split("\n") for column in zip(header, *rows, strict=True))
    return sum(max(map(cell_len, lines)) + 2 for lines in columns) - 2


def _console() -> Console:
    width = None if sys.stdout.isatty() else _LOG_WIDTH
    return Console(markup=False, emoji=False, highlight=False, width=width)


def _cell(cell: Any) -> str:
    from bidshare.simulator.formatting.numbers import number, yes_no

    if cell is None or cell != cell:
        return "-"
    if isinstance(cell, bool):
        return yes_no(cell)
    if isinstance(cell, Real):
        return f"{cell:,}" if isinstance(cell, Integral) else number(float(cell))
    text = str(cell)
    return printable(text if len(text) <= 200 else text[:197] + "...")
