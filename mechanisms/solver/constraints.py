"""The constraints A·x ≤ c and x ≤ maximums, in the arrays that compiled loops read.

A has a row for each capacity and a column for each agent. No entry is negative.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csc_array, csr_array, issparse

from bidshare.mechanisms.support.compilation import compiled
from bidshare.mechanisms.support.errors import InputError
from bidshare.mechanisms.support.numerics import Floats, Ints


class Constraints(NamedTuple):
    """The limits on the agents' amounts x: `A @ x <= capacities` and `x <= maximums`.

    Make them with `Constraints.of`. A is held twice, by agent and by row.

    Attributes
    ----------
    first_row, rows, uses
        Agent i's entries of A are `uses[first_row[i]:first_row[i + 1]]`. The same slice of `rows`
        says which rows they are in, in rising order.
    first_agent, agents, row_uses
        The same for each row: its entries, and whose they are.
    capacities
        The capacity of each row.
    maximums
        The most that each agent may get; infinite if it has no maximum.

    Examples
    --------
    >>> from bidshare.mechanisms import Constraints
    >>> Constraints.of([[1, 3], [4, 1]], capacities=[9, 18]).capacities.tolist()
    [9.0, 18.0]
    """

    first_row: Ints
    rows: Ints
    uses: Floats
    first_agent: Ints
    agents: Ints
    row_uses: Floats
    capacities: Floats
    maximums: Floats

    @staticmethod
    def of(uses: Any, capacities: ArrayLike, maximums: Floats | None = None) -> "Constraints":
        """The constraints `uses @ x <= capacities`.

        Parameters
        ----------
        uses
            A matrix, dense or sparse, with a row for each capacity and a column for each agent:
            how much of the capacity one unit of the agent's amount takes.
        capacities
            A positive number for each row.
        maximums
            The most that each agent may get, if there are such limits.
        """
        matrix = uses if issparse(uses) else np.atleast_2d(np.asarray(uses, dtype=float))
        by_agent = csc_array(matrix, dtype=float, copy=True)
        by_agent.sum_duplicates()
        by_agent.eliminate_zeros()
        capacities = np.array(capacities, dtype=float).ravel()
        _check(by_agent, capacities)
        by_row, unlimited = by_agent.tocsr(), np.full(by_agent.shape[1], np.inf)
        return Constraints(
            *_arrays(by_agent),
            *_arrays(by_row),
            capacities,
            unlimited if maximums is None else np.array(maximums, dtype=float),
        )


def as_matrix(constraints: Constraints) -> csr_array:
    """A, with a row for each capacity and a column for each agent."""
    entries = constraints.row_uses, constraints.agents, constraints.first_agent
    return csr_array(entries, shape=(len(constraints.capacities), len(constraints.maximums)))


def for_agents(constraints: Constraints, agents: Sequence[int]) -> Constraints:
    """The constraints on the agents at these positions, in this order."""
    kept = np.asarray(agents, dtype=np.int64)
    uses = as_matrix(constraints)[:, kept]
    return Constraints.of(uses, constraints.capacities, constraints.maximums[kept])


def users_of(constraints: Constraints, row: int) -> Ints:
    """The agents who use a row."""
    return constraints.agents[constraints.first_agent[row] : constraints.first_agent[row + 1]]


def most_alone(constraints: Constraints) -> Floats:
    """What the capacities allow each agent if it has them to itself, its maximum aside."""
    return _most_within(constraints, constraints.capacities)


def reach_of(constraints: Constraints) -> Floats:
    """The most that each agent could get."""
    return np.minimum(most_alone(constraints), constraints.maximums)


def equal_split(constraints: Constraints) -> Floats:
    """What each agent can get when each capacity is split equally among those who use it."""
    users = np.maximum(np.diff(constraints.first_agent), 1)
    return _most_within(constraints, constraints.capacities / users)


def is_at_maximum(amounts: Floats, maximums: Floats) -> np.ndarray:
    """Whether each agent has its maximum, but for rounding."""
    return amounts >= (1 - 1e-13) * maximums


@compiled
def loads_of(constraints: Constraints, amounts: Floats) -> Floats:
    """A·x: how much of each capacity these amounts use."""
    return _sums(constraints.first_agent, constraints.agents, constraints.row_uses, amounts)


@compiled
def prices_of(constraints: Constraints, row_prices: Floats) -> Floats:
    """Aᵀ·λ: what a unit of each agent's amount costs at these prices of the capacities."""
    return _sums(constraints.first_row, constraints.rows, constraints.uses, row_prices)


@compiled
def _sums(first: Ints, members: Ints, weights: Floats, terms: Floats) -> Floats:
    sums = np.empty(len(first) - 1)
    for group in range(len(sums)):
        total = 0.0
        for place in range(first[group], first[group + 1]):
            total += weights[place] * terms[members[place]]
        sums[group] = total
    return sums


def _most_within(constraints: Constraints, allowances: Floats) -> Floats:
    allowed = allowances[constraints.rows] / constraints.uses
    return np.minimum.reduceat(allowed, constraints.first_row[:-1])


def _arrays(matrix: csc_array | csr_array) -> tuple[Ints, Ints, Floats]:
    return matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64), matrix.data


def _check(by_agent: csc_array, capacities: Floats) -> None:
    if by_agent.shape[0] != len(capacities):
        raise InputError(
            f"the uses have {by_agent.shape[0]:,} rows for {len(capacities):,} capacities. "
            "Give a row for each capacity, and a column for each agent."
        )
    for name, numbers in ("a capacity", capacities), ("a use", by_agent.data):
        wrong = numbers[~((numbers > 0) & (numbers < np.inf))]
        if wrong.size:
            raise InputError(f"{name} is {wrong[0]:g}. Give a positive, finite number.")
    idle = np.flatnonzero(np.diff(by_agent.indptr) == 0)
    if idle.size:
        raise InputError(
            f"agent {idle[0] + 1} uses none of the capacities, so nothing limits its amount. "
            "Give it a use of at least one, or remove it."
        )
