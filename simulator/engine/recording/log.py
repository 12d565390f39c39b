"""The record of a run, as a Mesa `DataCollector`."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from bidshare.agents.quiet_mesa import mesa
from bidshare.mechanisms import InputError
from bidshare.mechanisms.support.numerics import Floats
from bidshare.simulator.scenario import Scenario

from .averages import Averages
from .measures import efficiency

MAX_HISTORY_ROWS = 20_000_000
"""Agents times kept rounds."""

_AUTO_AGENTS, _AUTO_ROWS = 1000, 2_000_000

Frame = tuple[int, tuple[str, ...], dict[str, Floats]]
"""A round, the agents' names, and a column per figure."""


class Log(mesa.DataCollector):
    """Collects the model's `measures` every round, and its agents' arrays every `interval`."""

    def __init__(self, measures: Iterable[str], interval: int, config: Scenario) -> None:
        # Mesa copies whatever a reporter gives, which would take a fifth of a small run. So one
        # reporter keeps its books, and the measures, which are plain numbers, are added directly.
        super().__init__(model_reporters={"round": "round"})
        self._measures = [key for key in measures if key != "round"]
        self.model_vars.update({key: [] for key in self._measures})
        self.interval = interval
        self.frames: list[Frame] = []
        self.averages = Averages(config)

    def collect(self, model: Any) -> None:
        super().collect(model)
        for key in self._measures:
            self.model_vars[key].append(model.measures[key])
        if self.interval and (model.round % self.interval == 0 or not model.running):
            self.frames.append((model.round, model.market.population.names, model.outcomes))
        # A round in which a slow rebate was held back would make the agents look too poor.
        if model.market.pays_rebates:
            self.averages.add(model.round, model.outcomes, model.measures["surrogate_welfare"])

    def figures(self) -> dict[str, Any]:
        """What a result says of all its rounds."""
        welfare, best = (sum(self.model_vars[key]) for key in ("welfare", "optimal_welfare"))
        rounds = len(self.model_vars["round"])
        return {
            "rounds": rounds,
            "history_interval": self.interval,
            "average_efficiency": efficiency(welfare, best) if rounds else None,
            "averaged_rounds": self.averages.rounds or None,
        }

    def histories(self) -> dict[str, dict[str, Any]]:
        """The rounds, and the agents in the rounds that were kept."""
        history = {key: list(column) for key, column in self.model_vars.items()}
        return {"history": history, "agent_history": stacked(self.frames)}

    def get_agent_vars_dataframe(self) -> pd.DataFrame:
        """Each agent's figures, indexed by round and name."""
        return pd.DataFrame(stacked(self.frames)).set_index(["round", "name"])


def stacked(frames: list[Frame]) -> dict[str, Any]:
    """The frames as the columns of one long table."""
    if not frames:
        return {"round": [], "name": []}
    rounds, names, columns = zip(*frames, strict=True)
    return {
        "round": np.repeat(rounds, [len(group) for group in names]),
        "name": [name for group in names for name in group],
        **{key: np.concatenate([column[key] for column in columns]) for key in columns[0]},
    }


def history_interval(config: Scenario) -> int:
    """Every how many rounds each agent's figures are kept; 0 for never."""
    agents = max(len(population) for population, _ in config.stages().values())
    rows, interval = agents * config.dynamics.max_rounds, config.dynamics.history
    if interval == "auto":
        return 0 if agents > _AUTO_AGENTS else math.ceil(rows / _AUTO_ROWS)
    if interval and rows / interval > MAX_HISTORY_ROWS:
        raise InputError(
            f"a history of {agents:,} agents over {config.dynamics.max_rounds:,} rounds is over "
            f"the limit of {MAX_HISTORY_ROWS:,} rows. Lower dynamics.max_rounds, or set "
            f"dynamics.history to {math.ceil(rows / MAX_HISTORY_ROWS)} or more, or to 0 for none."
        )
    return int(interval)
