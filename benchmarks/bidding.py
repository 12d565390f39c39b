"""The cost of one bid update, against models that a Mesa user might write.

All play sequential best response under SSVCG from the same first bids, for the same rounds, and
log every round. The peers differ in how an agent finds its best reply. bidshare's time is that of
a whole `simulate`, which also finds the best allocation, Cavallo's rebates and every agent's
regret in every round; the peers' times hold only their rounds. So the strongest peer is timed a
second time, finding every agent's regret too. Times are CPU times.
"""

import math
import time
from itertools import cycle

import mesa
import numpy as np
from scipy.optimize import brentq, minimize_scalar

from bidshare.agents import Exponential, Log, Points, Population, Power, Shannon
from bidshare.simulator import BidModel, Scenario, simulate

AGENTS, MEASURED_AGENTS, ALPHA = 10_000, 2_000, 0.5


class PeerBidder(mesa.Agent):
    """Values the share a at weight·a^shape. Shares are in proportion to `claim`, bid^(1/α)."""

    def __init__(self, model, weight, shape, bid):
        super().__init__(model)
        self.weight, self.shape, self.claim = weight, shape, bid ** (1 / ALPHA)
        self.log_slope = math.log(weight * shape / (1 - ALPHA))

    def value(self, share):
        return self.weight * share**self.shape

    def step(self):
        model = self.model
        rivals = model.total - self.claim
        self.claim = self.best_claim(rivals)
        model.total = rivals + self.claim

    def regret(self):
        rivals = self.model.total - self.claim
        return self.utility(self.best_claim(rivals), rivals) - self.utility(self.claim, rivals)

    def utility(self, claim, rivals):
        share = claim / (claim + rivals)
        return self.value(share) - rivals**ALPHA * (1 - (1 - share) ** (1 - ALPHA))


class Minimiser(PeerBidder):
    """Maximises its utility with SciPy."""

    def best_claim(self, rivals):
        def loss(share):
            payment = rivals**ALPHA * (1 - (1 - share) ** (1 - ALPHA))
            return payment - self.weight * share**self.shape

        share = minimize_scalar(loss, bounds=(0, 1), options={"xatol": 1e-12}).x
        return rivals * share / (1 - share)


class RootFinder(PeerBidder):
    """Solves the first-order condition with SciPy, in the logarithm of the share."""

    def best_claim(self, rivals):
        constant, bend = self.log_slope - ALPHA * math.log(rivals), self.shape - 1

        def advantage(log_share):
            return constant + bend * log_share + ALPHA * math.log1p(-math.exp(log_share))

        share = math.exp(brentq(advantage, -60, -1e-9, xtol=1e-12))
        return rivals * share / (1 - share)


class Newton(PeerBidder):
    """Solves it by Newton's method on the log-odds of the share, from its standing bid."""

    def best_claim(self, rivals):
        constant, bend = self.log_slope - ALPHA * math.log(rivals), self.shape - 1
        odds = math.log(self.claim / rivals)
        while True:
            ratio = math.exp(odds)
            share, crowding = ratio / (1 + ratio), math.log1p(ratio)
            advantage = constant + bend * (odds - crowding) - ALPHA * crowding
            stride = advantage / (ALPHA * share - bend * (1 - share))
            odds += stride
            if abs(stride) < 2e-7:  # The error left is the square of this.
                return rivals * math.exp(odds)


class LogNewton(PeerBidder):
    """The same for the value weight·log(1 + shape·a), where it can be best to stay out."""

    def value(self, share):
        return self.weight * math.log1p(self.shape * share)

    def best_claim(self, rivals):
        constant = self.log_slope - ALPHA * math.log(rivals)
        if constant <= 0:
            return 0.0
        share = self.claim / (self.claim + rivals)
        while True:
            scaled = self.shape * share
            advantage = constant - math.log1p(scaled) + ALPHA * math.log1p(-share)
            stride = advantage / (self.shape / (1 + scaled) + ALPHA / (1 - share))
            share = max(share + stride, 0.0)
            if abs(stride) < 2e-7 * share:
                return rivals * share / (1 - share)


class ExponentialNewton(PeerBidder):
    """The same for the value weight·(1 − e^(−shape·a))."""

    def value(self, share):
        return -self.weight * math.expm1(-self.shape * share)

    def best_claim(self, rivals):
        constant = self.log_slope - ALPHA * math.log(rivals)
        if constant <= 0:
            return 0.0
        share = self.claim / (self.claim + rivals)
        while True:
            advantage = constant - self.shape * share + ALPHA * math.log1p(-share)
            stride = advantage / (self.shape + ALPHA / (1 - share))
            share += stride
            if abs(stride) < 2e-7 * share:
                return rivals * share / (1 - share)


class ShannonNewton(PeerBidder):
    """The same for the value weight·a·log2(1 + shape/a)."""

    def __init__(self, model, weight, shape, bid):
        super().__init__(model, weight, shape, bid)
        self.log_slope = math.log(weight / math.log(2) / (1 - ALPHA))

    def value(self, share):
        return self.weight * share * math.log2(1 + self.shape / share)

    def best_claim(self, rivals):
        constant, odds = self.log_slope - ALPHA * math.log(rivals), math.log(self.claim / rivals)
        while True:
            ratio = math.exp(odds)
            share = ratio / (1 + ratio)
            signal = self.shape / (self.shape + share)
            slope = math.log1p(self.shape / share) - signal
            advantage = constant + math.log(slope) - ALPHA * math.log1p(ratio)
            stride = advantage / (ALPHA * share + signal * signal / slope * (1 - share))
            odds += stride
            if abs(stride) < 2e-7:
                return rivals * math.exp(odds)


class PeerModel(mesa.Model):
    def __init__(self, bidders, logged, valuations, bids):
        super().__init__(rng=0)
        for bidder, valuation, bid in zip(cycle(bidders), valuations, bids):
            bidder(self, valuation.weight, valuation.shape, bid)
        self.total = sum(self.agents.get("claim"))
        self.datacollector = mesa.DataCollector({name: getattr(self, name) for name in logged})

    def welfare(self):
        total = self.total
        return sum(agent.value(agent.claim / total) for agent in self.agents)

    def regret(self):
        return max(agent.regret() for agent in self.agents)

    def step(self):
        self.agents.do("step")
        self.datacollector.collect(self)


def timed_run(scenario):
    """The result, and the median time of a whole run once the code is compiled."""
    result, times = simulate(scenario), []
    assert result.converged
    for _ in range(5):
        start = time.process_time()
        simulate(scenario)
        times.append(time.process_time() - start)
    return result, np.median(times)


def timed_peer(rounds, *market):
    """A peer's last bids, and the time of its rounds."""
    peer = PeerModel(*market)
    start = time.process_time()
    for _ in range(rounds):
        peer.step()
    return np.array(peer.agents.get("claim")) ** ALPHA, time.process_time() - start


def against_peers(title, valuations, newtons, slower_peers=()):
    scenario = Scenario(Population(valuations), rebate="cavallo")
    first_bids = BidModel(scenario).outcomes["bid"].tolist()
    result, _ = timed_run(scenario)
    microseconds = 1e6 / (len(valuations) * result.rounds)
    print(f"{len(valuations):,} agents, {title}, {result.rounds} rounds; µs per update")
    print(f"{'Mesa with':17}{'peer':>9}{'bidshare':>10}{'ratio':>9}   last bids differ by")
    peers = [
        *((name, [bidder], ["welfare"], 1) for name, bidder in slower_peers),
        ("Newton", newtons, ["welfare"], 9),
        ("Newton, regrets", newtons, ["welfare", "regret"], 9),
    ]
    for name, bidders, logged, repeats in peers:
        times = []
        for _ in range(repeats):  # In turns, so that a slow spell of the machine hits both.
            bids, seconds = timed_peer(result.rounds, bidders, logged, valuations, first_bids)
            times.append((seconds, timed_run(scenario)[1]))
        theirs, ours = microseconds * np.median(times, axis=0)
        apart = np.abs(bids - result.outcomes["bid"]).max() / bids.mean()
        print(f"{name:17}{theirs:9.2f}{ours:10.3f}{theirs / ours:9.1f}{apart:22.0e}")
    print()


def measured_against_built_in(weights, shapes):
    """The same agents as formulas, and as curves fitted beforehand to eight points of each."""
    amounts = np.geomspace(0.05, 10, 8)
    formulas = list(map(Power, weights, shapes))
    measured = [Points(amounts, agent.weight * amounts**agent.shape) for agent in formulas]
    print(f"{len(weights):,} agents{'ms per run':>28}{'rounds':>8}   over built-in")
    times = []
    for name, agents in ("built-in curves", formulas), ("measured curves", measured):
        result, seconds = timed_run(Scenario(agents, len(agents)))
        times.append(seconds)
        print(f"{name:27}{1e3 * seconds:13.1f}{result.rounds:8}{seconds / times[0]:16.1f}")


def main():
    rng = np.random.default_rng(0)
    weights, shapes = rng.uniform(0.5, 2, AGENTS).tolist(), rng.uniform(0.2, 0.6, AGENTS).tolist()
    slower_peers = ("minimize_scalar", Minimiser), ("brentq", RootFinder)
    against_peers("power valuations", list(map(Power, weights, shapes)), [Newton], slower_peers)

    # The crowd of scale.py, with a unit for each agent, stated in shares of the whole.
    families = (
        lambda weight, shape: Power(weight * AGENTS**shape, shape),
        lambda weight, shape: Log(weight, shape * AGENTS),
        lambda weight, shape: Exponential(weight, shape * AGENTS),
        lambda weight, shape: Shannon(weight * AGENTS, shape / AGENTS),
    )
    drawn = zip(cycle(families), weights, rng.uniform(0.2, 0.8, AGENTS).tolist())
    mixed = [family(weight, shape) for family, weight, shape in drawn]
    newtons = [Newton, LogNewton, ExponentialNewton, ShannonNewton]
    against_peers("four families", mixed, newtons)
    measured_against_built_in(weights[:MEASURED_AGENTS], shapes[:MEASURED_AGENTS])


if __name__ == "__main__":
    main()
