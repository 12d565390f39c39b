"""A model for the runs that other work makes by the hundred: periods, and searches."""

from bidshare.agents import Bidder
from bidshare.mechanisms.support.numerics import Floats

from .engine.checking.equilibrium_check import Check
from .engine.stopping.verdicts import Verdict
from .model import BidModel
from .scenario import Scenario


class InnerRun(BidModel):
    """One run among many, such as a period of a trace, of which only the end is read.

    Parameters
    ----------
    last_bids
        The bids with which the agents come from an earlier run, or NaN for one that is new. Unlike
        starts, they are not taken for bluffs.
    logs
        Without a log, `measures` and `outcomes` come once the run has ended, and there is no
        `result()`. Bidders of a user's own may read their outcomes, so they always get one.
    solves_first
        True begins with bids from the first-order conditions, where best responders would
        otherwise step in Python for lack of a compiled loop. They play on if the check fails.
    """

    def __init__(
        self,
        config: Scenario,
        bidder: type[Bidder] = Bidder,
        *,
        last_bids: Floats | None = None,
        logs: bool = False,
        solves_first: bool = False,
    ) -> None:
        self._last_bids, self._solves_first = last_bids, solves_first
        self._logs = logs or bidder is not Bidder
        super().__init__(config, bidder)

    @property
    def check(self) -> Check:
        return self._check

    @property
    def verdict(self) -> Verdict | None:
        return self._verdict

    @property
    def warnings(self) -> list[str]:
        return self._warnings
