"""Each period's market, with what is the same under every mechanism: the best and the baseline."""

from dataclasses import dataclass, replace

import numpy as np

from bidshare.agents import Power
from bidshare.agents.limits import check_minimums_fit
from bidshare.agents.valuations.profile import Profile
from bidshare.mechanisms import Mechanism, Pool
from bidshare.mechanisms.rules.fair_share import FairShare
from bidshare.mechanisms.rules.holdings import Holdings
from bidshare.mechanisms.support.numerics import Floats
from bidshare.simulator.engine.baseline import holdings_of, won_without_money
from bidshare.simulator.engine.limits import Quotas, best_allocation
from bidshare.simulator.scenario import Scenario


@dataclass(frozen=True, eq=False)
class PeriodMarket:
    """All the agents in one period. One that sits it out has a maximum of 0."""

    valuations: Profile
    quotas: Quotas
    maximums: Floats
    demand_values: Floats
    """What its maximum is worth to each agent."""
    is_ample: bool
    """Whether all the maximums fit at once."""


class Scheduler:
    """A rule without money through the periods, with the past use that it remembers."""

    def __init__(self, rule: Mechanism, holdings: Holdings) -> None:
        self._rule, self._holdings = rule, holdings

    def next_amounts(self, market: PeriodMarket) -> Floats:
        """What each agent gets in this period, which follows the last one asked for."""
        if self._holdings.minimums is not None:  # The period's demands may have cut them.
            self._holdings = replace(self._holdings, minimums=market.quotas.minimums)
        rule = self._rule.for_agents(self._holdings)
        won = won_without_money(rule, market.valuations, market.quotas)
        if isinstance(rule, FairShare) and rule.memory:
            self._holdings = replace(self._holdings, past_use=rule.memory * rule.counted(won))
        return market.quotas.amounts(won)


class Markets:
    """The markets of a scenario's trace. Runs that differ only in their rules can share them.

    The arrays have a row for each period, which the first run to reach that period fills.
    """

    def __init__(self, scenario: Scenario) -> None:
        assert scenario.periods is not None
        self.trace, self.resource = scenario.periods, scenario.resource
        self.agents = scenario.agents.replace(demands=None)
        self.holdings, self.baseline = holdings_of(self.agents), scenario.applied_baseline
        self.efficient_amounts = np.zeros(self.trace.demands.shape)
        self.optimal_welfare = np.full(len(self.trace), np.nan)
        self.baseline_amounts = np.zeros(self.trace.demands.shape)
        self.baseline_values = np.zeros(self.trace.demands.shape)
        self._scheduler = self.baseline and Scheduler(self.baseline, self.holdings)
        self._opened = 0
        kinds, _, shapes, *_ = self.agents.valuations.curves.rows.T
        self._demand_exponents = np.where(self.trace.assumed & (kinds == Power.code), 1 - shapes, 0)

    def open(self, period: int) -> PeriodMarket:
        """The market of a period, counted from 0. Every earlier one must have been opened."""
        market = self._market(period)
        if self._scheduler and period == self._opened:
            self.baseline_amounts[period] = self._scheduler.next_amounts(market)
            self.baseline_values[period] = market.valuations.values(self.baseline_amounts[period])
            self._opened += 1
        return market

    def best(self, period: int, market: PeriodMarket, found: Floats | None = None) -> Floats:
        """A period's efficient amounts. A run that has `found` them saves solving again."""
        if np.isnan(self.optimal_welfare[period]):
            if market.is_ample:
                found = market.maximums
            elif found is None:
                quotas = market.quotas
                found = quotas.amounts(best_allocation(market.valuations, quotas).amounts)
            self.efficient_amounts[period] = found
            self.optimal_welfare[period] = market.valuations.values(found).sum()
        return self.efficient_amounts[period]

    def _market(self, period: int) -> PeriodMarket:
        trace, agents, resource = self.trace, self.agents, self.resource
        demands = trace.demands[period]
        factors = np.where(demands > 0, demands, 1.0) ** self._demand_exponents
        for table in trace.weights, trace.urgency:
            if table is not None:
                factors *= table[period]
        valuations = agents.valuations.scaled(factors)

        if trace.capacities is not None and trace.capacities[period] == 0:
            demands = np.zeros(len(demands))
        elif trace.capacities is not None and trace.capacities[period] > 0:
            resource = Pool(float(trace.capacities[period]))
        minimums = np.minimum(agents.minimums, demands)
        check_minimums_fit(agents.names, minimums, resource)
        maximums = np.minimum(agents.maximums, demands)
        if resource.maximums is not None:
            maximums = np.clip(resource.maximums, minimums, maximums)
        worth = valuations.values(maximums)
        maximums = np.where(worth > 0, maximums, minimums)
        is_ample = resource.has_constraints and resource.fullness(maximums) <= 1
        quotas = Quotas(resource, minimums, maximums)
        return PeriodMarket(valuations, quotas, maximums, worth, is_ample)
