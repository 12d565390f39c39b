"""A `Scenario` that was built in Python, as the subject of a sweep."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

from bidshare.mechanisms import InputError, Pool
from bidshare.mechanisms.support.errors import require, suggestion
from bidshare.simulator.dynamics import Dynamics
from bidshare.simulator.inputs.files import InputFile, quoted
from bidshare.simulator.inputs.parts import make_part
from bidshare.simulator.inputs.recipe import Recipe
from bidshare.simulator.registry import (
    MECHANISMS,
    REBATES,
    STRATEGIES,
    Registry,
    normal,
    options_of,
)
from bidshare.simulator.scenario import Scenario

from .axes import Axis
from .own_parts.fingerprints import fingerprint
from .own_parts.parcel import Parcel

DIGEST = "the scenario's "

_NAME = "the scenario"
_NAMES = "mechanism.kind", "mechanism.rebate", "baseline.kind", "dynamics.strategy"
_REBATE, _STRATEGY = "mechanism.rebate_options.", "dynamics.strategy_options."
_NO_DIGEST = "seed", "labels", "warnings", "assumptions"
_KEYS = [
    *("mechanism.kind", "mechanism.rebate", "resource.capacity", "baseline.kind"),
    *(f"dynamics.{field.name}" for field in fields(Dynamics)),
    *("periods.money", "periods.horizon", "periods.rounds"),
]


class ScenarioSubject:
    """Its agents are fixed, so the grid varies the rules, the dynamics and a pool's capacity."""

    def __init__(self, scenario: Scenario) -> None:
        self.name, self.seed, self.labels = _NAME, int(scenario.seed), scenario.labels
        self.grid: dict[str, Any] = {}
        self.grid_place = "the grid"
        self.mechanism = {"kind": scenario.mechanism.name}
        if scenario.rebate is not None:
            self.mechanism["rebate"] = scenario.rebate.name
        self.files: dict[str, InputFile] = {}
        self.recipe: Recipe | None = None
        self.parcel = Parcel(_NAME, scenario)

    def admit(self, values: Mapping[str, Any]) -> None:
        for key, value in values.items():
            if key not in _KEYS and not key.startswith(("mechanism.", "baseline.", _STRATEGY)):
                raise InputError(
                    f"the key {quoted(key)} cannot be varied in a Scenario built in Python. "
                    f"{suggestion(key, _KEYS)} A mechanism's options are keys too. To vary the "
                    "agents, sweep a recipe from load_recipe."
                )
            if key in _NAMES and value is not None:
                require(key, value, str, "a name, or a class of your own")
            if key.startswith("periods.") and self.parcel.open().periods is None:
                raise InputError(f"{key} is a trace's, and this scenario has no periods.")
        if "resource.capacity" in values:
            require("resource.capacity", values["resource.capacity"], (int, float), "a number")
            if not (resource := self.parcel.open().resource).is_single_good:
                raise InputError(f"resource.capacity is a pool's, and this is {resource.noun}.")

    def varied(self, values: Mapping[str, Any]) -> "ScenarioVariant":
        return ScenarioVariant(self.parcel, dict(values))

    def identity(self) -> dict[str, Any]:
        scenario = self.parcel.open()
        keys = [field.name for field in fields(scenario) if field.name not in _NO_DIGEST]
        digests = {DIGEST + key: fingerprint(getattr(scenario, key)) for key in keys}
        return {"seed": self.seed} | digests

    def default(self, key: str, axes: Sequence[Axis]) -> None:
        """A scenario leaves nothing out."""


@dataclass(frozen=True)
class ScenarioVariant:
    parcel: Parcel[Scenario]
    values: dict[str, Any]

    name = _NAME

    def build(self, seed: int) -> Scenario:
        scenario, values = self.parcel.open(), self.values
        rules, dynamics = _under("mechanism.", values), _under("dynamics.", values)
        kind, rebate = rules.pop("kind", None), rules.pop("rebate", None)
        dynamics["strategy"] = _varied(
            STRATEGIES, scenario.dynamics.strategy, dynamics.get("strategy"), values, _STRATEGY
        )
        alpha = getattr(scenario.mechanism, "alpha", None)
        kept = {} if alpha is None else {"alpha": alpha}
        options = {f"mechanism.{key}": value for key, value in rules.items()}
        capacity, periods = values.get("resource.capacity"), _under("periods.", values)
        baseline = dict(values)
        baseline_kind = baseline.pop("baseline.kind", None)
        has_options = bool(_under("baseline.", baseline))
        own_baseline = scenario.applied_baseline if has_options else scenario.baseline
        return replace(
            scenario,
            resource=scenario.resource if capacity is None else Pool(capacity),
            mechanism=_varied(MECHANISMS, scenario.mechanism, kind, options, "mechanism.", **kept),
            rebate=_varied(REBATES, scenario.rebate, rebate, values, _REBATE),
            baseline=_varied(MECHANISMS, own_baseline, baseline_kind, baseline, "baseline."),
            periods=replace(scenario.periods, **periods)
            if scenario.periods is not None and periods
            else scenario.periods,
            dynamics=replace(scenario.dynamics, **dynamics),
            seed=seed,
        )


def _under(prefix: str, values: Mapping[str, Any]) -> dict[str, Any]:
    """The values that are set directly under this prefix, by the rest of their keys."""
    rests = {key.removeprefix(prefix): v for key, v in values.items() if key.startswith(prefix)}
    return {key: value for key, value in rests.items() if "." not in key and value is not None}


def _varied(
    registry: Registry,
    own: Any,
    name: str | None,
    values: Mapping[str, Any],
    prefix: str,
    **offered: Any,
) -> Any:
    """The part of this name, with the options under `prefix`. The rest is as in the `own` one."""
    options, section = _under(prefix, values), prefix.removesuffix(".")
    if name is not None and (own is None or normal(name) != normal(own.name)):
        offered = {key: value for key, value in offered.items() if key not in options}
        return make_part(registry, name, options, section, **offered)
    if not options:
        return own
    if own is None:
        raise InputError(f"{section} needs a {registry.kind}. Give the scenario one, or sweep it.")
    kind: Any = type(own)
    kept = {}
    for key in options_of(kind):
        if key not in options:
            if not hasattr(own, key):
                raise InputError(
                    f"{own.name!r} does not keep its option {key} in an attribute of that name, so "
                    f"varying another would lose it. Set self.{key}, as a dataclass does."
                )
            kept[key] = getattr(own, key)
    return make_part(registry, own.name, options, section, **kept)
