"""What each rebate leaves the agents in typical markets under SSVCG on a pool.

A market's agents have power valuations. Their weights are lognormal, and their shapes uniform from
0.2 to 0.8. Each figure is the mean, over 200 markets at equilibrium, of the part of the best
welfare that the agents keep after payments and rebates.
"""

import numpy as np
import pandas as pd

from bidshare.agents import Population, Power
from bidshare.mechanisms import SSVCG, Cavallo, Pool, Smoothed, Tuned
from bidshare.mechanisms.design import design_rebate

MARKETS = 200


def kept(agents, alpha, spread):
    """A row for each market, and a column for each rebate."""
    rng, mechanism, pool = np.random.default_rng(0), SSVCG(alpha), Pool()
    rebates, rows = [design_rebate(agents, alpha), Cavallo(), Smoothed(), Tuned()], []
    for _ in range(MARKETS):
        weights, shapes = rng.lognormal(0, spread, agents), rng.uniform(0.2, 0.8, agents)
        valuations = Population(map(Power, weights, shapes)).valuations
        best = pool.allocate(valuations)
        bids = mechanism.equilibrium_bids(valuations, pool, best)
        paid = mechanism.clear(bids, pool).payments.sum()
        surpluses = [paid - rebate.amounts(bids, mechanism, pool).sum() for rebate in rebates]
        rows.append(1 - np.array(surpluses) / valuations.values(best.amounts).sum())
    return pd.DataFrame(rows, columns=[rebate.name for rebate in rebates])


if __name__ == "__main__":
    for spread in 0.5, 1.5:
        table = {}
        for alpha in 0.1, 0.5, 0.9:
            for agents in 3, 4, 5, 6, 7, 8, 10, 12, 20:
                parts = kept(agents, alpha, spread)
                wins = (parts["smoothed"] > parts["cavallo"] + 1e-12).mean()
                table[alpha, agents] = {**parts.mean(), "smoothed beats cavallo in": wins}
        frame = pd.DataFrame(table).T.rename_axis(["alpha", "agents"])
        print(f"\nThe logarithms of the weights have a deviation of {spread}.")
        print(frame.to_string(float_format="{:.2%}".format))
