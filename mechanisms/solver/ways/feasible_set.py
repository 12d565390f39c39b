"""What the search for a best allocation needs of the amounts that fit, with or without ways."""

from bidshare.mechanisms.solver import constraints, power_allocation
from bidshare.mechanisms.solver.allocation import Allocation
from bidshare.mechanisms.solver.constraints import Constraints
from bidshare.mechanisms.solver.power_curves import Powers
from bidshare.mechanisms.support.numerics import Floats

from . import power_allocation as ways_allocation
from .ways import Ways

FeasibleSet = Constraints | Ways
"""Either has the agents' `maximums`."""


def allocate_powers(feasible: FeasibleSet, curves: Powers, start: Allocation | None) -> Allocation:
    """The allocation at which the curves clear, searched from a nearby one if there is one."""
    if isinstance(feasible, Ways):
        return ways_allocation.allocate_powers(feasible, curves, start)
    return power_allocation.allocate_powers(feasible, curves, start)


def reach_of(feasible: FeasibleSet) -> Floats:
    """An amount that each agent cannot exceed."""
    return feasible.reach if isinstance(feasible, Ways) else constraints.reach_of(feasible)


def equal_split(feasible: FeasibleSet) -> Floats:
    """What each agent can get when each capacity is split equally among those who use it."""
    if isinstance(feasible, Ways):
        return feasible.equal_split()
    return constraints.equal_split(feasible)
