"""Rebates that are designed on demand, for whatever agents a run has, and kept on disk."""

import os
from contextlib import suppress
from pathlib import Path
from typing import Literal

import platformdirs

from bidshare.mechanisms import SSVCG, InputError, Mechanism, Promise, Rebate, Resource
from bidshare.mechanisms.design import Design, design_rebate
from bidshare.mechanisms.design.schema import checked_agents
from bidshare.mechanisms.rebates.scope import check_plain_pool, has_closed_form, is_scalar_vcg
from bidshare.mechanisms.support.numerics import Floats

from .atomic_files import sealed, unsealed, write_whole

Kind = Literal["linear", "blended"]

_EDITION = 1
"""Raise this when the designer changes its answers, so that older entries are not used."""

_QUICKLY_BLENDED = 10
"""For more agents than this, a blended rebate is too slow to design unasked."""

_known: dict[tuple[Kind, int, float], Design] = {}


class Designed(Rebate):
    """The LP's best rebate of one kind, for the number of agents who are present."""

    ignores_own_bid = True

    def __init__(self, kind: Kind) -> None:
        self.name = self.kind = kind

    def design(self, agents: int, mechanism: SSVCG, resource: Resource) -> Design:
        """The design that a run uses."""
        return cached_design(self.kind, agents, self.checked_alpha(agents, mechanism, resource))

    def checked_alpha(self, agents: int, mechanism: SSVCG, resource: Resource) -> float:
        """The alpha to design it for. Refuses a market that it does not serve, and is quick."""
        check_plain_pool(self, mechanism, resource)
        if mechanism.alpha is None:
            raise InputError(
                f"a {self.kind} rebate ranks the bids, which takes one power surrogate for all "
                "agents. With an alpha per agent or another surrogate, use the rebate 'cavallo'."
            )
        checked_agents(agents, self.kind == "blended")
        return mechanism.alpha

    def amounts(self, bids: Floats, mechanism: SSVCG, resource: Resource) -> Floats:
        return self.design(len(bids), mechanism, resource).amounts(bids, mechanism, resource)

    def suits(self, mechanism: Mechanism) -> bool:
        return is_scalar_vcg(mechanism)

    def promise(self, agents: int, mechanism: SSVCG, resource: Resource) -> Promise:
        return self.design(agents, mechanism, resource).promise(agents, mechanism, resource)

    def is_compared(self, agents: int, mechanism: SSVCG, resource: Resource) -> bool:
        is_quick = self.why_slow(agents, mechanism, resource) is None
        return is_quick and has_closed_form(mechanism, resource)

    def why_slow(self, agents: int, mechanism: SSVCG, resource: Resource) -> str | None:
        is_slow = self.kind == "blended" and agents > _QUICKLY_BLENDED
        if is_slow and has_closed_form(mechanism, resource):
            return f"A blended rebate for more than {_QUICKLY_BLENDED} agents is slow to design."
        return None

    def __repr__(self) -> str:
        return f"Designed({self.kind!r})"


def cached_design(kind: Kind, agents: int, alpha: float) -> Design:
    """The default design, from memory, from disk, or else made and stored."""
    key = kind, agents, alpha
    if key not in _known:
        folder = os.environ.get("BIDSHARE_CACHE") or platformdirs.user_cache_dir("bidshare")
        path = Path(folder, f"{kind}-{agents}-{alpha!r}-v{_EDITION}.json")
        design = _read(path)
        if design is None:
            design = design_rebate(agents, alpha, rebate=kind)
            with suppress(OSError):  # A full or read-only cache only costs time.
                write_whole(path, sealed({"file": path.name, "design": design.to_dict()}))
        _known[key] = design
    return _known[key]


def remember(kind: Kind, design: Design) -> None:
    """Take a default design that another process made, to save making it again."""
    assert design.alpha is not None
    _known[kind, design.agents, design.alpha] = design


def _read(path: Path) -> Design | None:
    with suppress(OSError, InputError):
        content = unsealed(path.read_bytes())
        if content and content.get("file") == path.name:
            return Design.from_dict(content["design"])
    return None
