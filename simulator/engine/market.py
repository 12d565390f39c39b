"""The arrays of a run, for as long as the same agents share the same resource."""

from collections import deque
from collections.abc import Callable
from functools import cached_property
from typing import Any, cast

import numpy as np

from bidshare.agents import Bidder, Population, Strategy
from bidshare.agents.strategies import log_bid_steps
from bidshare.mechanisms import Book, InputError, Resource
from bidshare.mechanisms.support.compilation import compiled
from bidshare.mechanisms.support.numerics import Floats
from bidshare.simulator.dynamics import MAX_STEPPING_AGENTS
from bidshare.simulator.scenario import Scenario

from .baseline import Baseline
from .checking.allowed_bids import AllowedBids
from .checking.equilibrium_check import Check, checked_clearing
from .limits import Quotas, best_allocation, best_liquid_welfare, valuations_for


class Market:
    """One population on one resource under one mechanism, with the standing bids.

    `resource`, `valuations`, `optimum` and the book all speak of the amounts above the minimums.
    """

    def __init__(
        self,
        config: Scenario,
        population: Population,
        resource: Resource,
        bidder: type[Bidder] = Bidder,
    ) -> None:
        if config.periods is not None:
            raise InputError(
                "a trace has many periods, each with its own market. Give one period's table of "
                "agents, or play them all with `bidshare run`, which is `simulate` in Python."
            )
        mechanism, count = config.mechanism, len(population)
        self.config, self.population = config, population
        self.rebate = config.applied_rebate
        self.takes_bids = mechanism.takes == "bids"
        self.follows_strategies = bidder.follows_strategy
        dynamics = config.dynamics
        is_coarse = self.takes_bids and dynamics.bids is not None
        self.allowed = AllowedBids(cast(tuple[float, ...], dynamics.bids)) if is_coarse else None
        self.has_true_news = not (self.takes_bids and (dynamics.delay or dynamics.noise))
        wish = dynamics.compiled
        self.may_compile = count > MAX_STEPPING_AGENTS if wish == "auto" else wish
        self.may_compile &= bidder is Bidder  # Whoever brings agents wants to see them step.

        # The agents bid for what is left above their minimums.
        self.quotas = Quotas(resource, population.minimums, population.maximums)
        self.baseline = Baseline(config.baseline, population, self.quotas)
        self.mechanism = mechanism = mechanism.for_agents(self.baseline.holdings)
        self.resource = resource = self.quotas.resource_for(mechanism, population.valuations)
        self.valuations = valuations_for(mechanism, population.valuations, self.quotas)
        self.budgets = population.budgets if population.has_budgets else None
        self.promise = self.rebate.promise(count, mechanism, resource)
        # A slow rebate is held back until the last round.
        self.pays_rebates = self.rebate.is_paid_every_round(count, mechanism, resource)

        self.optimum = best_allocation(population.valuations, self.quotas)
        self.efficient_amounts = self.quotas.amounts(self.optimum.amounts)
        self.optimal_welfare = float(population.valuations.values(self.efficient_amounts).sum())

        if self.takes_bids:
            self.opening, is_wanted = self._opening_bids()
            starts = np.where(
                np.isnan(population.starts), self.opening * is_wanted, population.starts
            )
            self.book = mechanism.open(self.nearest_allowed(starts), resource)
            self._lower_first_bids_to_budgets()
        else:
            self.opening = np.ones(count)
            self.book = Book(mechanism, self.opening, resource)

        self._chose_first_bids = not np.isnan(population.starts).all()

        # What each agent brings from its past rounds.
        self.rounds, self.payoffs = np.zeros(count), np.zeros(count)
        self.average_bids = self.book.bids.copy()
        self.total_regret = np.zeros(count)
        self.states = np.zeros((count, log_bid_steps.STATE_SIZE))
        self.past_bids = deque([self.book.bids.copy()] * (dynamics.delay + 1), dynamics.delay + 1)
        """Under a delay, the bids after each round from the oldest that is still news."""

    def inherit(self, earlier: "Market") -> None:
        """Carry over the bids and memories of the agents who stay."""
        indices = {name: index for index, name in enumerate(earlier.population.names)}
        old = np.array([indices.get(name, -1) for name in self.population.names])
        stay = old >= 0
        for key in "opening", "rounds", "average_bids", "total_regret", "states":
            getattr(self, key)[stay] = getattr(earlier, key)[old[stay]]
        self.inherit_bids(np.where(stay, earlier.book.bids[old], np.nan))
        self.past_bids.extend(np.where(stay, bids[old], 0.0) for bids in earlier.past_bids)

    def inherit_bids(self, bids: Floats) -> None:
        """Begin from the bids of an earlier market. NaN marks an agent that was not in it."""
        self.book.place_all(np.where(np.isnan(bids), self.book.bids, bids))
        self._chose_first_bids = False
        if self.takes_bids:
            self._lower_first_bids_to_budgets()
        self.past_bids.extend([self.book.bids.copy()] * len(self.past_bids))

    def nearest_allowed(self, bids: Floats) -> Floats:
        if self.allowed is None:
            return bids
        return np.array([self.allowed.nearest(bid) for bid in bids.tolist()])

    @property
    def drops_bluffs(self) -> bool:
        """Whether a bid that keeps all others out is an accident, which its bidder undoes."""
        may_bluff = self.mechanism.allows_bluffing and self.follows_strategies
        return may_bluff and not self._chose_first_bids

    def _opening_bids(self) -> tuple[Floats, np.ndarray]:
        """Each agent's sense of scale, which is its bid for an equal split, and if it wants any."""
        equal = self.resource.equal_split(len(self.population))
        worth = self.valuations.values(equal)
        if not worth.all():  # An agent that needs no more, or wants nothing, needs a scale too.
            worth = np.where(worth > 0, worth, self.population.valuations.values(equal))
        is_wanted = worth > 0
        worth = np.where(is_wanted, worth, worth.max() or 1.0)
        return self.mechanism.opening_bids(worth, equal / self.resource.scale), is_wanted

    def _lower_first_bids_to_budgets(self) -> None:
        """Cut each bid by the factor that it overspends, and further if that was not enough."""
        if self.budgets is None:
            return
        for attempt in range(100):
            payments = checked_clearing(self.book.clear(), self.book).payments
            limits = self.budgets + (1 + 1e-12) * self.book.refunds()
            over = payments > limits
            if not over.any():
                return
            bids = self.book.bids.copy()
            bids[over] = bids[over] / payments[over] * limits[over] / (1 + attempt)
            bids[over & (bids < 1e-30 * self.opening)] = 0.0  # Perhaps only zero is affordable.
            if self.allowed:
                bids[over] = [self.allowed.around(bid)[0] for bid in bids[over]]
            self.book.place_all(bids)

    def remember(self, gains: Floats) -> None:
        """Count the round just played into the averages."""
        _count_round(self.rounds, self.total_regret, self.average_bids, gains, self.book.bids)
        if self.config.dynamics.delay:
            self.past_bids.append(self.book.bids.copy())

    def strategy_of(self, agent: int) -> Strategy:
        strategy = self.population.strategies[agent] or self.config.dynamics.strategy
        assert isinstance(strategy, Strategy)
        return strategy

    @cached_property
    def rule_codes(self) -> np.ndarray:
        """Each agent's rule in the compiled round, or −1."""
        return self._of_strategies(lambda strategy: strategy.compiled_rule, np.int8)

    @cached_property
    def rules(self) -> frozenset[int]:
        """Those that occur. NumPy is slow to compare an array with a member of an enum."""
        return frozenset(self.rule_codes.tolist())

    @cached_property
    def memoryless(self) -> np.ndarray:
        return self._of_strategies(lambda strategy: strategy.memoryless, bool)

    def _of_strategies(self, trait: Callable[[Strategy], Any], dtype: type) -> np.ndarray:
        """A trait of each agent's strategy."""
        own, count = self.population.strategies, len(self.population)
        if own != (None,) * count:
            return np.array([trait(self.strategy_of(agent)) for agent in range(count)], dtype)
        return np.array([trait(self.strategy_of(0))], dtype).repeat(count)

    @cached_property
    def all_budgets(self) -> Floats:
        """The budgets as an array, even if nobody has one."""
        return np.array(self.population.budgets)

    @cached_property
    def values_of_minimums(self) -> Floats:
        """What each agent has if it stays out."""
        return self.population.valuations.values(self.population.minimums)

    @cached_property
    def best_liquid_welfare(self) -> float:
        return best_liquid_welfare(self.population, self.quotas.whole)

    def report(self) -> Any:
        """What the agents tell the mechanism now: their bids, or their valuations."""
        if self.mechanism.takes == "valuations":
            return self.valuations
        return self.book.bids.copy()

    def rebates(self, report: Any) -> Floats:
        """What each agent gets back in this round, when the agents report this."""
        if not self.pays_rebates:
            return np.zeros(len(self.population))
        return self._rebates(report) if self.takes_bids else self._rebates_without_bids

    @cached_property
    def _rebates_without_bids(self) -> Floats:
        return self._rebates(self.report())

    def _rebates(self, report: Any) -> Floats:
        amounts = self.rebate.amounts(report, self.mechanism, self.resource)
        amounts = np.asarray(amounts, dtype=float)
        if amounts.shape != (len(self.population),) or not np.isfinite(amounts).all():
            raise InputError(
                f"the rebate {self.rebate.name!r} gave {amounts} for the bids {report}. "
                "Its amounts must be one finite number per agent, for any bids."
            )
        return amounts

    @cached_property
    def without_bids(self) -> Check:
        """Agents who report their valuations tell the truth, and the others have no choice."""
        valuations = self.valuations
        clearing = checked_clearing(self.mechanism.clear(self.report(), self.resource), self.book)
        # Under VCG an agent's utility is the welfare less a constant, so a false report can gain
        # it no more than the solver left on the table.
        gain = self.optimum.gap if self.mechanism.takes == "valuations" else 0.0
        gains = np.full(len(valuations), gain)
        return Check(clearing, valuations.values(clearing.allocation), gains, gap=0.0)


@compiled
def _count_round(
    rounds: Floats, regrets: Floats, averages: Floats, gains: Floats, bids: Floats
) -> None:
    for i in range(len(rounds)):
        rounds[i] += 1
        regrets[i] += gains[i]
        averages[i] += (bids[i] - averages[i]) / (rounds[i] + 1)
