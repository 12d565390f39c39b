"""A mechanism, a rebate or a strategy, from its name and the options that a scenario gives it."""

import inspect
import math
from collections.abc import Mapping, Sequence
from typing import Any

from bidshare.mechanisms import InputError
from bidshare.mechanisms.support.errors import listed, suggestion
from bidshare.mechanisms.support.warning import warn
from bidshare.simulator.registry import MECHANISMS, REBATES, STRATEGIES, Registry, normal

from .files import quoted
from .settings import WANTED, BaselineKeys, MechanismKeys, Settings, proper_place

_TYPES: dict[str, tuple[type, ...]] = {
    "bool": (bool,),
    "int": (int,),
    "float": (int, float),
    "str": (str,),
}


def make_part(
    registry: Registry, name: str, options: Mapping[str, Any], section: str, **offered: Any
) -> Any:
    """The part of this name, with the `options` that stand under the key `section`.

    An option of another part is left over when a scenario switches between the two, so it only
    warns. What is `offered` goes to a part that has such an option, and is otherwise ignored.
    """
    declared = registry.options(name)
    _check_spelling(registry, name, options, section)
    for option, value in options.items():
        if option in declared:
            parameter = inspect.signature(registry.find(name)).parameters.get(option)
            _check_type(f"{section}.{option}", value, parameter)
        else:
            warn(
                f"{section}.{option} is not used: it is an option of "
                f"{listed(_parts_with(registry, option))}, and the {registry.kind} is {name!r}."
            )
    return registry.make(name, **offered, **options)


def check_option_names(settings: Settings) -> None:
    """Refuse a misspelt option as soon as its part is known, which may be before it is built."""
    mechanism, baseline, dynamics = settings.mechanism, settings.baseline, settings.dynamics
    for registry, name, options, section in [
        (MECHANISMS, mechanism.kind, mechanism.options, "mechanism"),
        (MECHANISMS, baseline.kind or "max-min", baseline.options, "baseline"),
        (REBATES, mechanism.rebate, mechanism.rebate_options, "mechanism.rebate_options"),
        (STRATEGIES, dynamics.strategy, dynamics.strategy_options, "dynamics.strategy_options"),
    ]:
        if name and options and normal(name) in registry.names():
            _check_spelling(registry, name, options, section)


def _check_spelling(
    registry: Registry, name: str, options: Mapping[str, Any], section: str
) -> None:
    declared: Sequence[str] = registry.options(name)
    for option in options:
        if option not in declared and not _parts_with(registry, option):
            if registry is MECHANISMS:
                keys = BaselineKeys if section == "baseline" else MechanismKeys
                declared = list(dict.fromkeys([*declared, *keys.model_fields]))
            cure = suggestion(option, declared) if declared else f"{name!r} has no options."
            key = quoted(f"{section}.{option}")
            raise InputError(f"there is no key {key}. {proper_place(option) or cure}")


def _parts_with(registry: Registry, option: str) -> list[str]:
    return [name for name in registry.names() if option in registry.options(name)]


def _check_type(key: str, value: Any, parameter: inspect.Parameter | None) -> None:
    """Hold a value to its parameter's annotation, or else to the type of its default."""
    if isinstance(value, float) and not math.isfinite(value):
        raise InputError(f"{key} is {quoted(value)}, but it must be {WANTED['finite_number']}.")
    if parameter is None:
        return
    if parameter.annotation is not parameter.empty:
        annotation = getattr(parameter.annotation, "__name__", parameter.annotation)
        kind = str(annotation).removesuffix(" | None")
    else:  # A default of 2 does not mean that 2.5 is wrong.
        kind = "float" if type(parameter.default) is int else type(parameter.default).__name__
    if kind in _TYPES and type(value) not in _TYPES[kind]:
        wanted = WANTED["string_type" if kind == "str" else f"{kind}_type"]
        raise InputError(f"{key} is {quoted(value)}, but it must be {wanted}.")
