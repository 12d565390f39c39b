"""A best allocation, with the prices that prove it best."""

from dataclasses import dataclass

from bidshare.mechanisms.support.errors import SolveError
from bidshare.mechanisms.support.numerics import Floats


@dataclass(frozen=True)
class Allocation:
    """A split that maximises the sum of some curves, with the prices that support it."""

    amounts: Floats
    prices: Floats
    """What one more unit would cost each agent, at the prices of the capacities that it uses."""
    link_prices: Floats
    """The price of a unit of each capacity."""
    gap: float
    """How far the sum can be from its maximum, by duality."""
    way_uses: Floats | None = None
    """On a resource with ways, how far each way is used."""


def check_gap(gap: float, welfare: float) -> None:
    """Refuse an allocation that duality does not show to be within 1e-7 of the best welfare."""
    if not gap <= 1e-7 * welfare:
        raise SolveError(
            f"the best allocation was not found: the optimality gap is {gap:g} at a welfare of "
            f"{welfare:g}. Check that every valuation is concave and finite."
        )
