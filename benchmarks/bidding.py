"""The cost of one bid update at 10,000 agents, against the model that a Mesa user would write.

Both sides play sequential best response under SSVCG from the same first bids, and log every round.
bidshare's log also holds Cavallo's rebates and every agent's regret; the peer's does not.
"""

import time

import mesa
import numpy as np
from scipy.optimize import minimize_scalar

from bidshare.agents import Population, Power
from bidshare.simulator import BidModel, Scenario

AGENTS, ALPHA, REPEATS = 10_000, 0.5, 5


class PeerBidder(mesa.Agent):
    def __init__(self, model, weight, shape, bid):
        super().__init__(model)
        self.weight, self.shape, self.bid = weight, shape, bid

    def step(self):
        rivals = self.model.total - self.bid ** (1 / ALPHA)

        def loss(share):
            payment = rivals**ALPHA * (1 - (1 - share) ** (1 - ALPHA))
            return payment - self.weight * share**self.shape

        share = minimize_scalar(loss, bounds=(0, 1), options={"xatol": 1e-12}).x
        own = rivals * share / (1 - share)
        self.bid, self.model.total = own**ALPHA, rivals + own

    def value(self):
        return self.weight * (self.bid ** (1 / ALPHA) / self.model.total) ** self.shape


class PeerModel(mesa.Model):
    def __init__(self, weights, shapes, bids):
        super().__init__(rng=0)
        PeerBidder.create_agents(self, len(bids), weights, shapes, bids)
        self.total = sum(bid ** (1 / ALPHA) for bid in bids)
        self.datacollector = mesa.DataCollector(
            {"welfare": lambda model: sum(agent.value() for agent in model.agents)}
        )

    def step(self):
        self.agents.do("step")
        self.datacollector.collect(self)


def seconds_per_round(model, rounds):
    start = time.perf_counter()
    for _ in range(rounds):
        model.step()
    return (time.perf_counter() - start) / rounds


def main():
    rng = np.random.default_rng(0)
    weights, shapes = rng.uniform(0.5, 2, AGENTS).tolist(), rng.uniform(0.2, 0.6, AGENTS).tolist()
    scenario = Scenario(Population(map(Power, weights, shapes)), rebate="cavallo")
    warm = BidModel(scenario)
    first_bids = warm.outcomes["bid"].tolist()
    warm.run_model()

    ours = np.median([seconds_per_round(BidModel(scenario), warm.round) for _ in range(REPEATS)])
    peer = PeerModel(weights, shapes, first_bids)
    theirs = seconds_per_round(peer, warm.round)
    apart = np.abs(np.array(peer.agents.get("bid")) / warm.outcomes["bid"] - 1).max()

    print(f"{AGENTS:,} agents, {warm.round} rounds; the final bids agree to {apart:.0e}")
    print(f"Mesa and SciPy  {1e6 * theirs / AGENTS:8.3f} µs per bid update")
    print(f"bidshare        {1e6 * ours / AGENTS:8.3f} µs per bid update")
    print(f"ratio           {theirs / ours:8.0f}")


if __name__ == "__main__":
    main()
