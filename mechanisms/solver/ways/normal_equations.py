"""Solving (M·D·Mᵀ + E)·x = b for diagonal D and E, which is the work of an interior-point step.

The leading rows of M are many, and each meets few others: the slots of a channel, or the flows of
a network. They are eliminated one by one, which leaves a small dense system.
"""

import numpy as np
from scipy.sparse import csr_array, triu

from bidshare.mechanisms.solver import cholesky
from bidshare.mechanisms.support.compilation import compiled
from bidshare.mechanisms.support.numerics import Floats, Ints

Sparse = tuple[Ints, Ints, Floats]
"""Where each row or column starts, and the place and the value of each entry."""

_RIDGE = 1e-15
"""The share of each diagonal entry that is added to it, so that rounding leaves no pivot at 0."""


class NormalEquations:
    """For a matrix in which eliminating one leading row adds no entry to another."""

    def __init__(self, matrix: csr_array, leading: int) -> None:
        self._rows, self._columns = _arrays(matrix), _arrays(matrix.T.tocsr())
        self._pattern = _arrays(triu(abs(matrix[:leading]) @ abs(matrix).T, format="csr"))[:2]
        self._dense_rows = matrix.shape[0] - leading

    def factor(self, weights: Floats, diagonal: Floats) -> tuple[Sparse, Floats]:
        """The factors for D = weights and E = diagonal."""
        upper = *self._pattern, np.zeros(len(self._pattern[1]))
        dense = np.zeros((self._dense_rows, self._dense_rows))
        _eliminate(self._rows, self._columns, weights, diagonal, upper, dense)
        cholesky.factorize(dense)
        return upper, dense


def _arrays(matrix: csr_array) -> Sparse:
    matrix.sort_indices()
    return matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64), matrix.data


@compiled
def _eliminate(
    rows: Sparse, columns: Sparse, weights: Floats, diagonal: Floats, upper: Sparse, dense: Floats
) -> None:
    """Form the matrix a row at a time, and take each leading row out of the rows below it."""
    first, places, entries = upper
    leading, formed = len(first) - 1, np.zeros(len(diagonal))
    for row in range(len(diagonal)):
        for entry in range(rows[0][row], rows[0][row + 1]):
            column = rows[1][entry]
            weight = weights[column] * rows[2][entry]
            for other in range(columns[0][column], columns[0][column + 1]):
                if columns[1][other] >= row:
                    formed[columns[1][other]] += weight * columns[2][other]
        formed[row] = (1 + _RIDGE) * formed[row] + diagonal[row]
        if row >= leading:
            for other in range(row, len(diagonal)):
                dense[row - leading, other - leading] += formed[other]
                formed[other] = 0.0
            continue
        start, stop = first[row], first[row + 1]
        for entry in range(start, stop):
            entries[entry] += formed[places[entry]]
            formed[places[entry]] = 0.0
        for entry in range(start + 1, stop):
            below, multiple = places[entry], entries[entry] / entries[start]
            _subtract(upper, dense, below, multiple, places[entry:stop], entries[entry:stop])


@compiled
def _subtract(
    upper: Sparse, dense: Floats, row: int, multiple: float, places: Ints, entries: Floats
) -> None:
    leading = len(upper[0]) - 1
    if row >= leading:
        target = dense[row - leading]
        for entry in range(len(places)):
            target[np.uint64(places[entry] - leading)] -= multiple * entries[entry]
        return
    at = upper[0][row]
    for entry in range(len(places)):
        while upper[1][at] != places[entry]:
            at += 1
        upper[2][at] -= multiple * entries[entry]


@compiled
def solve(upper: Sparse, dense: Floats, vector: Floats) -> None:
    """Turn b into x, given the factors."""
    first, places, entries = upper
    leading = len(first) - 1
    for row in range(leading):
        vector[row] /= entries[first[row]]
        for entry in range(first[row] + 1, first[row + 1]):
            vector[places[entry]] -= entries[entry] * vector[row]
    cholesky.solve(dense, vector[leading:])
    for row in range(leading - 1, -1, -1):
        known = 0.0
        for entry in range(first[row] + 1, first[row + 1]):
            known += entries[entry] * vector[places[entry]]
        vector[row] -= known / entries[first[row]]
