"""What tables and figures call a set of rules that is known only by its names."""

from bidshare.mechanisms import NoRebate
from bidshare.simulator.registry import MECHANISMS, REBATES, label_of


def label(mechanism: str, rebate: str | None = None) -> str:
    """A short name for a legend or a row, such as "SSVCG + linear"."""
    if mechanism in MECHANISMS.built_in and rebate in REBATES.built_in:
        return label_of(MECHANISMS.make(mechanism), REBATES.make(rebate))
    name = MECHANISMS.title(mechanism)
    if rebate is None or rebate == NoRebate.name:
        return name
    return f"{name} + {REBATES.title(rebate)}"
