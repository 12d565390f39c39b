"""How agents who reply to prices keep to their budgets.

An agent pays less than its price times its amount, by a discount that depends on all the bids. So
it gives itself an allowance for that product, which starts at its budget. Each time the market has
settled on the allowances, the agent scales its own by its budget over its payment. Revising any
sooner would chase discounts that belong to bids far from the equilibrium.
"""

from dataclasses import dataclass

import numpy as np

from bidshare.mechanisms.rules.books.surrogate_prices import PostingBook, largest_mismatch
from bidshare.mechanisms.solver.curves import Valuations
from bidshare.mechanisms.support.numerics import Floats

_MOST_GROWTH = 2.0
"""An agent that pays nothing, as its rivals stay out, would otherwise outbid them all."""

_SETTLED, _ROUNDING = 0.1, 1e-10
"""The market has settled once it is off by this share of the last revision, or only by rounding."""

_LEAST_STEP = 0.01


@dataclass(frozen=True)
class Affordable:
    """Valuations as far as the agents can act on them: price times amount stays within `spend`."""

    valuations: Valuations
    spend: Floats

    def __len__(self) -> int:
        return len(self.valuations)

    def values(self, amounts: Floats) -> Floats:
        return self.valuations.values(amounts)

    def marginals(self, amounts: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return np.fmin(self.valuations.marginals(amounts), self.spend / amounts)

    def demands(self, prices: Floats, most: float) -> Floats:
        with np.errstate(over="ignore"):
            return np.minimum(self.valuations.demands(prices, most), self.spend / prices)


class Budgeting:
    """The agents' allowances, and their valuations as far as those let them act."""

    def __init__(self, valuations: Valuations, budgets: Floats) -> None:
        self.affordable = Affordable(valuations, budgets)
        self._budgets, self._last_revision = budgets, 1.0
        self._wishes, self._steps = np.zeros(len(budgets)), np.ones(len(budgets))

    def revise(self, book: PostingBook) -> bool:
        """Revise the allowances if the posted prices have settled on them, and say if they had."""
        assert book.posted
        _, allocation, payments = book.posted
        amounts, prices, old = allocation.amounts, allocation.prices, self.affordable.spend
        off = largest_mismatch(self.affordable, amounts, prices, book.reach, book.declared.scale)
        if off > max(_SETTLED * self._last_revision, _ROUNDING):
            return False
        spent = prices * amounts
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            new = np.maximum(self._budgets, spent * np.fmin(self._budgets / payments, _MOST_GROWTH))
            binds = (spent > np.minimum((0.999 - 2 * off) * old, new)) & (old > 0)
            wishes = np.where(binds, np.log(new / old), 0.0)
            # The secant method: how much of the last wish is left shows how long a step should be.
            closed = np.where(self._wishes != 0, 1 - wishes / self._wishes, 1.0)
        self._steps = np.clip(self._steps / np.clip(closed, 2 / 3, 4.0), _LEAST_STEP, 1.0)
        moves = self._steps * wishes
        new[binds] = old[binds] * np.exp(moves[binds])
        self._wishes, self._last_revision = wishes, min(max(float(np.abs(moves).max()), off), 1.0)
        self.affordable = Affordable(self.affordable.valuations, new)
        return True
