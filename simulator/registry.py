"""Where a name becomes an object: bidshare's own parts, registered ones, and entry points."""

import inspect
import unicodedata
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cache, partial
from importlib.metadata import EntryPoint, entry_points
from typing import Any, TypeVar

from bidshare import agents, mechanisms
from bidshare.agents.valuations.families import FAMILIES
from bidshare.mechanisms import InputError
from bidshare.mechanisms.support.errors import suggestion
from bidshare.mechanisms.support.scoped import Block, Scoped

from .storage.design_cache import Designed

Factory = Callable[..., Any]
Part = TypeVar("Part", bound=type)

_meanwhile = Scoped[dict[tuple[str, str], Factory]]({})
"""The classes of `registered_meanwhile`, by kind and name."""


@dataclass(frozen=True)
class Registry:
    """The parts of one kind. Installed packages add theirs to the entry-point `group`."""

    kind: str
    group: str
    built_in: dict[str, Factory]
    registered: dict[str, Factory] = field(default_factory=dict)
    """The classes that were given to `register` in this process."""

    @property
    def own(self) -> dict[str, Factory]:
        """The user's classes: those that are registered, for good or meanwhile."""
        lent = {name: part for (kind, name), part in _meanwhile.get().items() if kind == self.kind}
        return self.registered | lent

    def names(self) -> list[str]:
        return list({**self.built_in, **plugins(self.group), **self.own})

    def find(self, name: str) -> Factory:
        """The class or factory of a name, whatever its case and spacing."""
        key = normal(name)
        if key in self.built_in:
            return self.built_in[key]
        if key in self.own:
            return self.own[key]
        if key in plugins(self.group):
            return plugins(self.group)[key].load()
        raise InputError(
            f"there is no {self.kind} called {name!r}. {suggestion(key, self.names())}"
        )

    def options(self, name: str) -> tuple[str, ...]:
        """The parameters of a part that a scenario file may set."""
        return options_of(self.find(name))

    def make(self, name: str, **offered: Any) -> Any:
        """A new part, given those of the offered arguments that are its options."""
        factory = self.find(name)
        given = {key: offered[key] for key in options_of(factory) if key in offered}
        for key in _required_by(factory):
            if key not in given:
                raise InputError(
                    f"the {self.kind} {name!r} needs a value for {key}. "
                    "Set one, or give it a default."
                )
        return factory(**given)

    def title(self, name: str) -> str:
        """What tables and figures call a part. One that is not known here keeps its name."""
        factory = self.built_in.get(name) or self.own.get(normal(name))
        return getattr(factory, "title", "") or name


def register(part: Part) -> Part:
    """Make a mechanism, rebate or strategy of your own known by its name.

    It can then be named wherever a built-in one can, for as long as this process lives.
    Registering a name again replaces the earlier class, as when a notebook's cell is run twice.

    Parameters
    ----------
    part
        A subclass of `Mechanism`, `Rebate` or `Strategy`.

    Returns
    -------
    type
        The same class, so that `register` can be used as a decorator.

    Examples
    --------
    >>> from bidshare import Power, Scenario
    >>> from bidshare.agents import Strategy
    >>> from bidshare.simulator import Dynamics, register
    >>> @register
    ... class Stubborn(Strategy):
    ...     def next_bid(self, turn):
    ...         return turn.bid
    >>> Dynamics(strategy="stubborn").strategy
    Stubborn()
    """
    key = _free_name(part)
    registry_of(part).registered[key] = part
    return part


def registered_meanwhile(parts: Iterable[type]) -> Block:
    """Know these classes by name inside, in place of any that were registered under those names."""
    return _meanwhile.replaced_by(
        _meanwhile.get() | {(registry_of(part).kind, _free_name(part)): part for part in parts}
    )


def _free_name(part: Any) -> str:
    registry = registry_of(part)
    key = normal(part.name)
    if key in registry.built_in:
        raise InputError(
            f"bidshare has its own {registry.kind} called {key!r}. Give yours another name."
        )
    return key


def registry_of(part: object) -> Registry:
    """The registry in which a class belongs."""
    homes = {
        mechanisms.Mechanism: MECHANISMS,
        mechanisms.Rebate: REBATES,
        agents.Strategy: STRATEGIES,
    }
    for seam, registry in homes.items():
        if isinstance(part, type) and issubclass(part, seam):
            return registry
    raise InputError(
        f"{part!r} cannot be registered. Give a subclass of Mechanism, Rebate or Strategy: "
        "the class itself, and not an instance of it."
    )


def label_of(mechanism: mechanisms.Mechanism, rebate: mechanisms.Rebate) -> str:
    """A short name for a set of rules, such as "Kelly (reserve = 0.1) + equal"."""
    label = mechanism.title
    if changed := changed_options(mechanism):
        label += f" ({', '.join(f'{key} = {value}' for key, value in changed.items())})"
    if mechanism.is_balanced and rebate.name == mechanism.default_rebate(mechanisms.Pool()):
        return label  # That rebate is a part of the rule.
    if mechanism.is_balanced and not rebate.pays_out:
        return f"{label}, no rebate"
    return f"{label} + {rebate.title or rebate.name}" if rebate.pays_out else label


def changed_options(part: object) -> dict[str, Any]:
    """A part's plain options that differ from their defaults. Results give alpha by itself."""
    kind: Any = type(part)
    parameters = inspect.signature(kind).parameters
    given = {key: getattr(part, key, None) for key in options_of(kind) if key != "alpha"}
    return {
        key: value
        for key, value in given.items()
        if isinstance(value, str | int | float)
        and (key not in parameters or value != parameters[key].default)
    }


def normal(name: str) -> str:
    """The spelling under which a name is looked up."""
    return "-".join(unicodedata.normalize("NFKC", name).lower().replace("_", " ").split())


@cache
def plugins(group: str) -> dict[str, EntryPoint]:
    """The entry points of a group, by name."""
    return {normal(entry.name): entry for entry in entry_points(group=group)}


@cache
def options_of(factory: Factory) -> tuple[str, ...]:
    """The options that a part declares, or else the named parameters of its constructor."""
    declared = getattr(factory, "options", None)
    if isinstance(declared, tuple):
        return declared
    parameters = inspect.signature(factory).parameters.values()
    return tuple(p.name for p in parameters if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY))


@cache
def _required_by(factory: Factory) -> tuple[str, ...]:
    parameters = inspect.signature(factory).parameters.values()
    named = (p for p in parameters if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD))
    return tuple(p.name for p in named if p.default is p.empty)


def _by_name(*parts: Any) -> dict[str, Factory]:
    return {part.name: part for part in parts}


MECHANISMS = Registry(
    "mechanism",
    "bidshare.mechanisms",
    _by_name(
        mechanisms.Kelly,
        mechanisms.VCG,
        mechanisms.SSVCG,
        mechanisms.SanghaviHajek,
        mechanisms.KellyPerLink,
        mechanisms.MaxMin,
        mechanisms.DRF,
        mechanisms.ProportionalFair,
        mechanisms.FixedShares,
        mechanisms.Current,
        mechanisms.Pairwise,
        mechanisms.TradingPost,
    ),
)
REBATES = Registry(
    "rebate",
    "bidshare.rebates",
    {
        "none": mechanisms.NoRebate,
        "linear": partial(Designed, "linear"),
        "cavallo": mechanisms.Cavallo,
        "blended": partial(Designed, "blended"),
        "smoothed": mechanisms.Smoothed,
        "tuned": mechanisms.Tuned,
        "equal": mechanisms.Equal,
        "guarded": mechanisms.Guarded,
        "balanced": mechanisms.Balanced,
        "owners": mechanisms.Owners,
    },
)
VALUATIONS = Registry(
    "family", "bidshare.valuations", _by_name(*FAMILIES.values()) | {"points": agents.Points}
)
STRATEGIES = Registry(
    "strategy",
    "bidshare.strategies",
    _by_name(
        agents.BestResponse,
        agents.FictitiousPlay,
        agents.Gradient,
        agents.NoRegret,
        agents.Bandit,
        agents.PriceTaker,
        agents.Fixed,
    ),
)
