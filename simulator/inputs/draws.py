"""Random agents: numbers from distributions, and connected pairs of nodes."""

import math
from collections import defaultdict
from collections.abc import Callable
from typing import Any

import numpy as np

from bidshare.mechanisms import InputError
from bidshare.mechanisms.support.errors import suggestion
from bidshare.mechanisms.support.numerics import Floats, Ints

from .files import quoted

_Draw = Callable[[np.random.Generator, list[float], int], Floats]
_Check = Callable[[list[float]], bool]

_DISTRIBUTIONS: dict[str, tuple[_Draw, _Check, str]] = {
    "uniform": (
        lambda rng, p, n: rng.uniform(p[0], p[1], n),
        lambda p: len(p) == 2 and p[0] <= p[1],
        "[low, high]",
    ),
    "loguniform": (
        lambda rng, p, n: np.exp(rng.uniform(math.log(p[0]), math.log(p[1]), n)),
        lambda p: len(p) == 2 and 0 < p[0] <= p[1],
        "[low, high], both positive",
    ),
    "lognormal": (
        lambda rng, p, n: rng.lognormal(p[0], p[1], n),
        lambda p: len(p) == 2 and p[1] >= 0,
        "[mean, deviation] of the logarithm",
    ),
    "choice": (
        lambda rng, p, n: np.array(p)[(rng.random(n) * len(p)).astype(int)],
        lambda p: len(p) > 0,
        "a list of numbers",
    ),
}


def stream(seed: int, *names: int | str) -> np.random.Generator:
    """Random numbers that depend on the seed and these names, and on nothing else that is drawn."""
    key = [int.from_bytes(name.encode()) if isinstance(name, str) else name for name in names]
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))


def draw_numbers(key: str, given: Any, count: int, rng: np.random.Generator) -> Floats:
    """`count` numbers from a constant, or from a distribution such as {"uniform": [1, 2]}."""
    if _is_number(given):
        return np.full(count, float(given))
    if not (isinstance(given, dict) and len(given) == 1):
        raise InputError(
            f"{key} is {quoted(given)}. Give a number, or one distribution such as "
            "{ uniform = [0.5, 2.0] }."
        )
    [(name, parameters)] = given.items()
    if name not in _DISTRIBUTIONS:
        cure = suggestion(name, _DISTRIBUTIONS)
        raise InputError(f"{key} has the unknown distribution {quoted(name)}. {cure}")
    draw, fits, form = _DISTRIBUTIONS[name]
    if not (isinstance(parameters, list) and all(map(_is_number, parameters)) and fits(parameters)):
        raise InputError(f"{key} has {name} = {quoted(parameters)}. Give {form}.")
    return draw(rng, [float(parameter) for parameter in parameters], count)


def draw_pairs(graph: Any, count: int, rng: np.random.Generator) -> list[tuple[str, str]]:
    """(source, target) pairs, each equally likely among those that a route joins."""
    from .topologies.reach import Reach

    # The pairs are numbered in the order of their sources, and then of their targets.
    reach = Reach(graph)
    ends = np.cumsum(reach.counts())
    if not reach.nodes or not ends[-1]:
        raise InputError("no two nodes of the network are connected. Add links to it.")
    tickets = (rng.random(count) * ends[-1]).astype(int)
    sources = np.searchsorted(ends, tickets, side="right")
    targets = np.empty(count, int)
    for source, drawn in _places(sources).items():
        targets[drawn] = reach.targets(source)[tickets[drawn] - ends[source]]
    return [(reach.nodes[s], reach.nodes[t]) for s, t in zip(sources, targets, strict=True)]


def _places(values: Ints) -> dict[int, list[int]]:
    places = defaultdict(list)
    for place, value in enumerate(values.tolist()):
        places[value].append(place)
    return places


def _is_number(given: Any) -> bool:
    return isinstance(given, int | float) and not isinstance(given, bool) and abs(given) < 1e300
