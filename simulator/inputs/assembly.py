"""From checked settings and the files that they name to a `Scenario`."""

import os
from collections.abc import Mapping
from functools import lru_cache

import numpy as np

from bidshare.agents import Population, Strategy
from bidshare.mechanisms import InputError, Mechanism, Rebate, Resource
from bidshare.mechanisms.design import Design
from bidshare.mechanisms.rules.fair_share import FairShare
from bidshare.mechanisms.support.errors import located
from bidshare.mechanisms.support.warning import warn
from bidshare.simulator.dynamics import Dynamics
from bidshare.simulator.registry import MECHANISMS, REBATES, STRATEGIES, normal
from bidshare.simulator.scenario import Labels, Scenario, baseline_for

from .documents import read_json
from .files import InputFile, read_file
from .parts import make_part
from .readings import with_readings
from .settings import BaselineKeys, DynamicsKeys, MechanismKeys, Settings
from .stages import Stages


def assemble(name: str, settings: Settings, files: Mapping[str, InputFile]) -> Scenario:
    """`files` holds each file under the key that names it; `name` is the scenario's, for errors."""
    with located(name):
        files = with_readings(settings, files)
        if settings.seed < 0:
            raise InputError(f"seed is {settings.seed}. Give a whole number of 0 or more.")
    with located(f"{name}, [dynamics]"):
        strategy = _strategy(settings.dynamics)
        keys = settings.dynamics.model_dump(
            exclude={"strategy", "strategy_options"}, exclude_none=True
        )
        dynamics = Dynamics(strategy=strategy, **keys)
    with located(f"{name}, [mechanism]"):
        mechanism = mechanism_of(settings.mechanism)
        rebate = _rebate(settings.mechanism, files.get("mechanism.rebate"))

    def make_strategy(own: str) -> Strategy:
        """An agent that names the scenario's strategy as its own gets the options too."""
        is_default = normal(own) == normal(settings.dynamics.strategy)
        return strategy if is_default else STRATEGIES.make(own)

    stages = Stages(name, settings, files, make_strategy)
    agents, resource = stages.agents, stages.first_resource()
    events = sorted(enumerate(settings.events), key=lambda entry: entry[1].round)
    changes = [stages.after(f"events.{index}", event) for index, event in events]
    with located(f"{name}, [baseline]"):
        baseline = _baseline(settings.baseline, agents, resource)
    labels = settings.labels
    with located(name):
        scenario = Scenario(
            agents,
            resource,
            mechanism,
            rebate,
            dynamics=dynamics,
            changes=changes,
            seed=settings.seed,
            labels=Labels(labels.title, labels.amount, labels.value),
            baseline=baseline,
            periods=stages.periods,
            assumptions=[*(labels.assumptions or ()), *stages.assumptions()],
        )
    _warn_of_unused(scenario, settings)
    if rebate and "mechanism.rebate" in files and rebate.suits(mechanism):
        with located(files["mechanism.rebate"].name):
            for present, shared in scenario.stages().values():
                rebate.promise(len(present), mechanism, shared)
    return scenario


def mechanism_of(keys: MechanismKeys) -> Mechanism:
    """The mechanism that a scenario names. Any kind accepts alpha, which `compare` also uses."""
    return make_part(MECHANISMS, keys.kind, keys.options, "mechanism", alpha=keys.alpha)


def names_a_file(rebate: str) -> bool:
    """Whether a rebate is given as a design file rather than by name."""
    return any(mark in rebate for mark in "./\\")


def rebate_of(name: str, file: InputFile | None) -> Rebate:
    """The rebate of a name, or of a design file, whose own claims are not trusted."""
    return _audited_design(file) if file else REBATES.make(name)


def load_design(path: str | os.PathLike[str]) -> Design:
    """Read the rebate in a design file, as written by `bidshare design`.

    Parameters
    ----------
    path
        The JSON file.

    Returns
    -------
    Design
        A rebate for a `Scenario`. Its worst case and its deficit are found by a fresh audit, as
        the file's own claims are not trusted.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from bidshare.simulator import load_design
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "design.json")
    ...     _ = path.write_text('{"agents": 3, "alpha": 0.5, "coefficients": [0.1]}')
    ...     load_design(path).agents
    3
    """
    return _audited_design(read_file(path))


def read_design(file: InputFile) -> Design:
    """The design in a file, as written."""
    content = read_json(file)
    with located(file.name):
        return Design.from_dict(content)


@lru_cache(maxsize=16)
def _audited_design(file: InputFile) -> Design:
    design = read_design(file)
    with located(file.name):
        return design.audited()


def _warn_of_unused(scenario: Scenario, settings: Settings) -> None:
    """Of what has an effect only over a trace, or only with credits."""
    periods = scenario.periods
    for section, rule in ("mechanism", scenario.mechanism), ("baseline", scenario.baseline):
        if periods is None and isinstance(rule, FairShare) and rule.memory:
            warn(
                f"{section}.memory is not used, as there are no earlier periods to remember. "
                "Give a trace in periods.file."
            )
    if periods is not None and periods.money == "credits":
        return
    cure = 'Set periods.money = "credits"' + ("." if periods else ", and give a trace.")
    if not np.isnan(scenario.agents.credits).all():
        warn(f"the agents' credits are not used, as they pay real money. {cure}")
    if periods is not None and settings.periods.horizon is not None:
        warn(f"periods.horizon is not used, as the agents pay real money. {cure}")


def _baseline(keys: BaselineKeys, agents: Population, resource: Resource) -> Mechanism | None:
    """None leaves the choice to the scenario. Options with no kind are the default rule's."""
    default = baseline_for(None, agents, resource) if keys.options else None
    kind = keys.kind or (default.name if default else None)
    return None if kind is None else make_part(MECHANISMS, kind, keys.options, "baseline")


def _strategy(keys: DynamicsKeys) -> Strategy:
    options = keys.strategy_options or {}
    return make_part(STRATEGIES, keys.strategy, options, "dynamics.strategy_options")


def _rebate(keys: MechanismKeys, file: InputFile | None) -> Rebate | None:
    options = keys.rebate_options or {}
    if keys.rebate is not None and file is None:
        return make_part(REBATES, keys.rebate, options, "mechanism.rebate_options")
    if options:
        warn("mechanism.rebate_options is not used. Give a rebate's name in mechanism.rebate.")
    return _audited_design(file) if file else None
