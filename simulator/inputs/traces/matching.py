"""From a trace and the scenario's agents to `Periods`."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from bidshare.mechanisms import InputError
from bidshare.mechanisms.resources.network.nodes import Directory, Graph
from bidshare.mechanisms.support.errors import listed, located, suggestion
from bidshare.mechanisms.support.numerics import Floats
from bidshare.mechanisms.support.warning import warn
from bidshare.simulator.inputs.draws import draw_numbers, stream
from bidshare.simulator.inputs.files import quoted
from bidshare.simulator.inputs.population.columns import AgentColumns
from bidshare.simulator.inputs.settings import Settings
from bidshare.simulator.inputs.tables.titles import spelt_as
from bidshare.simulator.trace import Periods, check_cells

from .reading import Trace, flow_name


def on_network(trace: Trace, graph: Graph) -> Trace:
    """The trace with the ids of its nodes, and without traffic from a node to itself."""
    nodes, ends = Directory(graph), {}
    for name in trace.names:
        if name in trace.ends:
            with located(f"{trace.places[name]}, {quoted(name)}"):
                source, target = (str(nodes.find(end)) for end in trace.ends[name])
            ends[name] = source, target
    local = {name for name, (source, target) in ends.items() if source == target}
    kept = np.array([name not in local for name in trace.names])
    if not kept.any():
        raise InputError(f"{trace.origin}: has no flow between two different nodes. Add one.")
    if trace.demands[:, ~kept].any():
        warn(f"{trace.origin}: {listed(sorted(local))} would cross no link, and so is left out.")
    return replace(
        trace,
        names=[name for name in trace.names if name not in local],
        ends={name: ends[name] for name in ends.keys() - local},
        demands=trace.demands[:, kept],
        weights=None if trace.weights is None else trace.weights[:, kept],
    )


def own_names(trace: Trace, graph: Graph | None) -> list[str]:
    """What the trace's agents are called. On a network, "A>B" is "A to B", as any demand is."""
    if graph is None:
        if trace.ends:
            warn(
                f"{trace.origin}: its flows, such as {quoted(min(trace.ends))}, share one pool. "
                "To route them, name a file in resource.network."
            )
        return trace.names
    labels, names = graph.nodes(data="label"), dict[str, None]()
    for name in trace.names:
        if name not in trace.ends:
            raise InputError(
                f"{trace.places[name]}: on a network, {quoted(name)} needs a source and a target. "
                f"Call it {flow_name('SOURCE', 'TARGET')}, or give them in the table agents.file."
            )
        source, target = (labels[end] or end for end in trace.ends[name])
        own = f"{source} to {target}" if ">" in name else name
        names[own if own not in names else name] = None
    return list(names)


def columns_of(trace: Trace, agents: AgentColumns) -> list[int | None]:
    """Each agent's column of the trace: by its name, or else by the ends of its flow."""
    by_name = {name: at for at, name in enumerate(trace.names)}
    columns = [by_name.pop(name, None) for name in agents.names]
    for agent, name in enumerate(spelt_as(agents.names, by_name)):
        if columns[agent] is None:
            columns[agent] = by_name.pop(name, None)
    by_ends, waiting = defaultdict(list), defaultdict(list)
    for name, at in by_name.items():
        by_ends[trace.ends.get(name)].append(at)
    for agent, flow in enumerate(agents.flows):
        if columns[agent] is None:
            waiting[str(flow[0]), str(flow[-1])].append(agent)
    for ends, [agent, *others] in waiting.items():
        if len(by_ends[ends]) == 1 and not others:
            [columns[agent]] = by_ends[ends]
    _report_unmatched(trace, agents, columns)
    return columns


def periods_of(
    trace: Trace, agents: AgentColumns, columns: Sequence[int | None], settings: Settings
) -> Periods:
    """`columns` holds each agent's column of the trace, if it has one."""
    keys, factor = settings.periods, settings.agents.demand_factor
    check_cells(len(trace.times), len(columns))
    chosen = [-1 if column is None else column for column in columns]

    def taken(cells: Floats, missing: float) -> Floats:
        return np.column_stack([cells, np.full(len(cells), missing)])[:, chosen]

    return Periods(
        taken(trace.demands, 0.0) * (1.0 if factor is None else factor),
        times=trace.times,
        weights=None if trace.weights is None else taken(trace.weights, 1.0),
        urgency=_urgency(keys.urgency, agents.names, len(trace.times), settings.seed),
        assumed=agents.is_assumed,
        capacities=trace.capacities,
        **keys.model_dump(include={"money", "horizon", "rounds"}, exclude_none=True),
    )


def _urgency(given: Any, names: Sequence[str], periods: int, seed: int) -> Floats | None:
    """Each name has its own stream, so neither the order nor the other agents change its draws."""
    if given is None:
        return None
    streams = (stream(seed, f"urgency of {name}") for name in names)
    return np.column_stack([draw_numbers("urgency", given, periods, rng) for rng in streams])


def _report_unmatched(trace: Trace, agents: AgentColumns, columns: list[int | None]) -> None:
    used = set(columns)
    strangers = [name for at, name in enumerate(trace.names) if at not in used]
    idle = [name for name, column in zip(agents.names, columns, strict=True) if column is None]
    if used == {None}:
        raise InputError(
            f"{trace.places[strangers[0]]}: {quoted(strangers[0])} is none of the agents in "
            f"{agents.origin}, nor is any other name here. {suggestion(strangers[0], idle)}"
        )
    if strangers:
        warn(
            f"{trace.origin}: the demands of {listed(strangers)} are left out, as {agents.origin} "
            "has no such agent. For them to count, add it there, or spell it the same way."
        )
    if idle:
        warn(f"{trace.origin}: has no demands for {listed(idle)}, who will get nothing.")
