"""A mechanism on one pool, as the numbers that `pool_formulas` needs."""

import math
from dataclasses import dataclass, field

import numpy as np

from bidshare.mechanisms.rules.clearing import Clearing
from bidshare.mechanisms.support.numerics import Floats

from . import pool_formulas
from .pool_formulas import PROPORTIONAL, Terms
from .proportional_rule import ProportionalRule


@dataclass(frozen=True, eq=False)
class PoolGame:
    """Power SSVCG, with or without maximums, or a rule of proportional shares."""

    terms: Terms
    maximums: Floats | None = None
    rule: ProportionalRule | None = None
    owners: Floats = field(default_factory=lambda: np.empty((0, 3)))
    """Where agents own the pool, a row for each with the last three of its terms."""
    log_reserve: float = -math.inf
    """The log-weight of a standing bid of the planner's, whose share stays unsold."""

    def terms_of(self, agent: int) -> Terms:
        if not len(self.owners):
            return self.terms
        return Terms(*self.terms[:-3], *self.owners[agent].tolist())

    def clearing(
        self, bids: Floats, shares: Floats, payments: Floats, log_total: float
    ) -> Clearing:
        """The clearing in which these shares are won, when the whole pool has this log-weight."""
        capacity, alpha = self.terms.capacity, self.terms.alpha
        price = np.array([pool_formulas.market_price(self.terms, log_total)])
        if self.rule is not None:
            if log_total == -math.inf and len(self.owners):
                shares = self.owners[:, -1]
            # Payments are made from the bids, as through logarithms they would not quite balance.
            return Clearing(capacity * shares, self.rule.payments(bids), None, price)
        if self.maximums is None:
            return Clearing(capacity * shares, payments, math.exp(alpha * log_total), price)
        amounts = np.where(shares < self.maximums / capacity, capacity * shares, self.maximums)
        return Clearing(amounts, payments, float(bids @ shares ** (1 - alpha)), price)


def surrogate_game(alpha: float, capacity: float, maximums: Floats | None = None) -> PoolGame:
    terms = Terms(capacity, math.log(capacity), alpha, alpha, alpha, 1 - alpha, math.log1p(-alpha))
    return PoolGame(terms, maximums)


def proportional_game(rule: ProportionalRule, capacity: float, reserve: float = 0.0) -> PoolGame:
    terms = Terms(capacity, math.log(capacity), PROPORTIONAL, float(rule.degree), 2.0, 1.0, 0.0)
    if rule.entitlements is None:
        return PoolGame(terms, rule=rule, log_reserve=math.log(reserve) if reserve else -math.inf)
    with np.errstate(divide="ignore"):
        owners = np.column_stack([rule.factors, np.log(rule.factors), rule.entitlements])
    return PoolGame(terms, rule=rule, owners=owners)
