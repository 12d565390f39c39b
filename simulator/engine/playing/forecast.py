"""Best replies to a forecast of the total bid, on a pool with closed forms.

A reply to the standing bids can be so steep that no step settles it. But on a pool an agent needs
only one number, and its best share falls as that number rises. So one forecast alone makes the
shares add up to 1, a bracketed search finds it, and the replies to it are an equilibrium.

A forecast is a `level`: the logarithm of the total weight to the power `degree`. That is the price
of the whole pool under proportional shares, and the surrogate welfare under SSVCG.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple, cast

import numpy as np
from scipy.special import log_expit

from bidshare.agents.strategies.best_reply_on_pool import best_odds
from bidshare.agents.valuations import formulas
from bidshare.mechanisms.rules.books import pool_formulas
from bidshare.mechanisms.rules.books.pool_book import odds_by_search
from bidshare.mechanisms.rules.books.pool_formulas import Terms
from bidshare.mechanisms.rules.books.pool_game import PoolGame
from bidshare.mechanisms.support.compilation import compiled
from bidshare.mechanisms.support.numerics import LEAST_BID, Floats, falling_root
from bidshare.simulator.engine.market import Market

_LOWEST_LEVEL, _HIGHEST_LEVEL = -1e9, 690.0

_TOKEN_LEVEL = math.log(1e-280)
"""Bids for a lower level would underflow, so they are placed at this one, in the same ratios."""


def has_forecast(market: Market) -> bool:
    """Whether each agent's reply depends on one number alone, so that it can be forecast."""
    return market.book.game is not None and market.book.game.maximums is None


class _Trial(NamedTuple):
    """The replies to one forecast."""

    level: float
    log_shares: Floats
    log_others: float
    """The shares of all but the largest, with those of the bids that do not move."""
    log_left: float
    """What the largest share leaves. Set against the others, no sum close to 1 is needed."""

    @property
    def excess(self) -> float:
        """Positive if the shares add up to more than 1."""
        if self.log_others == self.log_left:
            return 0.0
        return min(max(self.log_others - self.log_left, -1e4), 1e4)

    @property
    def miss(self) -> float:
        """How far the shares are from adding up to 1."""
        return abs(math.exp(self.log_others) - math.exp(self.log_left))


class ForecastSearch:
    """The search for the forecast that comes true. Agents marked `fixed` keep their bids."""

    def __init__(self, market: Market, fixed: np.ndarray | None = None) -> None:
        self._market, self._game = market, cast(PoolGame, market.book.game)
        self._bids, terms = market.book.bids.copy(), self._game.terms
        self._fixed = np.zeros(len(self._bids), dtype=bool) if fixed is None else fixed
        weights = pool_formulas.log_weights_of(terms.alpha, self._bids)
        self._log_standing = _log_sum(np.append(weights[self._fixed], self._game.log_reserve))
        self._levels: list[float] = []
        self._over: _Trial | None = None
        self._under: _Trial | None = None
        log_bid = math.log(float(self._bids.max()) or float(market.opening.max()) or 1.0)
        falling_root(self._try, log_bid * terms.degree / terms.alpha, _LOWEST_LEVEL, _HIGHEST_LEVEL)

    def rounds(self) -> Iterator[Floats]:
        """The replies to each forecast in turn, ending with `last_bids`."""
        for level in self._levels:
            yield self._bids_for(level, self._replies(level).log_shares)
        yield self.last_bids()

    def last_bids(self) -> Floats:
        """The bids at the end of the search.

        An agent with a constant marginal value can be indifferent there, so that its share jumps
        between the two closest trials. Mixing them hands it what the others leave.
        """
        over, under = self._over, self._under
        if over is None or under is None:
            only = cast(_Trial, over or under)
            return self._bids_for(only.level, only.log_shares)
        with np.errstate(divide="ignore"):
            misses = np.log([under.miss, over.miss or LEAST_BID])
        of_over, of_under = misses - np.logaddexp(*misses)
        log_shares = np.logaddexp(of_over + over.log_shares, of_under + under.log_shares)
        return self._bids_for((over if of_over > of_under else under).level, log_shares)

    def _try(self, level: float) -> float:
        trial = self._replies(level)
        if level not in self._levels:
            self._levels.append(level)
        if trial.excess >= 0 and (self._over is None or level > self._over.level):
            self._over = trial
        elif trial.excess < 0 and (self._under is None or level < self._under.level):
            self._under = trial
        return trial.excess

    def _replies(self, level: float) -> _Trial:
        game, valuations = self._game, self._market.valuations
        odds = _best_odds_of_all(game.terms, game.owners, valuations.curves, level)
        for agent, valuation in valuations.objects.items():
            entry, power = _price_curve(game.terms_of(agent), level)
            odds[agent] = odds_by_search(valuation, game.terms.capacity, entry, power, -math.inf)
        if self._market.budgets is not None:
            _cut_to_budgets(game.terms, game.owners, level, odds, self._market.budgets)
        odds[self._fixed] = -math.inf
        log_shares, largest = log_expit(odds), int(odds.argmax())
        others = log_shares.copy()
        others[largest] = min(self._log_standing - level / game.terms.degree, 100.0)
        return _Trial(level, log_shares, _log_sum(others), float(log_expit(-odds[largest])))

    def _bids_for(self, level: float, log_shares: Floats) -> Floats:
        terms, budgets = self._game.terms, self._market.budgets
        bids = np.exp(terms.alpha * (max(level, _TOKEN_LEVEL) / terms.degree + log_shares))
        bids = np.where(log_shares > -math.inf, np.maximum(bids, LEAST_BID), 0.0)
        if budgets is not None and self._market.mechanism.charges == "bid":
            bids = np.minimum(bids, budgets)
        return np.where(self._fixed, self._bids, bids)


def _log_sum(terms: Floats) -> float:
    largest = float(terms.max())
    return largest + math.log(np.exp(terms - largest).sum()) if largest > -math.inf else largest


@compiled
def _price_curve(terms: Terms, level: float) -> tuple[float, float]:
    """The log price of the first unit at this level, and the power of the crowding in the price."""
    # The rivals' weight is the total's part 1 − a, which takes the degree off the power.
    return pool_formulas.entry_price(terms, 0.0) + level, terms.power - terms.degree


@compiled
def _best_odds_of_all(
    common: Terms, owners: Floats, curves: formulas.Curves, level: float
) -> Floats:
    odds = np.empty(len(curves.rows))
    for i in range(len(odds)):
        entry, power = _price_curve(pool_formulas.terms_of(common, owners, i), level)
        curve = formulas.curve_at(curves, i)
        odds[i] = best_odds(curve, common.capacity, common.log_capacity, entry, power, -6.0)
    return odds


@compiled
def _cut_to_budgets(
    common: Terms, owners: Floats, level: float, odds: Floats, budgets: Floats
) -> None:
    """Lower the odds of each agent who would overspend, to where it spends its budget."""
    # At a given level, a payment rises with the share only up to this point.
    peak = math.log(common.degree / (1 + (common.degree - common.power))) / (common.power - 1)
    peak += math.log(-math.expm1(-peak))
    for i in range(len(odds)):
        terms = pool_formulas.terms_of(common, owners, i)
        low, high = pool_formulas.LEAST_ODDS, min(odds[i], peak)
        if budgets[i] == 0 == terms.entitlement:
            odds[i] = -math.inf
        elif high > low and _bill(terms, level, high) > budgets[i]:
            while low < (low + high) / 2 < high and high - low > 1e-15:
                if _bill(terms, level, (low + high) / 2) > budgets[i]:
                    high = (low + high) / 2
                else:
                    low = (low + high) / 2
            odds[i] = low


@compiled
def _bill(terms: Terms, level: float, odds: float) -> float:
    log_rivals = level / terms.degree - pool_formulas.split(odds)[2]
    bid = math.exp(terms.alpha * (log_rivals + odds))
    payment = pool_formulas.outcome(terms, log_rivals, bid, log_rivals + odds)[2]
    return payment - pool_formulas.refund(terms, log_rivals)
