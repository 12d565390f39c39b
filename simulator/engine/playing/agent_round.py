"""One round of bidding in which each Mesa agent steps, for any mechanism and any strategy."""

import copy
import math
import weakref
from collections.abc import Sequence
from numbers import Real

import numpy as np

from bidshare.agents import Bidder, Turn
from bidshare.mechanisms import Book, InputError, Offer
from bidshare.mechanisms.rules.books.book import BudgetOffer
from bidshare.mechanisms.support.numerics import Floats
from bidshare.simulator.engine.market import Market

from .rounds import Round
from .step_size import MAX_BID, move


class AgentRound:
    """Where bidders read their options and place their bids."""

    def __init__(self, market: Market) -> None:
        self.market = market
        zeros = np.zeros(len(market.population))
        self.round = Round(0, np.arange(0), False, zeros, zeros, zeros + 1, automatic=False)
        """The round in play, or else the last one."""
        self._wanted = zeros.copy()
        self._held: Floats | None = None
        self._average_book: Book | None = None
        self._offers: list[weakref.ref[Offer]] | None = None
        """Those handed out in this agent's step; None between rounds."""

    @property
    def book(self) -> Book:
        mechanism = self.market.mechanism
        if not self.market.takes_bids:
            raise InputError(f"{mechanism.title} has no scalar bids: it takes {mechanism.takes}.")
        return self.market.book

    def play(self, round: Round, bidders: Sequence[Bidder]) -> Floats:
        """Let each agent step and place its bid. Returns the bids that they wanted."""
        self.round, self._wanted = round, self.book.bids.copy()
        self._held = self.book.bids.copy() if round.simultaneous else None
        if self._average_book is not None:
            self._average_book.place_all(self.market.average_bids)
        try:
            for agent in round.order.tolist():
                self._offers = []
                bidders[agent].step()
                self._detach_kept_offers()
        finally:
            held, self._held, self._offers = self._held, None, None
        if held is not None:
            self.book.place_all(held)
        return self._wanted

    def turn_of(self, bidder: Bidder) -> Turn:
        agent = bidder.index
        return Turn(
            valuation=bidder.valuation,
            bid=float(self.book.bids[agent]),
            opening=float(self.market.opening[agent]),
            payoff=float(self.market.payoffs[agent]),
            offer=self._offer(self.book, agent),
            average_offer=lambda: self._average_offer(agent),
            round=self.round.number,
            draw=float(self.round.draws[agent]),
            memory=bidder.memory,
        )

    def place(self, bidder: Bidder, wanted: float, *, damped: bool = False) -> None:
        """Place a bid, cut to the budget: now, or at the round's end if all move at once."""
        if not (isinstance(wanted, Real) and wanted >= 0):
            raise InputError(
                f"in round {self.round.number}, {bidder.name!r} ({bidder.strategy.name}) bid "
                f"{wanted!r}. A bid must be a number of 0 or more."
            )
        agent, market = bidder.index, self.market
        step = self.round.steps[agent] if damped else 1.0
        wanted = self._affordable(agent, min(float(wanted), MAX_BID))
        bid = move(self.book.bids[agent], wanted, step, self.round.automatic, market.opening[agent])
        if bid != wanted:
            bid = self._affordable(agent, bid)
        self._wanted[agent] = wanted
        if self._held is None:
            self.book.place(agent, bid)
        else:
            self._held[agent] = bid

    def _affordable(self, agent: int, bid: float) -> float:
        budget = float(self.market.all_budgets[agent])
        return self.book.offer(agent).affordable(bid, budget) if budget < math.inf else bid

    def _average_offer(self, agent: int) -> Offer:
        if self._average_book is None:
            self._average_book = self.market.mechanism.open(
                self.market.average_bids, self.market.resource
            )
        return self._offer(self._average_book, agent)

    def _offer(self, book: Book, agent: int) -> Offer:
        """An offer that speaks of the bids as they stand now, however long it is kept."""
        offer = copy.copy(book.offer(agent))  # The book may hand out its own again.
        if self._offers is None:
            self._detach(offer)
        else:
            self._offers.append(weakref.ref(offer))
        budget = float(self.market.all_budgets[agent])
        return BudgetOffer(offer, budget) if budget < math.inf else offer

    def _detach_kept_offers(self) -> None:
        for reference in self._offers or ():
            if (offer := reference()) is not None:
                self._detach(offer)

    def _detach(self, offer: Offer) -> None:
        """Give an offer a book of its own. That is slow, so only one that is kept gets it."""
        shared = {id(part): part for part in (self.book.mechanism, self.book.resource)}
        offer.__dict__ = copy.deepcopy(vars(offer), shared)
