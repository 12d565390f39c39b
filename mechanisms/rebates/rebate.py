"""The rebate seam: how a mechanism hands its payments back."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar, Literal

from bidshare.mechanisms.resources.resource import Resource
from bidshare.mechanisms.rules.mechanism import Mechanism
from bidshare.mechanisms.support.numerics import Floats
from bidshare.mechanisms.support.traits import reset_outdated

Guarantee = Literal["certified", "searched", "sampled"]
"""A bound over all bids, the worst that a global search found, or the worst of random bids."""


@dataclass(frozen=True)
class Promise:
    """The most that a rebate keeps and overpays, and how far to trust that.

    Parameters
    ----------
    worst_case
        The largest surplus over the surrogate welfare σ, or None if it is not known.
    worst_deficit
        The largest deficit over σ, or None if it is not known. 0 means that there is never one.
    guarantee
        "certified" if those of the two that are given are proved for all bids, "searched" if
        they are the worst that a global search found, and "sampled" if they are the worst among
        random bids.
    proved_bound
        A bound on the surplus over σ that is proved for all bids, where `worst_case` is not.
    note
        Anything else that a reader of the result must know. A run gives it as a warning.
    rebate_error
        If the rebates are approximated, the part of its definition by which each may fall short.

    Examples
    --------
    >>> from bidshare.mechanisms import SSVCG, NoRebate, Pool
    >>> promise = NoRebate().promise(2, SSVCG(0.5), Pool())
    >>> round(promise.worst_case, 4), promise.guarantee
    (0.4142, 'certified')
    """

    worst_case: float | None = None
    worst_deficit: float | None = None
    guarantee: Guarantee | None = None
    proved_bound: float | None = None
    note: str | None = None
    rebate_error: float | None = None


class Rebate(ABC):
    """Pays each agent an amount that depends on the others' bids alone.

    Subclass it and write one method, `amounts`. The other methods and the attributes are the
    rebate's traits, which runs, `compare`, the dashboard and error messages ask for. By default a
    rebate suits SSVCG, applies on any resource, and promises nothing. A subclass with `amounts` of
    its own inherits no `promise`, `pays_out` or `ignores_own_bid`.

    Attributes
    ----------
    name
        What scenario files and results call it. The default is the class's name.
    title
        What tables and figures call it, if that is not its `name`.
    pays_out
        Whether it ever hands anything back.
    ignores_own_bid
        True if it is known not to depend on the agent's own bid. Otherwise a run tries that at
        two bids, and warns if it does.

    Examples
    --------
    >>> import numpy as np
    >>> from bidshare import Power, Scenario, simulate
    >>> from bidshare.mechanisms import Rebate
    >>> class Flat(Rebate):
    ...     def amounts(self, bids, mechanism, resource):
    ...         return np.full(len(bids), 0.1)
    >>> simulate(Scenario([Power(4, 0.5), Power(3, 0.5)], rebate=Flat())).rebates
    0.2
    """

    name: str
    title: str = ""
    pays_out: ClassVar[bool] = True
    ignores_own_bid: ClassVar[bool] = False
    is_designed: ClassVar[bool] = False
    """It has no effect."""

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        cls.name = vars(cls).get("name", cls.__name__)
        cls.title = vars(cls).get("title", "")
        reset_outdated(cls, Rebate, "amounts", ("promise", "pays_out", "ignores_own_bid"))

    @abstractmethod
    def amounts(self, bids: Any, mechanism: Any, resource: Resource) -> Floats:
        """Each agent's rebate r_i, from the bids or whatever else the mechanism takes."""

    def suits(self, mechanism: Mechanism) -> bool:
        """Whether it is meant for this mechanism. A run leaves out one that is not, and warns."""
        return mechanism.uses_surrogate

    def promise(self, agents: int, mechanism: Any, resource: Resource) -> Promise:
        """What holds for all bids of so many agents; an `InputError` if the rebate does not apply.

        It is asked before any `amounts`, and again when the number of agents changes.
        """
        return Promise()

    def is_compared(self, agents: int, mechanism: Any, resource: Resource) -> bool:
        """Whether `compare` tries it unasked: it is likely to apply here, and to be quick."""
        return self.why_slow(agents, mechanism, resource) is None

    def why_slow(self, agents: int, mechanism: Any, resource: Resource) -> str | None:
        """A sentence, if it applies here but takes long. `compare` then lists it as left out."""
        return None

    def is_paid_every_round(self, agents: int, mechanism: Any, resource: Resource) -> bool:
        """False if it is too slow for that. A run then pays it once, on the last round's bids.

        No agent's reply depends on a rebate, so the bids are the same either way.
        """
        return True
