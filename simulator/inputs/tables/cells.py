"""The cells under a header, held compactly, column by column."""

import unicodedata
from bisect import bisect_right
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import accumulate, chain, compress

import numpy as np

from bidshare.mechanisms.support.numerics import Ints
from bidshare.mechanisms.support.progress import track

from .headers import Header
from .sheets import Batch

BETWEEN = "\0"
"""A column is held as blocks of cells with this between them: a string for each costs 60 bytes."""


@dataclass(frozen=True, eq=False)
class Cells:
    """The trimmed cells of the rows that are not empty."""

    header: Header
    row_numbers: Ints
    blocks: Mapping[str, list[str]] = field(repr=False)
    _split_block: dict[int, dict[str, list[str]]] = field(default_factory=dict, repr=False)

    @classmethod
    def under(cls, header: Header, columns: Mapping[str, int]) -> "Cells":
        """Read the columns at these positions."""
        blocks: dict[str, list[str]] = {column: [] for column in columns}
        filled = bytearray()
        with track(f"Reading {header.sheet.name}") as advance:
            for batch in header.sheet.batches(header.row, list(columns.values())):
                joined, keep = _without_empty_rows(batch)
                filled += keep
                if any(keep):
                    for column, block in zip(columns, joined, strict=True):
                        # macOS may store ë as e and two dots. Composed, a name is the same in
                        # every file.
                        blocks[column].append(unicodedata.normalize("NFC", block))
                advance()
        return cls(header, header.row + 1 + np.flatnonzero(np.frombuffer(filled, np.uint8)), blocks)

    def __len__(self) -> int:
        return len(self.row_numbers)

    def place(self, index: int) -> str:
        """The file and row, as a spreadsheet numbers it, for a message."""
        return f"{self.header.sheet.name}, row {self.row_numbers[index]}"

    def of(self, column: str) -> Iterator[str]:
        """A column's cells."""
        return split(self.blocks[column])

    def row(self, index: int) -> dict[str, str]:
        """The cells of one row, by column."""
        block = bisect_right(self._starts, index) - 1
        if block not in self._split_block:  # Rows are asked for in runs, so one block is kept.
            self._split_block.clear()
            self._split_block[block] = {
                column: blocks[block].split(BETWEEN) for column, blocks in self.blocks.items()
            }
        at = index - self._starts[block]
        return {column: cells[at] for column, cells in self._split_block[block].items()}

    @cached_property
    def _starts(self) -> list[int]:
        """The first row of each block, which is the same in every column."""
        sizes = (block.count(BETWEEN) + 1 for block in next(iter(self.blocks.values())))
        return list(accumulate(sizes, initial=0))

    def picked(self, rows: Mapping[str, Sequence[int]]) -> "Cells":
        """These rows of each of these columns. The first column's rows give the places."""
        blocks = {}
        for column, chosen in rows.items():
            cells = list(self.of(column))
            blocks[column] = [BETWEEN.join([cells[row] for row in chosen])] if chosen else []
        return Cells(self.header, self.row_numbers[list(next(iter(rows.values())))], blocks)

    def replaced(self, columns: Mapping[str, Sequence[str]]) -> "Cells":
        """The same rows, with these cells in some columns, which may be new ones."""
        blocks = {column: [BETWEEN.join(blocks)] for column, blocks in self.blocks.items()}
        blocks |= {column: [BETWEEN.join(cells)] for column, cells in columns.items()}
        return Cells(self.header, self.row_numbers, blocks)

    def indents(self, column: str) -> list[int]:
        """How many spaces began each cell of a column."""
        header = self.header
        batches = header.sheet.indented().batches(header.row, [header.columns[column]])
        widths = [len(cell) - len(cell.lstrip()) for [cells] in batches for cell in cells]
        return [widths[row] for row in (self.row_numbers - header.row - 1).tolist()]

    def without(self, rows: Collection[int]) -> "Cells":
        """All but these rows."""
        if not rows:
            return self
        kept = np.delete(np.arange(len(self)), list(rows)).tolist()
        return self.picked(dict.fromkeys(self.blocks, kept))


def split(blocks: Iterable[str]) -> Iterator[str]:
    """The cells in some blocks."""
    return chain.from_iterable(block.split(BETWEEN) for block in blocks)


def _without_empty_rows(batch: Batch) -> tuple[list[str], bytes]:
    """For each column, a block of the rows that hold something; and a 1 or 0 for each row."""
    blocks = list(map(_trimmed, batch))
    if any(BETWEEN * 2 not in f"{BETWEEN}{block}{BETWEEN}" for block in blocks):
        return blocks, b"\1" * len(batch[0])
    columns = [block.split(BETWEEN) for block in blocks]
    keep = bytes(map(any, zip(*columns, strict=True)))
    return [BETWEEN.join(compress(column, keep)) for column in columns], keep


def _trimmed(cells: Sequence[str]) -> str:
    block = BETWEEN.join(cells)
    # Most columns hold no space at all, and one pass over the block shows it.
    if block.split(maxsplit=1) == [block]:
        return block
    return BETWEEN.join(map(str.strip, cells))
