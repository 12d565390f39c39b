"""What the planner knows of the agents before anyone bids."""

from dataclasses import dataclass

from bidshare.mechanisms.support.numerics import Floats


@dataclass(frozen=True, eq=False)
class Holdings:
    """What each agent owns and has today. A field that is None is the same for all agents."""

    shares: Floats | None = None
    """Each agent's weight in the rules without money."""
