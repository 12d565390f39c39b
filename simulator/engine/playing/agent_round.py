"""One round of bidding in which each Mesa agent steps, for any mechanism and any strategy."""

import copy
import math
import weakref
from collections.abc import Sequence
from numbers import Real

import numpy as np

from bidshare.agents import Bidder, Turn
from bidshare.mechanisms import Book, InputError, Offer
from bidshare.mechanisms.support.numerics import Floats
from bidshare.simulator.engine.checking.equilibrium_check import restricted
from bidshare.simulator.engine.market import Market

from .news import News
from .rounds import Round
from .step_size import MAX_BID, move


class AgentRound:
    """Where bidders read their options and place their bids."""

    def __init__(self, market: Market) -> None:
        self.market = market
        zeros = np.zeros(len(market.population))
        self.round = Round(0, np.arange(0), False, zeros, zeros, zeros + 1, automatic=False)
        """The round in play, or else the last one."""
        self.news = None if market.has_true_news else News(market)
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
            self._average_book.place_all((self.news or self.market).average_bids)
        try:
            for agent in round.order.tolist():
                self._step(bidders[agent])
        finally:
            held, self._held, self._offers = self._held, None, None
        if held is not None:
            self.book.place_all(held)
        return self._wanted

    def _step(self, bidder: Bidder) -> None:
        self._offers = []
        if self.news:
            self.news.begin_turn(bidder.index)
        bidder.step()
        for reference in self._offers:
            if (kept := reference()) is not None:
                self._detach(kept)
        if self.news:
            self.news.end_turn(bidder.index, self.round.simultaneous)

    def turn_of(self, bidder: Bidder) -> Turn:
        agent = bidder.index
        return Turn(
            valuation=bidder.valuation,
            bid=float(self.book.bids[agent]),
            opening=float(self.market.opening[agent]),
            payoff=float(self.market.payoffs[agent]),
            offer=self._offer(self.news.book if self.news else self.book, agent),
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
        standing, wanted = float(self.book.bids[agent]), min(float(wanted), MAX_BID)
        if market.allowed:
            wanted = market.allowed.in_place_of(wanted, standing)
        wanted = self._affordable(agent, wanted)
        bid = move(standing, wanted, step, self.round.automatic, market.opening[agent])
        if market.allowed:
            bid = market.allowed.on_the_way(standing, bid, wanted)
        if bid != wanted:
            bid = self._affordable(agent, bid)
        self._wanted[agent] = wanted
        if self._held is None:
            self.book.place(agent, bid)
        else:
            self._held[agent] = bid

    def _affordable(self, agent: int, bid: float) -> float:
        budget = float(self.market.all_budgets[agent])
        if budget == math.inf:
            return bid
        return self._restricted(self.book.offer(agent), agent).affordable(bid, budget)

    def _average_offer(self, agent: int) -> Offer:
        if self._average_book is None:
            averages = (self.news or self.market).average_bids
            self._average_book = self.market.mechanism.open(averages, self.market.resource)
        return self._offer(self._average_book, agent)

    def _offer(self, book: Book, agent: int) -> Offer:
        """An offer that speaks of the bids as they stand now, however long it is kept."""
        offer = copy.copy(book.offer(agent))  # The book may hand out its own again.
        if self._offers is None:
            self._detach(offer)
        else:
            self._offers.append(weakref.ref(offer))
        return self._restricted(offer, agent)

    def _restricted(self, offer: Offer, agent: int) -> Offer:
        budget, standing = float(self.market.all_budgets[agent]), float(self.book.bids[agent])
        return restricted(offer, budget, self.market.allowed, standing)

    def _detach(self, offer: Offer) -> None:
        """Give an offer a book of its own. That is slow, so only one that is kept gets it."""
        shared = {id(part): part for part in (self.book.mechanism, self.book.resource)}
        offer.__dict__ = copy.deepcopy(vars(offer), shared)
