"""Today's allocation, as a table gives it."""

from dataclasses import dataclass

import numpy as np

from bidshare.mechanisms.resources.resource import Resource, check_resource
from bidshare.mechanisms.support.errors import InputError

from .fair_share import Division, RuleWithoutMoney
from .mechanism import check_has_constraints


@dataclass(frozen=True)
class Current(RuleWithoutMoney):
    """Gives each agent the amount in its column `current`, between its minimum and its need.

    If an event or a trace leaves too little for that, all amounts above the minimums shrink by one
    factor. Nobody bids and nobody pays.

    Examples
    --------
    >>> from bidshare import Linear, Scenario, simulate
    >>> from bidshare.agents import Population
    >>> agents = Population([Linear(1), Linear(1)], current=[5, 2])
    >>> simulate(Scenario(agents, 8, "current")).outcomes["allocation"].tolist()
    [5.0, 2.0]
    """

    name = "current"
    title = "Current amounts"

    def divide(self, resource: Resource, agents: int) -> Division:
        current, minimums = self.holdings.current, self.holdings.minimums
        if current is None:
            raise InputError(
                "the rule 'current' gives each agent what it gets today, and no agent has such an "
                "amount. Add the column `current`, or use 'max-min'."
            )
        above = current if minimums is None else current - minimums
        amounts = np.clip(above, 0.0, resource.maximums)
        fullness = resource.fullness(amounts)
        return amounts / fullness if fullness > 1 + 1e-12 else amounts, None

    def check_serves(self, resource: Resource) -> None:
        check_resource(resource)
        if not resource.has_ways:
            check_has_constraints(self, resource)
