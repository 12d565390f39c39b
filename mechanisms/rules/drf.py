"""Dominant resource fairness: max-min fairness in each agent's largest share of any resource.

From Ghodsi, Zaharia, Hindman, Konwinski, Shenker and Stoica, "Dominant Resource Fairness: Fair
Allocation of Multiple Resource Types" (NSDI 2011).
"""

from dataclasses import dataclass

import numpy as np

from bidshare.mechanisms.solver.constraints import Constraints, most_alone
from bidshare.mechanisms.support.numerics import Floats

from .fair_share import FairShare, check_memory, repr_of_changes
from .progressive_filling import fill


@dataclass(frozen=True, kw_only=True)
class DRF(FairShare):
    """Raises all dominant shares together, until a need is met or a capacity is full.

    An agent's dominant share is the largest share that it holds of any resource, or on a network
    of any link. Each rises in proportion to the agent's `shares`. Nobody bids and nobody pays.

    Parameters
    ----------
    memory
        In a trace, the part of an agent's past use that still counts in the next period.

    Examples
    --------
    >>> from bidshare import Linear, Scenario, simulate
    >>> from bidshare.mechanisms import DRF, SeveralResources
    >>> cluster = SeveralResources({"cpu": 9, "memory": 18}, {"cpu": [1, 3], "memory": [4, 1]})
    >>> result = simulate(Scenario([Linear(1), Linear(1)], cluster, DRF()))
    >>> result.outcomes["allocation"].round(6).tolist()
    [3.0, 2.0]
    """

    memory: float = 0.0

    name = "drf"
    title = "DRF"

    def __post_init__(self) -> None:
        check_memory(self.memory)

    def __repr__(self) -> str:
        return repr_of_changes(self)

    def amounts(self, constraints: Constraints) -> Floats:
        agents = len(constraints.maximums)
        # What an agent could get alone is the amount at which its dominant share is 1.
        rates = self.holdings.weights(agents) * most_alone(constraints)
        return fill(constraints, rates, self.counted(np.zeros(agents)))
