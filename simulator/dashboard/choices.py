"""What the sidebar offers for a scenario, and the scenario that a set of choices stands for."""

import inspect
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any, cast

import numpy as np

from bidshare.agents import Population
from bidshare.mechanisms import SSVCG, InputError, Mechanism, Rebate, Resource
from bidshare.mechanisms.support.warning import diverted_warnings
from bidshare.simulator.engine.limits import Quotas
from bidshare.simulator.inputs.assembly import names_a_file
from bidshare.simulator.inputs.recipe import Recipe
from bidshare.simulator.registry import MECHANISMS, REBATES, STRATEGIES, Registry, normal
from bidshare.simulator.scenario import Scenario
from bidshare.simulator.storage.design_cache import Designed

from .resizing import resized

MAX_AGENTS = 1000
"""Every agent's figures are kept for every round, and drawn again after each."""

OWN_STRATEGIES = "each agent's own"

_OF_MECHANISM, _OF_REBATE = "mechanism.", "mechanism.rebate_options."


@dataclass(frozen=True)
class Choices:
    """The state of the sidebar. It remembers choices that the present mechanism does not use."""

    mechanism: str
    rebate: str | None
    """None leaves each mechanism with its default."""
    alpha: float
    strategy: str
    schedule: str
    agents: int
    options: Mapping[str, Any] = field(default_factory=dict)
    """The options that are set, by their scenario keys, such as "mechanism.reserve"."""

    def with_option(self, key: str, value: Any) -> "Choices":
        """A copy in which the option has this value, or its default for None."""
        others = {other: given for other, given in self.options.items() if other != key}
        return replace(self, options=others if value is None else others | {key: value})


class Menu:
    """One scenario's own settings, and the ways to vary them."""

    def __init__(self, recipe: Recipe) -> None:
        scenario, settings = recipe.build(), recipe.settings
        keys, rebate = settings.mechanism, settings.mechanism.rebate
        mixed = any(any(agents.strategies) for agents, _ in scenario.stages().values())
        options = {_OF_MECHANISM + name: value for name, value in keys.options.items()}
        options |= {_OF_REBATE + name: value for name, value in (keys.rebate_options or {}).items()}
        self.recipe, self._scenario = recipe, scenario
        self._markets = lru_cache(maxsize=8)(self._markets_of)
        self.own = Choices(
            mechanism=normal(keys.kind),
            rebate=rebate if rebate is None or names_a_file(rebate) else normal(rebate),
            alpha=keys.alpha,
            strategy=OWN_STRATEGIES if mixed else normal(settings.dynamics.strategy),
            schedule=settings.dynamics.schedule,
            agents=len(scenario.agents),
            options=options,
        )
        self.strategies = [OWN_STRATEGIES, *STRATEGIES.names()] if mixed else STRATEGIES.names()
        self._rebates = {}
        for name in REBATES.names():
            with suppress(InputError):  # It needs an option that this scenario does not give.
                self._rebates[name] = REBATES.make(name)
        if self.own.rebate and scenario.rebate:
            self._rebates[self.own.rebate] = scenario.rebate

    def with_mechanism(self, choices: Choices, name: str) -> Choices:
        """The choices under another mechanism. A balanced one brings its own rebate."""
        choices = replace(choices, mechanism=name)
        mechanism = self._mechanism(choices)
        is_unbalanced = choices.rebate == "none" and mechanism and mechanism.is_balanced
        return replace(choices, rebate=None) if is_unbalanced else choices

    def rebates(self, choices: Choices) -> list[str]:
        """Those that are meant for the chosen mechanism, and that the market does not refuse."""
        if (mechanism := self._mechanism(choices)) is None:
            return ["none"]
        suited = [name for name, rebate in self._rebates.items() if rebate.suits(mechanism)]
        return [name for name in suited if not self.refusal(replace(choices, rebate=name))]

    def rebate(self, choices: Choices) -> str:
        """The chosen rebate if it is on offer, or else the mechanism's default."""
        offered, mechanism = self.rebates(choices), self._mechanism(choices)
        default = mechanism and mechanism.default_rebate(self._scenario.resource)
        return next((name for name in (choices.rebate, default) if name in offered), "none")

    def refusal(self, choices: Choices) -> str:
        """Why the market refuses the chosen rebate, though it is meant for the mechanism."""
        rebate, mechanism = self._rebates.get(str(choices.rebate)), self._mechanism(choices)
        if not (rebate and mechanism and rebate.suits(mechanism)):
            return ""
        trace, default = self._scenario.periods, mechanism.default_rebate(self._scenario.resource)
        if trace is not None and trace.money == "credits" and rebate.name != default:
            return "credits must all be handed back, which only the mechanism's own rebate does."
        try:
            for agents, quotas in self._markets(choices.agents):
                _check_applies(rebate, agents, mechanism, quotas.resource_for(mechanism))
        except InputError as error:
            return str(error)
        return ""

    def options(self, choices: Choices) -> dict[str, Any]:
        """The default of each option of the chosen mechanism and rebate, by its scenario key."""
        options = dict(_plain_options(MECHANISMS, choices.mechanism, _OF_MECHANISM))
        if not names_a_file(rebate := self.rebate(choices)):
            options |= _plain_options(REBATES, rebate, _OF_REBATE)
        options.pop(_OF_MECHANISM + "alpha", None)  # It has a slider of its own.
        return options

    def applies(self, choices: Choices) -> set[str]:
        """The choices that make a difference under the chosen mechanism."""
        mechanism = self._mechanism(choices)
        takes_bids = mechanism is None or mechanism.takes == "bids"
        used = {
            "rebate": len(self.rebates(choices)) > 1,
            "alpha": "alpha" in MECHANISMS.options(choices.mechanism),
            "strategy": takes_bids,
            "schedule": takes_bids,
        }
        return {"mechanism", "agents"} | {key for key, is_used in used.items() if is_used}

    def scenario(self, choices: Choices) -> Scenario:
        """The scenario under these choices."""
        count = choices.agents
        if not 1 <= count <= MAX_AGENTS:
            raise InputError(
                f"the dashboard shows from 1 to {MAX_AGENTS:,} agents, not {count:,}. "
                "Choose a number in that range; `bidshare run` takes more."
            )
        values = self._changed_keys(choices)
        scenario = self.recipe.override(values | {"dynamics.history": "auto"}).build()
        if len(scenario.agents) != count:
            scenario = resized(scenario, count)
        return _one_strategy(scenario) if "dynamics.strategy" in values else scenario

    def _markets_of(self, count: int) -> list[tuple[int, Quotas]]:
        """The number of agents and their limits in each stage, for a run of so many."""
        scenario = self._scenario
        if 1 <= count <= MAX_AGENTS and count != len(scenario.agents):
            with suppress(InputError):  # The run says what is wrong.
                scenario = resized(scenario, count)
        demands = np.inf if scenario.periods is None else scenario.periods.demands.max(axis=0)
        return [
            (
                len(agents),
                Quotas(whole, agents.minimums, np.clip(demands, agents.minimums, agents.maximums)),
            )
            for agents, whole in scenario.stages().values()
        ]

    def _changed_keys(self, choices: Choices) -> dict[str, Any]:
        own, applies = self.own, self.applies(choices)
        values: dict[str, Any] = {
            "mechanism.kind": choices.mechanism,
            "mechanism.alpha": choices.alpha,
        }
        if (rebate := self.rebate(choices)) != own.rebate:
            values |= {"mechanism.rebate": rebate, "mechanism.rebate_options": None}
        if choices.mechanism != own.mechanism:
            values |= {
                _OF_MECHANISM + name: None for name in self.recipe.settings.mechanism.options
            }
        for key in self.options(choices):
            if key in choices.options or key in own.options:
                values[key] = choices.options.get(key)
        if "strategy" in applies and choices.strategy != own.strategy:
            values |= {"dynamics.strategy": choices.strategy, "dynamics.strategy_options": None}
        if "schedule" in applies:
            values["dynamics.schedule"] = choices.schedule
        if self.recipe.settings.agents.count is not None and choices.agents > own.agents:
            values["agents.count"] = choices.agents
        return values

    def _mechanism(self, choices: Choices) -> Mechanism | None:
        """None while its options are missing or wrong. The run then says what is wrong."""
        given = {key.removeprefix(_OF_MECHANISM): value for key, value in choices.options.items()}
        with suppress(ValueError, TypeError):
            return MECHANISMS.make(choices.mechanism, alpha=choices.alpha, **given)
        return None


def _check_applies(rebate: Rebate, agents: int, mechanism: Mechanism, resource: Resource) -> None:
    if isinstance(rebate, Designed):  # Asking for its promise would design it.
        rebate.checked_alpha(agents, cast(SSVCG, mechanism), resource)
    else:
        with diverted_warnings():
            rebate.promise(agents, mechanism, resource)


def _plain_options(registry: Registry, name: str, prefix: str) -> Iterator[tuple[str, Any]]:
    """The key and the default of each option that can be typed. One without a default has None."""
    parameters = inspect.signature(registry.find(name)).parameters
    for option in registry.options(name):
        default = parameters[option].default if option in parameters else None
        if default is inspect.Parameter.empty:
            yield prefix + option, None
        elif isinstance(default, int | float | str | None):
            yield prefix + option, default


def _one_strategy(scenario: Scenario) -> Scenario:
    """The scenario in which no agent has a strategy of its own."""

    def plain(agents: Population) -> Population:
        return agents.replace(strategies=None)

    changes = tuple(replace(c, agents=c.agents and plain(c.agents)) for c in scenario.changes)
    return replace(scenario, agents=plain(scenario.agents), changes=changes)
