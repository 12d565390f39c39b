"""Averages over time, which stand for a run whose bids never come to rest."""

from dataclasses import replace

from bidshare.mechanisms.support.numerics import Floats
from bidshare.simulator.engine.checking.equilibrium_check import Check
from bidshare.simulator.scenario import Scenario


class Averages:
    """Under noise, the sums of each agent's figures over the later half of the last stage.

    The earlier half is left for the bids to move away from where they started.
    """

    def __init__(self, config: Scenario) -> None:
        dynamics = config.dynamics
        middle = (max(config.stages()) + dynamics.max_rounds + 1) // 2
        self._first_round = middle if dynamics.noise else dynamics.max_rounds + 1
        self.rounds = 0
        self._sums: dict[str, Floats] = {}
        self._surrogate_welfare = 0.0

    def add(self, round: int, outcomes: dict[str, Floats], surrogate_welfare: float | None) -> None:
        """Count a round, if it is one of those that are averaged."""
        if round >= self._first_round:
            self.rounds += 1
            self._sums = {key: self._sums.get(key, 0) + outcomes[key] for key in outcomes}
            self._surrogate_welfare += surrogate_welfare or 0.0

    def in_place_of(
        self, check: Check, outcomes: dict[str, Floats]
    ) -> tuple[Check, dict[str, Floats]]:
        """The last round's check and outcomes, with the averages as their figures."""
        means = {key: total / self.rounds for key, total in self._sums.items()}
        means["average_regret"] = outcomes["average_regret"]
        clearing = replace(check.clearing, payments=means["payment"], way_uses=None)
        if clearing.surrogate_welfare is not None:
            clearing = replace(clearing, surrogate_welfare=self._surrogate_welfare / self.rounds)
        return replace(check, clearing=clearing, gains=means["regret"]), means
