"""Ways as inequalities M·u ≤ b on u ≥ 0, in units that bring every figure near 1.

The columns are the ways, and then the amounts of the agents who have a way. The rows are of four
kinds: a maximum, an agent's units, a capacity, and a balance, which says that an agent's minimum
and amount together are no more than its ways yield.
"""

from weakref import WeakKeyDictionary

import numpy as np
from scipy.sparse import block_array, csr_array, diags_array

from bidshare.mechanisms.support.numerics import Floats, Ints

from .normal_equations import NormalEquations
from .ways import Ways

_SPARE = 1e-10
"""The share of each minimum that is waived, as the method needs room when they fill a capacity."""


class StandardForm:
    """The inequalities of some ways, with the rows in the order in which they are eliminated.

    Attributes
    ----------
    matrix, limits
        M and b.
    served
        The agents who have a way.
    sizes
        What a 1 in each column stands for.
    rows, row_sizes
        The rows of each kind, and what a 1 in each row stands for.
    members
        For each kind of row, the agents or the capacities that have such a row.
    """

    def __init__(self, ways: Ways) -> None:
        served = self.served = np.flatnonzero(ways.most_alone)
        # One who may get nothing keeps its column, for which the solver is given no curve.
        reach = np.where(ways.reach > 0, ways.reach, ways.most_alone)
        self.sizes = np.concatenate([ways.extents, reach[served]])
        self.members: dict[str, Ints] = {
            "maximums": np.flatnonzero((ways.reach > 0) & (ways.reach == ways.maximums)),
            "units": served[ways.units[served] < np.inf],
            "balances": served,
            "capacities": np.unique(ways.loads.indices).astype(np.int64),
        }
        kinds = ["maximums", "units", "balances", "capacities"]
        dense = len(self.members["capacities"])
        if ways.is_one_row_each and len(served) + len(self.members["units"]) < dense:
            kinds = ["maximums", "capacities", "units", "balances"]
            dense = len(served) + len(self.members["units"])

        inequalities = _inequalities(ways, served, reach)
        parts = [inequalities[kind] for kind in kinds]
        chosen = [self.members[kind] for kind in kinds]
        matrix = block_array([[part[0][rows]] for part, rows in zip(parts, chosen, strict=True)])
        limits, self.row_sizes = (
            np.concatenate([part[column][rows] for part, rows in zip(parts, chosen, strict=True)])
            for column in (1, 2)
        )
        ends = np.cumsum([0, *map(len, chosen)]).tolist()
        self.rows = {kind: slice(*ends[at : at + 2]) for at, kind in enumerate(kinds)}
        self.matrix = csr_array(diags_array(1 / self.row_sizes) @ matrix @ diags_array(self.sizes))
        self.limits = limits / self.row_sizes
        self.equations = NormalEquations(self.matrix, len(limits) - dense)
        self.transposed = self.matrix.T.tocsr()
        self.magnitudes, self.transposed_magnitudes = abs(self.matrix), abs(self.transposed)

    def row_prices(self, **by_kind: Floats) -> Floats:
        """The price of each row, from those of every agent or capacity for each kind of row."""
        prices = [by_kind[kind][self.members[kind]] for kind in self.rows]
        return np.concatenate(prices) * self.row_sizes


def _inequalities(
    ways: Ways, served: Ints, reach: Floats
) -> dict[str, tuple[csr_array, Floats, Floats]]:
    """For each kind, a row for every agent or capacity: the entries, the limits and the sizes."""
    count = len(ways.owners)
    shape = ways.agents, count + len(served)
    of_ways = ways.owners, np.arange(count)
    amounts = csr_array((np.ones(len(served)), (served, np.arange(count, shape[1]))), shape)
    loads = csr_array(ways.loads)
    loads.resize(len(ways.capacities), shape[1])
    return {
        "maximums": (amounts, ways.maximums, ways.maximums),
        "units": (csr_array((np.ones(count), of_ways), shape), ways.units, ways.units),
        "balances": (
            amounts - csr_array((ways.yields, of_ways), shape),
            (_SPARE - 1) * ways.minimums,
            ways.minimums + reach,
        ),
        "capacities": (loads, ways.capacities, ways.capacities),
    }


_FORMS: WeakKeyDictionary[Ways, StandardForm] = WeakKeyDictionary()


def standard_form(ways: Ways) -> StandardForm:
    """The form of these ways, which is made once."""
    if ways not in _FORMS:
        _FORMS[ways] = StandardForm(ways)
    return _FORMS[ways]
