"""A run over a trace, a period at a time."""

from dataclasses import replace
from typing import Any

import numpy as np

from bidshare.agents import Bidder
from bidshare.mechanisms import InputError, SolveError
from bidshare.mechanisms.support.numerics import Floats
from bidshare.mechanisms.support.progress import track
from bidshare.mechanisms.support.warning import warn
from bidshare.simulator.result import Result
from bidshare.simulator.scenario import Scenario, check_scenario

from .bidding import Bidding, Outcome
from .ledger import Ledger
from .markets import Markets, PeriodMarket, Scheduler
from .record import Record
from .sums import summed_result


class PeriodModel:
    """A run over a trace. Each `step()` plays a whole period; `simulate` steps it to the end.

    Parameters
    ----------
    config
        A scenario with `periods`.
    bidder
        The class of the Mesa agents, who are made anew in each period.
    markets
        Those of an earlier model that differs only in its rules, to save finding the best
        allocations and the baseline again.

    Attributes
    ----------
    period
        How many periods have been played.
    measures
        The last period's row of the result's `period_history`.

    Examples
    --------
    >>> from bidshare import Power, Scenario
    >>> from bidshare.simulator import Periods
    >>> from bidshare.simulator.periods.model import PeriodModel
    >>> trace = Periods([[9, 9], [1, 2]])
    >>> model = PeriodModel(Scenario([Power(1, 0.5)] * 2, 6, "max-min", periods=trace))
    >>> model.step()
    >>> model.measures["allocation"], model.running
    (6.0, True)
    """

    def __init__(
        self, config: Scenario, bidder: type[Bidder] = Bidder, *, markets: Markets | None = None
    ) -> None:
        check_scenario(config)
        if config.periods is None:
            raise InputError("the scenario has no trace. Give it `periods`, or use BidModel.")
        self.config, self.markets = config, markets or Markets(config)
        self.period = 0
        self.measures: dict[str, Any] = {}
        self._bidding = Bidding(config, self.markets, bidder)
        self._scheduler = Scheduler(config.mechanism, self.markets.holdings)
        self._ledger = Ledger(self.markets) if config.periods.money == "credits" else None
        has_money = config.mechanism.charges != "nothing"
        self._record = Record(self.markets, has_money, self._balances)

    @property
    def running(self) -> bool:
        """Whether there are periods left."""
        return self.period < len(self.markets.trace)

    def step(self) -> None:
        """Play the next period, if there is one."""
        if not self.running:
            return
        try:
            market = self.markets.open(self.period)
            outcome = self._outcome(market)
            self.markets.best(self.period, market, outcome.efficient_amounts)
        except (InputError, SolveError) as error:
            raise type(error)(f"period {self.markets.trace.times[self.period]}: {error}") from None
        self.measures = self._record.add(market, outcome, self._balances)
        self.period += 1
        if not self.running:
            for message in self._record.warnings(self.config):
                warn(message)

    def finished(self) -> Result:
        """Play the periods that are left, showing progress, and return the result."""
        left = len(self.markets.trace) - self.period
        with track(f"Sharing under {self.config.mechanism.title}", left, "periods") as advance:
            while self.running:
                self.step()
                advance()
        return self.result()

    def result(self) -> Result:
        """The sums over the periods so far, frozen."""
        return summed_result(self.config, self._record, self._bidding)

    @property
    def _balances(self) -> Floats | None:
        return None if self._ledger is None else self._ledger.balances

    def _outcome(self, market: PeriodMarket) -> Outcome:
        mechanism, markets, period = self.config.mechanism, self.markets, self.period
        if mechanism == markets.baseline:
            return Outcome.free(markets.baseline_amounts[period])
        if mechanism.takes == mechanism.charges == "nothing":
            return Outcome.free(self._scheduler.next_amounts(market))
        if not self._bidding.is_needed(market):
            return Outcome.free(markets.best(period, market))
        if self._ledger is None:
            return self._bidding.run(period, market, markets.agents.budgets)

        in_credits = market.valuations.scaled(1 / self._ledger.credit_values(period, market))
        budgets = np.minimum(markets.agents.budgets, self._ledger.balances)
        outcome = self._bidding.run(period, replace(market, valuations=in_credits), budgets)
        bills = self._ledger.settle(outcome.payments, outcome.rebates)
        # What is best in credits is not best in value.
        return replace(outcome, rebates=outcome.payments - bills, efficient_amounts=None)
