"""Where a rebate applies, and which one to name when it does not."""

from bidshare.mechanisms.resources.resource import Resource, check_resource
from bidshare.mechanisms.rules.mechanism import Mechanism
from bidshare.mechanisms.support.errors import InputError

from .rebate import Rebate


def is_scalar_vcg(mechanism: Mechanism) -> bool:
    """Whether it runs VCG on the curves that the bids stand for, as SSVCG does."""
    return mechanism.charges == "externality" and hasattr(mechanism, "surrogate")


def is_full_vcg(mechanism: Mechanism) -> bool:
    """Whether it runs VCG on the agents' own valuations."""
    return mechanism.takes == "valuations" and mechanism.charges == "externality"


def common_alpha(mechanism: Mechanism) -> float | None:
    """The α, if it runs VCG on the curves θ_i·a^(1 − α) with one α for all."""
    return getattr(mechanism, "alpha", None) if is_scalar_vcg(mechanism) else None


def has_closed_form(mechanism: Mechanism, resource: Resource) -> bool:
    """Whether this is SSVCG with one common alpha, on a pool with no maximums."""
    return common_alpha(mechanism) is not None and resource.is_plain_pool


def payments_grow(mechanism: Mechanism, resource: Resource) -> bool:
    """Whether the total payment provably never falls when an agent joins."""
    return resource.payments_grow and (is_scalar_vcg(mechanism) or is_full_vcg(mechanism))


def cure(mechanism: Mechanism, resource: Resource) -> str:
    """The end of an error message: which rebate never runs a deficit here."""
    if mechanism.is_balanced:
        name = mechanism.default_rebate(resource)
    elif mechanism.charges == "bid":
        name = "equal"
    elif payments_grow(mechanism, resource):
        name = "cavallo"
    elif is_scalar_vcg(mechanism) and resource.has_constraints:
        name = "guarded"
    else:
        name = "none"
    return f"Use the rebate {name!r}, which never runs a deficit here."


def check_suits(rebate: Rebate, mechanism: Mechanism, resource: Resource, meant_for: str) -> None:
    """Refuse a mechanism that the rebate is not meant for."""
    check_resource(resource)
    if not rebate.suits(mechanism):
        raise InputError(
            f"the {rebate.name} rebate is meant for {meant_for}, and not for {mechanism.title}. "
            f"{cure(mechanism, resource)}"
        )


def check_plain_pool(rebate: Rebate, mechanism: Mechanism, resource: Resource) -> None:
    """Refuse all but SSVCG on a pool with no maximums. Minimums and budgets do no harm."""
    check_suits(rebate, mechanism, resource, "SSVCG")
    if not resource.is_plain_pool:
        raise InputError(
            f"a {rebate.name} rebate is designed for one pool with no maximums. The payments on "
            f"{resource.noun} follow another formula, so it could lose money. "
            f"{cure(mechanism, resource)}"
        )
