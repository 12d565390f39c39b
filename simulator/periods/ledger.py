"""Credits: each agent's balance, and what it takes a credit to be worth."""

import numpy as np

from bidshare.mechanisms import InputError
from bidshare.mechanisms.support.numerics import Floats
from bidshare.simulator.trace import Accounts

from .markets import Markets, PeriodMarket

MEAN_CREDITS = 100.0
"""The agents start with this many each on average, in proportion to their shares."""

_EMPTY = 1e-9
"""An empty balance counts as this part of the mean one, so that a credit's worth stays finite."""

_ROUNDING = 1e-6


def spread_evenly(accounts: Accounts) -> Floats:
    """The default pacing: a balance is worth as much as the baseline gives over the horizon."""
    usual, balances = accounts.mean_baseline_values, accounts.balances
    values = np.where(usual > 0, usual, accounts.demand_values)
    return accounts.horizon * values / np.maximum(balances, _EMPTY * (balances.mean() or 1.0))


class Ledger:
    """The `balances`, whose sum never changes, and none of which goes below 0."""

    def __init__(self, markets: Markets) -> None:
        agents, self._markets = markets.agents, markets
        default = MEAN_CREDITS * len(agents) * markets.holdings.leaf_shares(len(agents))
        self.balances = np.where(np.isnan(agents.credits), default, agents.credits)
        self._baseline_values, self._counted = np.zeros(len(agents)), 0

    def credit_values(self, period: int, market: PeriodMarket) -> Floats:
        """What a credit is worth to each agent in this period, counted from 0."""
        trace = self._markets.trace
        uncounted = self._markets.baseline_values[self._counted : period + 1]
        self._baseline_values += uncounted.sum(axis=0)
        self._counted = period + 1
        accounts = Accounts(
            period + 1,
            len(trace),
            trace.horizon,
            self.balances.copy(),
            self._baseline_values / (period + 1),
            market.demand_values.copy(),
        )
        worth = np.asarray((trace.pacing or spread_evenly)(accounts), dtype=float)
        if worth.shape == self.balances.shape:
            worth = np.where(market.demand_values > 0, worth, 1.0)
            if ((worth > 0) & (worth < np.inf)).all():
                return worth
        raise InputError(
            f"the pacing rule gave {worth} as the worth of a credit. It must give a number for "
            "each agent, which is positive and finite if the agent has a demand."
        )

    def settle(self, payments: Floats, rebates: Floats) -> Floats:
        """Move the credits, and return the bills as they were paid.

        A period that did not settle may leave an agent owing more than it has. It then pays what
        it has, and those who are owed share the shortfall.
        """
        bills = payments - rebates
        if abs(kept := bills.sum()) > _ROUNDING * payments.sum():
            raise InputError(
                f"the mechanism collected {payments.sum():.6g} credits and kept {kept:.6g}, so "
                "they would drain away. Use 'trading-post', or 'pairwise' with three or more."
            )
        paid, owed = np.clip(bills, 0.0, self.balances), np.maximum(-bills, 0.0)
        bills = paid - owed * (paid.sum() / owed.sum()) if owed.any() else np.zeros(len(bills))
        self.balances = self.balances - bills
        return bills
