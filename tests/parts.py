"""Every part that bidshare has, found by looking, for the tests of what all parts must do."""

import importlib
import inspect
import pkgutil

import networkx as nx
import numpy as np
import pytest
from sample_networks import Opaque, path

from bidshare import mechanisms
from bidshare.agents import Log, Power
from bidshare.mechanisms import Constraints, InputError, Mechanism, Resource


def classes_in(package, base):
    """The subclasses of `base` that the package defines, but for those that are only bases."""
    found = pkgutil.walk_packages(package.__path__, f"{package.__name__}.")
    modules = [importlib.import_module(module.name) for module in found]
    kinds = [
        thing
        for module in modules
        for _, thing in inspect.getmembers(module, inspect.isclass)
        if thing.__module__ == module.__name__
        and issubclass(thing, base)
        and not inspect.isabstract(thing)
    ]
    bases = {parent for kind in kinds for parent in kind.__bases__}
    return [kind for kind in kinds if kind not in bases or kind.__name__ in package.__all__]


class River(Resource):
    """A user's resource that gives its constraints."""

    scale = 10.0

    def constraints(self, agents):
        return Constraints.of(np.tri(agents), np.linspace(4, 10, agents))


VALUATIONS = [Power(2, 0.5), Power(1, 0.3), Log(3, 1), Power(4, 0.6)]
MECHANISMS = {kind.name: kind for kind in classes_in(mechanisms, Mechanism)}

_KINDS = {"old": 5, "new": 3}, {"old": [1, 1, 0.5, 1], "new": [4, 2, 1, 1.5]}
RESOURCES = {
    "pool": mechanisms.Pool(10),
    "several": mechanisms.SeveralResources(
        {"a": 9, "b": 18}, {"a": [1, 3, 0, 1], "b": [4, 1, 2, 0.5]}
    ),
    "network": path([6, 10], [(0, 2), (0, 1), (1, 2), (1, 2)]),
    "paths": mechanisms.Network(
        nx.cycle_graph(4), [(0, 2), (0, 1), (1, 2), (3, 2)], default_capacity=4, paths=2
    ),
    "channel": mechanisms.Channel([[9, 3, 6, 1], [2, 12, 7, 8], [5, 5, 0, 11]]),
    "kinds": mechanisms.Substitutes(*_KINDS),
    "units": mechanisms.Substitutes(*_KINDS, units=3),
    "own": River(),
    "opaque": Opaque(10),
}
"""Samples for four agents. A test fails if a public kind of resource has none."""


def refusal(mechanism, resource):
    """Why the mechanism does not serve the resource, or None if it does."""
    try:
        mechanism.check_serves(resource)
    except InputError as error:
        return str(error)
    return None


def skip_unless(applies, reason):
    if not applies:
        pytest.skip(reason)
