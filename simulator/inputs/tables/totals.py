"""Telling a total from an agent that is called Total, by comparing its number with the others."""

from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Iterable, Mapping

import numpy as np

from bidshare.mechanisms.support.errors import InputError
from bidshare.mechanisms.support.numerics import Floats
from bidshare.mechanisms.support.warning import warn
from bidshare.simulator.inputs.files import quoted

from .cells import Cells
from .numbers import STORED
from .summary_words import Label, label_of

Labels = Mapping[int, str]
"""Labels by row. An empty one is that of a total without a name."""

ROUNDING = 0.005
"""How far a sum may be from that of its rounded parts, relatively."""
STALENESS = 0.1
"""How far a row called Total may be from the sum of all, and be one that was not updated."""


def confirmed_summaries(
    cells: Cells, numbers: Floats, known: Labels, doubtful: Labels
) -> dict[int, str]:
    """Those of the doubtful rows that are summaries. One that could be either is refused."""
    by_kind: dict[Label, dict[int, str]] = {kind: {} for kind in Label}
    for row, text in sorted(doubtful.items()):
        by_kind[label_of(text) or Label.TOTAL][row] = text
    found = _qualified_totals(
        cells, numbers, known, by_kind[Label.TOTAL], by_kind[Label.WITH_TOTAL]
    )
    found |= _bare_totals(cells, numbers, {*known, *found}, by_kind[Label.TOTAL])
    return found | _statistics(cells, numbers, {*known, *found}, by_kind[Label.STATISTIC])


def warn_of_sum(cells: Cells, column: str, numbers: Floats) -> None:
    """Point out a row with an ordinary name whose number is the sum of three or more others."""
    numbers = np.nan_to_num(numbers)
    if len(numbers) < 4 or numbers.min() < 0 or numbers.max() > 1e290:
        return
    row = int(numbers.argmax())
    for others in np.delete(numbers, row), numbers[:row]:
        # With no word to go by, a near miss would be mere chance.
        if np.count_nonzero(others) >= 3 and _is_near(numbers[row], others.sum(), 1e-9):
            name = quoted(list(cells.of("name"))[row].lstrip(STORED))
            warn(
                f"{cells.place(row)}: the {column} of {name} is the sum of "
                f"{np.count_nonzero(others)} others. It is kept; if it is a total, delete it."
            )
            return


class _Sums:
    """The sums of the rows of data: of all, and of each group between two `breaks`."""

    def __init__(self, numbers: Floats, breaks: list[int]) -> None:
        self._numbers, self._breaks = numbers, [-1, *breaks, len(numbers)]
        data = np.nan_to_num(numbers)
        data[breaks] = 0
        self._before = np.concatenate([[0], data.cumsum()])
        self.count, self.largest = np.count_nonzero(data), data.max()

    def has_sum(self, row: int) -> bool:
        """Whether a row holds the sum of all, of the group above it, or of the group below."""
        above = self._breaks[bisect_left(self._breaks, row) - 1] + 1, row
        below = row + 1, self._breaks[bisect_right(self._breaks, row)]
        # A row that equals just one other is a subtotal only where there are several.
        fewest = 1 if len(self._breaks) > 4 else 2
        groups = [(start, end) for start, end in (above, below) if end - start >= fewest]
        sums = [self._before[end] - self._before[start] for start, end in groups]
        if self.count >= 2:
            sums.append(self._before[-1])
        return any(total and _is_near(self._numbers[row], total, ROUNDING) for total in sums)

    def is_near_all(self, row: int) -> bool:
        number = self._numbers[row]
        is_near = _is_near(number, self._before[-1], STALENESS)
        return bool(is_near and number > self.largest and self.count >= 2)


def _qualified_totals(
    cells: Cells, numbers: Floats, known: Iterable[int], bare: Iterable[int], labels: Labels
) -> dict[int, str]:
    """Beside other summaries, "Infra total" is one too. Alone, it could be "Total Recall"."""
    sums = _Sums(numbers, sorted([*known, *bare, *labels]))
    exact = {row: label for row, label in labels.items() if sums.has_sum(row)}
    found = exact if len([*exact, *known, *filter(sums.has_sum, bare)]) > 1 else {}
    others = {row: label for row, label in labels.items() if row not in found}
    for row, label in others.items():
        if row in exact or sums.is_near_all(row):
            raise _either(cells, row, label, "a total")
    _warn_of_kept(cells, {row: text for row, text in others.items() if numbers[row] > sums.largest})
    return found


def _bare_totals(
    cells: Cells, numbers: Floats, summaries: Iterable[int], labels: Labels
) -> dict[int, str]:
    """The rows called "Total" that hold a sum, or would if they had been updated."""
    sums, repeats = _Sums(numbers, sorted([*summaries, *labels])), Counter(labels.values())
    found, kept = {}, {}
    for row, label in labels.items():
        # A name that stands in several rows is a node's, or that of a measured agent.
        is_single = bool(label) and repeats[label] == 1
        if sums.has_sum(row) or (is_single and sums.is_near_all(row)):
            found[row] = label
        elif is_single and sums.count > 2 and numbers[row] > sums.largest:
            raise _either(cells, row, label, "a total")
        elif label:
            kept[row] = label
    _warn_of_kept(cells, kept)
    return found


def _warn_of_kept(cells: Cells, labels: Labels) -> None:
    if labels:
        row = min(labels)
        warn(
            f"{cells.place(row)}: {quoted(labels[row])} is kept, as its number is not the sum of "
            "other rows. If it is a total, delete it."
        )


def _statistics(
    cells: Cells, numbers: Floats, summaries: set[int], labels: Labels
) -> dict[int, str]:
    """The rows such as "Max" or "Media" that stand under the data and hold what they say."""
    is_data = ~np.isnan(numbers)
    is_data[[*summaries, *labels]] = False
    data = numbers[is_data]
    if len(data) < 2:
        return {}
    end = int(np.flatnonzero(is_data)[-1])
    meanings = {"max": [data.max()], "min": [data.min()], "cou": [len(data)]}
    has_total_below = any(row > end for row in summaries)
    found = {}
    for row, label in labels.items():
        own = meanings.get(label[:3].lower())
        if row > end and any(_is_near(numbers[row], x, ROUNDING) for x in own or [data.mean()]):
            if has_total_below:
                found[row] = label
            elif own is None and data.min() < data.max():
                raise _either(cells, row, label, "an average")
    return found


def _either(cells: Cells, row: int, label: str, summary: str) -> InputError:
    return InputError(
        f"{cells.place(row)}: {quoted(label)} may be {summary} of other rows. If it is, delete "
        "the row; if it is data, give it a name without that word."
    )


def _is_near(number: float, expected: float, tolerance: float) -> bool:
    return bool(abs(number - expected) <= tolerance * abs(expected))
