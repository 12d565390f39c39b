"""Rounds of a large SSVCG market, in which agents reply to prices and a round is one solve."""

from dataclasses import replace
from typing import cast

import numpy as np

from bidshare.agents.strategies.strategy import Rule
from bidshare.agents.valuations.budgeting import Budgeting
from bidshare.mechanisms.resources.externalities import ROUGH
from bidshare.mechanisms.rules.books.surrogate_prices import PostingBook
from bidshare.mechanisms.rules.books.surrogate_quotes import Quotes
from bidshare.mechanisms.solver.curves import Valuations
from bidshare.mechanisms.solver.fitting import NEGLIGIBLE
from bidshare.mechanisms.solver.many_constraints import demands_within
from bidshare.mechanisms.support.errors import SolveError
from bidshare.mechanisms.support.numerics import Floats
from bidshare.simulator.engine.checking.equilibrium_check import Check
from bidshare.simulator.engine.checking.price_check import check_by_prices
from bidshare.simulator.engine.market import Market

from .rounds import FastRounds, Round


class PriceRounds(FastRounds):
    """Best responders answer the planner's quotes. Any others step against the last prices."""

    played_by = "prices"
    is_damped = False
    is_memoryless = False  # New quotes can draw the same bids, and that is no rest.

    def __init__(self, market: Market) -> None:
        super().__init__(market)
        self._book = cast(PostingBook, market.book)
        self._quotes: Quotes | None = None
        self._quoted_bids: Floats | None = None
        """The bids that answered the last quotes; None once the quotes have been given up."""
        self._budgeting = None
        if market.budgets is not None:
            self._budgeting = Budgeting(market.valuations, market.budgets)

    @property
    def _valuations(self) -> Valuations:
        return self._budgeting.affordable if self._budgeting else self.market.valuations

    @classmethod
    def suits(cls, market: Market) -> bool:
        return isinstance(market.book, PostingBook)

    @property
    def can_play(self) -> bool:
        is_automatic = self.market.config.dynamics.step == "auto"
        return is_automatic and bool((self.market.rule_codes == Rule.BEST_RESPONSE).all())

    def play(self, round: Round) -> Floats:
        book = self._book
        if self._quotes is None:
            assert book.posted
            self._quotes = Quotes(book.constraints, book.reach, book.posted.allocation)
        elif self._quoted_bids is None or not np.array_equal(book.bids, self._quoted_bids):
            # The quotes have failed, or the run has solved for bids that they would only spoil.
            self._quoted_bids = None
            if self._budgeting:
                self._budgeting.revise(book)
            book.place_all(self._nearest_replies())
            return book.bids.copy()
        self._answer(self._quotes)
        return book.bids.copy()

    def _answer(self, quotes: Quotes) -> None:
        book = self._book
        book.place_all(self._bids_on(quotes))
        if quotes.asks_for_amounts:
            book.last = quotes.forecast.allocation  # These bids will clear close to it.
        try:
            quotes.learn(book.declared)
            self._quoted_bids = book.bids.copy()
        except SolveError:
            self._quoted_bids = None
        # Only between two quotes, so that an agent's two bids on one quote come from one curve.
        if quotes.asks_for_amounts and self._budgeting and self._budgeting.revise(book):
            quotes.forecast.start_afresh()

    def check(self) -> Check:
        book, market = self._book, self.market
        # The check needs no payments unless there are budgets, so the log gets quick estimates.
        is_rough = market.budgets is None and not book.exact_payments
        clearing = book.post(ROUGH if is_rough else book.tolerance)
        assert book.posted
        prices, most = book.posted.allocation.prices, book.declared.scale
        return check_by_prices(
            market.valuations, market.budgets, clearing, prices, book.reach, most
        )

    def final_check(self, check: Check) -> Check:
        if (check.clearing.payment_error or 0.0) <= self._book.tolerance:
            return check
        return replace(check, clearing=self._book.post(self._book.tolerance))

    def _bids_on(self, quotes: Quotes) -> Floats:
        """Each agent's bid, from its own valuation and its own quote."""
        declared, valuations = self._book.declared, self._valuations
        demands, marginals = demands_within(valuations, quotes.prices, quotes.reach, declared.scale)
        if not quotes.asks_for_amounts:
            return declared.bids_for(demands, marginals)
        amounts = quotes.amounts
        # At a kink, the price is the one marginal value that clears.
        is_content = np.abs(demands - amounts) <= 1e-10 * amounts
        is_too_much = (demands < amounts) & (amounts <= NEGLIGIBLE * quotes.reach)
        marginals = np.where(is_content | is_too_much, marginals, valuations.marginals(amounts))
        return declared.bids_for(np.where(is_too_much, demands, amounts), marginals)

    def _nearest_replies(self) -> Floats:
        """Each agent bids for its demand at its price, or its marginal value at its amount.

        It takes the smaller move of the two, which is the first at a kink of its valuation, and
        the second along a straight piece.
        """
        book, valuations = self._book, self._valuations
        assert book.posted
        amounts, prices = book.posted.allocation.amounts, book.posted.allocation.prices
        demands, slopes = demands_within(valuations, prices, book.reach, book.declared.scale)
        marginals = valuations.marginals(np.maximum(amounts, NEGLIGIBLE * book.reach))
        stays = np.abs(marginals - prices) * amounts < np.abs(demands - amounts) * prices
        stays &= amounts > NEGLIGIBLE * book.reach
        return book.declared.bids_for(
            np.where(stays, amounts, demands), np.where(stays, marginals, slopes)
        )
