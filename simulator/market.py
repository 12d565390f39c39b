"""The arrays of a run, for as long as the same agents share the same resource."""

from functools import cached_property

import numpy as np

from bidshare.agents import Population, Strategy, rules
from bidshare.agents.strategies import COMPILED
from bidshare.mechanisms import SSVCG, VCG, Book, InputError, Mechanism, Promise, Resource
from bidshare.mechanisms.numerics import Floats

from .scenario import Scenario
from .survey import Survey, survey


class Market:
    """Under full VCG the valuations are the bids, so there is no `book` and nothing moves."""

    def __init__(self, config: Scenario, population: Population, resource: Resource) -> None:
        self.config, self.population, self.resource = config, population, resource
        mechanism, valuations, count = config.mechanism, population.valuations, len(population)
        self.rebate = config.applied_rebate
        self.promise = Promise()
        if isinstance(mechanism, SSVCG):
            self.promise = self.rebate.promise(count, mechanism, resource)
        self.optimum = resource.allocate(valuations)
        self.optimal_welfare = float(valuations.values(self.optimum.amounts).sum())

        self.book: Book | None = None
        self.opening = np.zeros(count)
        if isinstance(mechanism, Mechanism):
            equal = resource.equal_split(count)
            self.opening = mechanism.opening_bids(valuations.values(equal), equal / resource.scale)
            starts = np.where(np.isnan(population.starts), self.opening, population.starts)
            self.book = mechanism.open(starts, resource)

        # What each agent brings from its past rounds.
        self.rounds = np.zeros(count)
        self.average_bids = np.zeros(count) if self.book is None else self.book.bids.copy()
        self.total_regret = np.zeros(count)
        self.states = np.zeros((count, rules.STATE_SIZE))

    def inherit(self, earlier: "Market") -> None:
        """Carry over the bids and memories of the agents who stay."""
        seats = {name: seat for seat, name in enumerate(earlier.population.names)}
        old = np.array([seats.get(name, -1) for name in self.population.names])
        stay = old >= 0
        for key in "opening", "rounds", "average_bids", "total_regret", "states":
            getattr(self, key)[stay] = getattr(earlier, key)[old[stay]]
        if self.book is not None and earlier.book is not None:
            self.book.place_all(np.where(stay, earlier.book.bids[old], self.book.bids))

    def remember(self, gains: Floats) -> None:
        """Count the round just played into the averages."""
        self.rounds += 1
        self.total_regret += gains
        if self.book is not None:
            self.average_bids += (self.book.bids - self.average_bids) / (self.rounds + 1)

    def strategy_of(self, agent: int) -> Strategy:
        strategy = self.population.strategies[agent] or self.config.dynamics.strategy
        assert isinstance(strategy, Strategy)
        return strategy

    @cached_property
    def strategy_types(self) -> list[type[Strategy]]:
        default = self.config.dynamics.strategy
        return [type(own or default) for own in self.population.strategies]  # type: ignore[misc]

    @cached_property
    def rule_codes(self) -> np.ndarray:
        """Each agent's rule in the compiled round, or −1."""
        return np.array([COMPILED.get(kind, -1) for kind in self.strategy_types], dtype=np.int8)

    @cached_property
    def memoryless(self) -> np.ndarray:
        return np.array([kind.memoryless for kind in self.strategy_types])

    def survey(self) -> Survey:
        """The outcome of the standing bids, with the equilibrium check."""
        if self.book is None:
            return self._truthful
        compile_it = self.config.dynamics.compiled
        return survey(self.book, self.population.valuations, compile_it=compile_it)

    def rebates(self, bids: Floats) -> Floats:
        """What these bids earn each agent back."""
        mechanism, count = self.config.mechanism, len(self.population)
        if not isinstance(mechanism, SSVCG):
            return np.zeros(count)
        amounts = self.rebate.amounts(bids.copy(), mechanism, self.resource)
        amounts = np.asarray(amounts, dtype=float)
        if amounts.shape != (count,) or not np.isfinite(amounts).all():
            raise InputError(
                f"the rebate {self.rebate.name!r} gave {amounts} for the bids {bids}. "
                "Its amounts must be one finite number per agent, for any bids."
            )
        return amounts

    @cached_property
    def _truthful(self) -> Survey:
        mechanism, valuations = self.config.mechanism, self.population.valuations
        assert isinstance(mechanism, VCG)
        clearing = mechanism.clear(valuations, self.resource)
        # An agent's utility is the welfare less a constant, so a false report can gain it no more
        # than the solver left on the table.
        gains = np.full(len(valuations), self.optimum.gap)
        return Survey(clearing, valuations.values(clearing.allocation), gains, gap=0.0)
