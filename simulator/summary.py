"""What a result records about its market, beside the log."""

from dataclasses import asdict
from typing import Any

from bidshare.mechanisms import Network
from bidshare.mechanisms.numerics import Floats

from .market import Market
from .result import Columns
from .survey import Survey
from .verdicts import Verdict


def summarise(
    market: Market, survey: Survey, outcomes: dict[str, Floats], verdict: Verdict
) -> tuple[dict[str, Any], dict[str, Columns]]:
    """The scalars and the tables, as plain data."""
    config, resource, count = market.config, market.resource, len(market.population)
    scalars = asdict(verdict) | {
        "mechanism": config.mechanism.name,
        "rebate": market.rebate.name,
        "guarantee": market.promise.guarantee,
        "alpha": getattr(config.mechanism, "alpha", None),
        "capacity": None if isinstance(resource, Network) else resource.scale,
        "seed": int(config.seed),
        "labels": asdict(config.labels),
    }
    truthful = market.book is None
    agents: Columns = {
        "name": market.population.names,
        "bid": [None] * count,
        **outcomes,
        "efficient_allocation": market.optimum.amounts,
        "strategy": ["truthful"] * count if truthful else [s.name for s in market.strategy_types],
    }
    if fits := market.population.valuations.fits():
        agents["fit_error"] = [fits[i].relative_rmse if i in fits else None for i in range(count)]
    if not isinstance(resource, Network):
        return scalars, {"outcomes": agents}
    routes = [[_plain(node) for node in route] for route in resource.routes]
    agents |= {"source": [r[0] for r in routes], "target": [r[-1] for r in routes], "route": routes}
    return scalars, {
        "outcomes": agents,
        "links": _links(resource, survey),
        "nodes": _nodes(resource),
    }


def _links(network: Network, survey: Survey) -> Columns:
    prices = survey.clearing.link_prices
    return {
        "source": [_plain(source) for source, _ in network.links],
        "target": [_plain(target) for _, target in network.links],
        "capacity": network.capacities,
        "load": network.loads(survey.clearing.allocation),
        "price": [None] * len(network.links) if prices is None else prices,
    }


def _nodes(network: Network) -> Columns:
    nodes = dict(network.graph.nodes(data=True))
    places = [data.get("pos") for data in nodes.values()]
    return {
        "id": [_plain(node) for node in nodes],
        "label": [str(data.get("label", node)) for node, data in nodes.items()],
        "x": [None if place is None else float(place[0]) for place in places],
        "y": [None if place is None else float(place[1]) for place in places],
    }


def _plain(node: object) -> str | int:
    return node if isinstance(node, str | int) else str(node)
