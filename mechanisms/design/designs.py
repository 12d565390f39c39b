"""A designed rebate: its weights, what is known about it, and its use as a `Rebate`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from bidshare.mechanisms.rebates.rebate import Guarantee, Promise, Rebate
from bidshare.mechanisms.rebates.scope import check_plain_pool, is_scalar_vcg
from bidshare.mechanisms.rebates.unavoidable import least_worst_case
from bidshare.mechanisms.resources.resource import Resource
from bidshare.mechanisms.rules.clearing import checked_bids
from bidshare.mechanisms.rules.mechanism import Mechanism
from bidshare.mechanisms.rules.ssvcg import SSVCG
from bidshare.mechanisms.rules.surrogates import PowerSurrogate, Surrogate
from bidshare.mechanisms.support.errors import InputError, require
from bidshare.mechanisms.support.notebook import html_record
from bidshare.mechanisms.support.numerics import Floats

from . import schema
from .audits import Audit, examine
from .closed_forms import CLOSED_FORMS, examine_closed_form
from .terms import BasisFunction, Terms, check_basis, name_of


@dataclass(frozen=True)
class Design(Rebate):
    """A rebate for one number of agents and one surrogate, on a pool with no maximums.

    `design_rebate` makes one, and `load_design` reads one from a file. Unless it is "smoothed" or
    "tuned", which are formulas with no weights, agent i gets

        Σ c_k·(k-th highest bid of the others) + cavallo_weight·p(bids without i)
        + jackknife_weight·(mean over j of p(bids without i and j)) + Σ basis_weights·basis,

    where p is the total payment.

    Parameters
    ----------
    agents
        How many agents it is for.
    alpha
        SSVCG's alpha, or None if the design is for another `surrogate`.
    coefficients
        c_2 to c_{n−1}.
    cavallo_weight, jackknife_weight
        The weights of a blended rebate's two further terms.
    rebate
        Its kind: "linear", "blended", "custom", "smoothed" or "tuned".
    method, objective, seed
        How it was designed.
    lower_bound
        A value of the objective that no rebate of this kind can beat.
    objective_value
        The value of the objective that this one reaches.
    worst_case, worst_deficit
        The largest surplus and the largest deficit, over the surrogate welfare σ.
    guarantee
        Whether those two are "certified" by a proof, "searched" for, or "sampled".
    samples
        How many profiles were drawn, or stand in the cover.
    epsilon, cover_bound
        A cover's radius ε, and how far the true optimum can lie above its `lower_bound`.
    basis_weights, basis
        The weights of your own terms, and their functions.
    surrogate
        The curve U that it was designed for, if that is not a power.

    Examples
    --------
    >>> from bidshare.mechanisms import SSVCG, Pool
    >>> from bidshare.mechanisms.design import Design
    >>> design = Design(agents=3, alpha=0.5, coefficients=(0.125,))
    >>> design.amounts([8, 4, 2], SSVCG(0.5), Pool()).tolist()
    [0.25, 0.25, 0.5]
    """

    agents: int
    alpha: float | None
    coefficients: tuple[float, ...]
    cavallo_weight: float = 0.0
    jackknife_weight: float = 0.0
    rebate: str = "linear"
    method: str | None = None
    objective: str | None = None
    lower_bound: float | None = None
    objective_value: float | None = None
    worst_case: float | None = None
    worst_deficit: float | None = None
    guarantee: Guarantee | None = None
    seed: int | None = None
    samples: int | None = None
    epsilon: float | None = None
    cover_bound: float | None = None
    basis_weights: tuple[float, ...] = ()
    basis: tuple[BasisFunction, ...] = field(default=(), repr=False)
    surrogate: Surrogate | None = field(default=None, repr=False)

    ignores_own_bid = True

    def __post_init__(self) -> None:
        for key, value in schema.checked(vars(self)).items():
            object.__setattr__(self, key, value)
        object.__setattr__(self, "name", self.rebate)
        if self.basis and self.agents > 2:
            check_basis(self.basis, self.agents)

    @property
    def unavoidable_ratio(self) -> float | None:
        """The worst case that no rebate of any kind can beat; None for a surrogate of your own."""
        return None if self.alpha is None else least_worst_case(self.agents, self.alpha)

    def amounts(self, bids: Floats, mechanism: SSVCG, resource: Resource) -> Floats:
        bids = checked_bids(bids)
        Design.promise(self, len(bids), mechanism, resource)
        if self.rebate in CLOSED_FORMS:
            return CLOSED_FORMS[self.rebate].amounts(bids, mechanism, resource)
        if self.agents < 3:
            return np.zeros(self.agents)
        terms, weights = weighted_terms(self)
        return terms.rebates(weights, bids)

    def suits(self, mechanism: Mechanism) -> bool:
        return is_scalar_vcg(mechanism)

    def promise(self, agents: int, mechanism: SSVCG, resource: Resource) -> Promise:
        check_plain_pool(self, mechanism, resource)
        self._check_surrogate(mechanism)
        if agents != self.agents:
            raise InputError(
                f"the rebate was designed for {self.agents} agents, but there are {agents}. "
                f"Design one for {agents} agents, or use 'smoothed' or Cavallo's rebate, which "
                "suit any number."
            )
        return Promise(self.worst_case, self.worst_deficit, self.guarantee)

    def audited(self) -> "Design":
        """A copy whose worst case, deficit and guarantee come from an `audit`."""
        found = audit(self)
        return replace(
            self,
            objective_value=(
                found.worst_case if self.objective == "worst-case" else self.objective_value
            ),
            worst_case=found.worst_case,
            worst_deficit=found.worst_deficit,
            guarantee=found.guarantee,
        )

    def to_dict(self) -> dict[str, Any]:
        """The content of a design file. Of an own basis it holds the names and weights only."""
        data = {"format": schema.FORMAT} | {key: getattr(self, key) for key in schema.KEYS}
        data["unavoidable_ratio"] = self.unavoidable_ratio
        data["basis"] = [name_of(function) for function in self.basis]
        return {k: list(value) if isinstance(value, tuple) else value for k, value in data.items()}

    def _repr_html_(self) -> str:
        entries = {key: entry for key, entry in self.to_dict().items() if key != "format"}
        return html_record(f"A {self.name} rebate for {self.agents} agents", entries)

    @classmethod
    def from_dict(
        cls,
        data: Mapping[str, Any],
        *,
        basis: Sequence[BasisFunction] = (),
        surrogate: Surrogate | None = None,
    ) -> "Design":
        """The design in a file's content, which needs only `agents`, `alpha` and `coefficients`.

        Its claims are taken as written; `audited` checks them. A file holds no code, so an own
        `basis` or `surrogate` must be given again.
        """
        return cls(**schema.fields_of(data), basis=schema.checked_basis(basis), surrogate=surrogate)

    def _check_surrogate(self, mechanism: SSVCG) -> None:
        if mechanism.alpha is None and isinstance(mechanism.surrogate, PowerSurrogate):
            raise InputError(
                f"a {self.name} rebate treats agents alike and is feasible for one common alpha, "
                "but each agent has its own. Use Cavallo's rebate, which is feasible for any."
            )
        if self.surrogate is not None:
            if mechanism.surrogate is not self.surrogate:
                raise InputError(
                    "the rebate was designed for a surrogate that is not the mechanism's. "
                    "Use SSVCG(surrogate=design.surrogate)."
                )
        elif mechanism.alpha is None:
            raise InputError(
                f"the rebate was designed for the power surrogate with alpha = {self.alpha}, but "
                "the mechanism has another surrogate. Use Cavallo's rebate, or design one with "
                "method='sampled' and that surrogate."
            )
        elif mechanism.alpha != self.alpha:
            raise InputError(
                f"the rebate was designed for alpha = {self.alpha}, but the mechanism has "
                f"alpha = {mechanism.alpha}. Set alpha to {self.alpha}, or design a new rebate."
            )


def weighted_terms(design: Design) -> tuple[Terms, Floats]:
    """The terms that a design uses, and their weights."""
    blend = (design.cavallo_weight, design.jackknife_weight)
    surrogate = design.surrogate or design.alpha
    assert surrogate is not None
    terms = Terms(design.agents, surrogate, blended=any(blend), basis=design.basis)
    weights = np.cumsum(design.coefficients), blend if terms.blended else (), design.basis_weights
    return terms, np.concatenate(weights)


def audit(design: Design) -> Audit:
    """Find the true worst case and deficit of a design, whatever it claims.

    Parameters
    ----------
    design
        Any design, such as one typed in by hand.

    Returns
    -------
    Audit
        The worst figures, the bids behind them, and whether they are proved.

    Examples
    --------
    >>> from bidshare.mechanisms.design import Design, audit
    >>> found = audit(Design(agents=3, alpha=0.5, coefficients=(0.1,)))
    >>> round(found.worst_case, 3), found.worst_deficit, found.guarantee
    (0.345, 0.0, 'certified')
    """
    require("design", design, Design, "a Design, as from load_design or Design.from_dict")
    if design.rebate in CLOSED_FORMS:
        assert design.alpha is not None
        found = examine_closed_form(CLOSED_FORMS[design.rebate], design.agents, design.alpha)
    else:
        found = examine(*weighted_terms(design))
    return replace(found, unavoidable_ratio=design.unavoidable_ratio)
