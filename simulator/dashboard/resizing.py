"""Fewer or more agents for a scenario whose agents are listed, not drawn."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from bidshare.agents import Population
from bidshare.mechanisms import Resource
from bidshare.simulator.scenario import Change, Scenario


def resized(scenario: Scenario, count: int) -> Scenario:
    """The scenario with `count` of its first agents, taken evenly from the list.

    Past the length of the list that makes copies. Each copy shares the events of its original,
    and agents who join later are kept as they are. An agent and its copies divide its minimum and
    its current amount between them, so that those still fit.
    """
    names = scenario.agents.names
    copies = dict.fromkeys(names, 0) | Counter(names[k * len(names) // count] for k in range(count))
    stages = scenario.stages()
    taken = {name for agents, _ in stages.values() for name in agents.names}

    def stage(agents: Population, resource: Resource) -> tuple[Population, Resource]:
        kept, chosen = _chosen(agents, copies, taken)
        return chosen, resource.take(kept)

    agents, resource = stage(scenario.agents, scenario.resource)
    changes = tuple(Change(c.round, *stage(*stages[c.round])) for c in scenario.changes)
    periods = scenario.periods and scenario.periods.take(_chosen(scenario.agents, copies, taken)[0])
    return replace(scenario, agents=agents, resource=resource, changes=changes, periods=periods)


def _chosen(
    agents: Population, copies: Mapping[str, int], taken: set[str]
) -> tuple[list[int], Population]:
    kept, names = [], []
    for index, name in enumerate(agents.names):
        for copy in range(copies.get(name, 1)):
            kept.append(index)
            names.append(_unused(f"{name}, copy {copy}", taken) if copy else name)
    counts = np.bincount(kept)[kept] if kept else 1
    minimums, current = agents.minimums[kept] / counts, agents.current[kept] / counts
    return kept, agents.take(kept, names=names, minimums=minimums, current=current)


def _unused(name: str, taken: set[str]) -> str:
    while name in taken:
        name += "'"
    return name
