"""Solving (M·D·Mᵀ + E)·x = b for diagonal D and E, which is the work of an interior-point step.

The leading rows of M are many, and each meets few others: the slots of a channel, or the flows of
a network. They are eliminated one by one, which leaves a small dense system.
"""

import numpy as np
from scipy.linalg.lapack import dpotrf
from scipy.sparse import csr_array, triu

from bidshare.mechanisms.solver import cholesky
from bidshare.mechanisms.support.compilation import compiled, inlined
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
        # LAPACK reads the transpose. It is quicker and closer, but refuses a pivot that rounding
        # has made negative.
        factor, failed = dpotrf(dense.T, lower=True)
        if not failed:
            return upper, factor.T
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
        _form_row(rows, columns, weights, row, formed)
        formed[row] = (1 + _RIDGE) * formed[row] + diagonal[row]
        if row >= leading:
            for other in range(row, len(diagonal)):
                dense[row - leading, other - leading] += formed[other]
                formed[other] = 0.0
            continue
        for entry in range(first[row], first[row + 1]):
            entries[entry] += formed[places[entry]]
            formed[places[entry]] = 0.0
        _subtract_row(upper, dense, row)


@inlined
def _form_row(rows: Sparse, columns: Sparse, weights: Floats, row: int, formed: Floats) -> None:
    """This row of M·D·Mᵀ, from its diagonal on."""
    (first_column, its_columns, by_row), (first_row, its_rows, by_column) = rows, columns
    for entry in range(first_column[row], first_column[row + 1]):
        column = its_columns[entry]
        weight = weights[column] * by_row[entry]
        for other in range(first_row[column], first_row[column + 1]):
            if its_rows[other] >= row:
                formed[its_rows[other]] += weight * by_column[other]


@inlined
def _subtract_row(upper: Sparse, dense: Floats, row: int) -> None:
    first, places, entries = upper
    leading, stop = len(first) - 1, first[row + 1]
    for entry in range(first[row] + 1, stop):
        below, multiple = places[entry], entries[entry] / entries[first[row]]
        if below >= leading:
            for other in range(entry, stop):
                dense[below - leading, places[other] - leading] -= multiple * entries[other]
            continue
        at = first[below]
        for other in range(entry, stop):
            while places[at] != places[other]:
                at += 1
            entries[at] -= multiple * entries[other]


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
