"""The seam for how a round is played and checked. `round_choice.py` picks the way for a market."""

from dataclasses import replace

from bidshare.mechanisms.support.numerics import Floats, Ints
from bidshare.simulator.engine.checking.equilibrium_check import (
    Assessment,
    assess,
    judged_by_budgets,
)
from bidshare.simulator.engine.market import Market

from .agent_round import AgentRound


class Rounds:
    """The way that suits any book: each agent steps, and the check asks each agent's offer.

    A subclass does the same faster for the books that it knows. It writes `suits`, and then
    `play`, `assess` or both. Both must keep to `market.budgets`.
    """

    def __init__(self, market: Market) -> None:
        self.market = market

    @classmethod
    def suits(cls, market: Market) -> bool:
        """Whether it can serve this market, whose mechanism takes bids."""
        return True

    def play(self, agent_round: AgentRound, order: Ints, simultaneous: bool) -> Floats | None:
        """Place everyone's next bid in the book, and return the bids that the agents wanted.

        None means that nothing was placed, and that each agent is to step for itself.
        """
        return None

    def assess(self) -> Assessment:
        """Clear the standing bids, and find each agent's best affordable reply to them."""
        return assess(self.market.book, self.market.valuations, self.market.budgets)

    def settled(self, found: Assessment) -> Assessment:
        """The last round's assessment as the result gets it, if `assess` only estimates a part."""
        return found

    def check(self) -> Assessment:
        """The equilibrium check, which is what the rest of the engine calls."""
        if not self.market.takes_bids:
            return self.market.without_bids
        found = judged_by_budgets(self.assess(), self.market.budgets)
        if self._only_tokens(found):
            return replace(found, gap=0.0, only_tokens=True)
        return found

    def _only_tokens(self, found: Assessment) -> bool:
        """Whether all who can pay are sated, by bids that are next to nothing.

        Each could then bid a little less for ever, as a lone bidder could. The same convention
        ends it: a trillionth of the welfare is a token, which nobody lowers further.
        """
        market = self.market
        if market.book.bids.max() > 1e-12 * found.values.sum() or len(found.values) < 2:
            return False
        marginals = market.valuations.marginals((1 + 1e-9) * found.clearing.allocation)
        return bool(
            ((marginals <= 1e-270 / market.resource.scale) | (market.all_budgets == 0)).all()
        )
