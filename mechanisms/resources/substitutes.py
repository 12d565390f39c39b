"""Kinds of machine that stand in for each other, with a speed for each job and kind."""

from collections.abc import Mapping, Sequence
from copy import copy

import numpy as np
from numpy.typing import ArrayLike

from bidshare.mechanisms.solver.ways.ways import Ways
from bidshare.mechanisms.support.errors import InputError
from bidshare.mechanisms.support.numerics import Floats

from .capacities import called, figures_by_resource, named_capacities, resource_table
from .resource import Description, WithWays, way_table


class Substitutes(WithWays):
    """Kinds of machine, such as GPUs, on any mix of which a job can run.

    An agent's amount is its speed on each kind times the machines of that kind that it holds,
    summed. A fraction of a machine is a share of its time.

    Parameters
    ----------
    capacities
        How many machines there are of each kind, by its name.
    speeds
        For each kind, a number for each agent: its speed on one such machine, or 0 if it cannot
        run there.
    units
        The most machines that an agent holds at once: one number for all, or one each, with None
        for no limit. With such limits, no rebate is proved to run no deficit.
    names
        What messages call the agents.

    Attributes
    ----------
    capacities
        The number of machines of each kind, by its name.

    Examples
    --------
    >>> from bidshare import Linear, Scenario, simulate
    >>> from bidshare.mechanisms import MaxMin, Substitutes
    >>> gpus = Substitutes({"old": 1, "new": 1}, {"old": [1, 1], "new": [4, 2]}, units=1)
    >>> simulate(Scenario([Linear(1)] * 2, gpus, MaxMin())).outcomes["allocation"].round(6).tolist()
    [1.75, 1.75]
    """

    def __init__(
        self,
        capacities: Mapping[str, float],
        speeds: Mapping[str, ArrayLike],
        *,
        units: float | Sequence[float | None] | Floats | None = None,
        names: Sequence[str] | None = None,
    ) -> None:
        self.capacities = named_capacities(capacities)
        table = figures_by_resource("speed", list(self.capacities), speeds, names)
        limits = _checked_units(units, table.shape[1], names)
        ways = Ways.of_table(table, np.array(list(self.capacities.values())), limits)
        super().__init__("kinds of machine", ways, payments_grow=bool(np.isinf(limits).all()))
        if (is_unserved := ways.maximums == 0).any():
            self._warn(f"No machine can run {called(is_unserved, names)}, so the amount is 0.")

    def scaled(self, factor: float) -> "Substitutes":
        """The same speeds and units, with the number of each kind multiplied by `factor`."""
        scaled = copy(self)
        scaled.capacities = named_capacities(self.capacities, factor)
        scaled._hold(self._ways.scaled(factor))
        scaled._scale = float(scaled._ways.most_alone.max()) or 1.0
        return scaled

    def _describe_uses(self, way_uses: Floats, prices: Floats | None) -> Description:
        ways, kinds = self._ways, list(self.capacities)
        tables = {
            "resources": resource_table(self.capacities, ways.loads @ way_uses, prices),
            "ways": way_table(ways, way_uses, lambda way: kinds[ways.loads.indices[way]]),
        }
        return Description(None, tables=tables)

    def __repr__(self) -> str:
        return f"Substitutes({self.capacities}, {self._ways.agents} agents)"


def _checked_units(units: object, agents: int, names: Sequence[str] | None) -> Floats:
    try:
        limits = np.broadcast_to(np.array(units, dtype=float), agents)
    except (TypeError, ValueError):
        raise InputError(
            f"units must be one number for all {agents:,} agents, or a list with a number, or "
            "None, for each."
        ) from None
    if (limits < 0).any():
        raise InputError(
            f"the units of {called(limits < 0, names)} are negative. Give the most machines that "
            "it holds at once, or none."
        )
    return np.where(np.isnan(limits), np.inf, limits)
