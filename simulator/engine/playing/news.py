"""What the agents see of each other's bids, when news is late or noisy."""

import numpy as np

from bidshare.simulator.engine.market import Market

from .step_size import MAX_BID


class News:
    """A second book, with the bids as the agents see them.

    In its turn an agent sees what it would have seen `delay` rounds ago. Each bid is blurred by
    one factor a round, the same for all who see it. An agent knows its own bid.
    """

    def __init__(self, market: Market) -> None:
        self._market, self._dynamics = market, market.config.dynamics
        self.book = market.mechanism.open(market.book.bids, market.resource)
        self.average_bids = market.average_bids.copy()
        """The average of the bids that were seen when a round began."""
        self._factors, self._seen = np.ones(len(market.population)), market.book.bids.copy()

    def begin_round(self, rng: np.random.Generator) -> None:
        market = self._market
        if self._dynamics.noise:
            self._factors = rng.lognormal(0.0, self._dynamics.noise, len(self._factors))
        bids = market.past_bids[0] if self._dynamics.delay else market.book.bids
        self.book.place_all(np.minimum(bids * self._factors, MAX_BID))
        self.average_bids += (self.book.bids - self.average_bids) / (market.rounds + 1)
        self._seen = self.book.bids.copy()

    def begin_turn(self, agent: int) -> None:
        self.book.place(agent, self._market.book.bids[agent])

    def end_turn(self, agent: int, simultaneous: bool) -> None:
        """Show the agent's move to those who move later in this round."""
        market = self._market
        bids = market.past_bids[1] if self._dynamics.delay else market.book.bids
        moved = min(bids[agent] * self._factors[agent], MAX_BID)
        self.book.place(agent, self._seen[agent] if simultaneous else moved)
