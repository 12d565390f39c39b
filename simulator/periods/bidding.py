"""One period's bidding, which is an ordinary run among those who take part."""

from dataclasses import dataclass, replace

import numpy as np

from bidshare.agents import Bidder
from bidshare.mechanisms import Promise, Resource
from bidshare.mechanisms.rules.fair_share import Division, RuleWithoutMoney
from bidshare.mechanisms.support.numerics import Floats, Ints
from bidshare.mechanisms.support.warning import diverted_warnings
from bidshare.simulator.dynamics import for_many_runs
from bidshare.simulator.engine.baseline import leaves_idle
from bidshare.simulator.engine.stopping.verdicts import Verdict
from bidshare.simulator.inner_run import InnerRun
from bidshare.simulator.scenario import Scenario

from .markets import Markets, PeriodMarket

_NO_BIDS = Verdict("converged", "nobody had to bid")


@dataclass(frozen=True, eq=False)
class Outcome:
    """How a period ended. Each array has a number for every agent, present or not."""

    amounts: Floats
    payments: Floats
    rebates: Floats
    regrets: Floats
    efficient_amounts: Floats | None = None
    prices: Floats | None = None
    verdict: Verdict = _NO_BIDS
    rounds: int = 0
    bid_gap: float = 0.0
    surrogate_welfare: float | None = None
    promise: Promise | None = None
    warnings: tuple[str, ...] = ()

    @classmethod
    def free(cls, amounts: Floats) -> "Outcome":
        """A period in which nobody bids and nobody pays."""
        zeros = np.zeros(len(amounts))
        return cls(amounts, zeros, zeros, zeros)


class Bidding:
    """Runs a scenario's mechanism in one period after another, each from the last `bids`."""

    def __init__(self, scenario: Scenario, markets: Markets, bidder: type[Bidder]) -> None:
        self._scenario, self._markets, self._bidder = scenario, markets, bidder
        mechanism, dynamics = scenario.mechanism, scenario.dynamics
        rounds = min(markets.trace.rounds or dynamics.max_rounds, dynamics.max_rounds)
        self._dynamics = replace(for_many_runs(dynamics), max_rounds=rounds, history=0)
        self._rebate = scenario.applied_rebate
        heeds_owners = mechanism.for_agents(markets.holdings) is not mechanism
        idle_agents_own = heeds_owners and leaves_idle(markets.baseline)
        self._keeps_all = idle_agents_own or not _can_leave_out(scenario)
        self.bids = np.full(len(markets.agents), np.nan)
        self.played_by: str | None = None

    def is_needed(self, market: PeriodMarket) -> bool:
        """Whether there is anything to bid for. A lone agent takes what it needs free."""
        if market.is_ample and self._scenario.mechanism.is_free_when_ample:
            return False
        return int(np.count_nonzero(market.maximums > market.quotas.minimums)) > 1

    def run(self, period: int, market: PeriodMarket, budgets: Floats) -> Outcome:
        """Bid until the agents settle, in a period counted from 0."""
        present = self._present(market)
        scenario = self._period_scenario(period, market, budgets, present)
        last_bids = np.where(self.bids > 0, self.bids, np.nan)
        last_bids = np.where(market.maximums > 0, last_bids, 0.0)[present]
        # Only the end counts, unless rounds are limited, or noise calls for their averages.
        logs = self._markets.trace.rounds is not None or bool(self._dynamics.noise)
        with diverted_warnings():
            model = InnerRun(
                scenario, self._bidder, last_bids=last_bids, logs=logs, solves_first=not logs
            )
            while model.running:
                model.step()
        outcomes, averages = model.outcomes, model.datacollector.averages
        if averages.rounds:
            _, outcomes = averages.in_place_of(model.check, outcomes)

        def of_all(figures: Floats) -> Floats:
            column = np.zeros(len(budgets))
            column[present] = figures
            return column

        if "bid" in outcomes:
            self.bids = np.where(market.maximums > 0, of_all(outcomes["bid"]), self.bids)
            self.played_by = model.played_by
        assert model.verdict is not None
        return Outcome(
            amounts=of_all(outcomes["allocation"]),
            payments=of_all(outcomes["payment"]),
            rebates=of_all(outcomes["rebate"]),
            regrets=of_all(outcomes["regret"]),
            efficient_amounts=of_all(model.market.efficient_amounts),
            prices=model.check.clearing.link_prices,
            verdict=model.verdict,
            rounds=model.round,
            bid_gap=model.measures["bid_gap"],
            surrogate_welfare=model.measures["surrogate_welfare"],
            promise=model.market.promise,
            warnings=tuple(model.warnings),
        )

    def _present(self, market: PeriodMarket) -> Ints:
        """Those with a demand; and the others too, where the market cannot do without them."""
        asking = np.flatnonzero(market.maximums)
        # What a pair of agents pays must go to a third.
        needs_payees = self._scenario.mechanism.is_balanced and len(asking) < 3
        return np.arange(len(market.maximums)) if self._keeps_all or needs_payees else asking

    def _period_scenario(
        self, period: int, market: PeriodMarket, budgets: Floats, present: Ints
    ) -> Scenario:
        markets, resource = self._markets, market.quotas.whole
        minimums, rule = market.quotas.minimums, markets.baseline
        agents = markets.agents.replace(
            valuations=market.valuations,
            minimums=minimums,
            maximums=market.maximums,
            budgets=budgets,
            current=None,
        )
        if len(present) < len(agents):
            agents, resource = agents.take(present), resource.take(present.tolist())
        won = np.maximum(markets.baseline_amounts[period] - minimums, 0.0)[present]
        return Scenario(
            agents,
            resource,
            self._scenario.mechanism,
            self._rebate,
            dynamics=self._dynamics,
            seed=int(self._scenario.seed) * len(markets.trace) + period,
            baseline=rule and _Settled(won, leaves_idle(rule)),
        )


def _can_leave_out(scenario: Scenario) -> bool:
    """Whether the market means the same with fewer agents, whose positions then change."""
    resource, mechanism = scenario.resource, scenario.mechanism
    has_own_surrogates = getattr(mechanism, "alpha", 0.5) is None
    return not has_own_surrogates and (
        resource.is_single_good or resource.take([0]) is not resource
    )


class _Settled(RuleWithoutMoney):
    """A baseline whose amounts are known, as they rest on the earlier periods and on all agents."""

    name = "baseline"
    takes_needs = False

    def __init__(self, won: Floats, leaves_idle: bool) -> None:
        self._won, self.leaves_idle = won, leaves_idle

    def divide(self, resource: Resource, agents: int) -> Division:
        # Where the minimums leave next to nothing, taking them off has lost most digits.
        return self._won / max(resource.fullness(self._won), 1.0), None
