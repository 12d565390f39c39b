"""Kelly's mechanism on each link: a flow bids on each of its links, and gets the least it wins.

From Johari and Tsitsiklis, "Efficiency Loss in a Network Resource Allocation Game" (2004).
"""

from dataclasses import dataclass

from .proportional_shares import ProportionalShares


@dataclass(frozen=True)
class KellyPerLink(ProportionalShares):
    """Each link, or each of several resources, is shared in proportion to the bids on it.

    A flow gets the least that it wins along its route, and pays all its link bids. On a link that
    nobody bids for, it takes what it needs free. Unlike Kelly's game with one bid, this one always
    has an equilibrium, which without budgets keeps at least 3/4 of the best welfare. On a pool
    it is `Kelly`.

    A flow's `bid` is its total. `clear` splits the totals so that no flow wins more on one link
    than it can use: its bid on a link is the link's price times what it uses of the link. A best
    reply, and so the equilibrium check, ranges over all of the flow's link bids.

    Examples
    --------
    >>> import networkx as nx
    >>> from bidshare import Linear, Scenario, simulate
    >>> from bidshare.mechanisms import KellyPerLink, Network
    >>> flows = [("A", "D"), ("A", "B"), ("B", "C"), ("C", "D")]
    >>> line = Network(nx.path_graph("ABCD"), flows, default_capacity=1)
    >>> agents = [Linear(2), Linear(1), Linear(1), Linear(1)]
    >>> simulate(Scenario(agents, line, KellyPerLink())).outcomes["bid"].round(6).tolist()
    [0.48, 0.24, 0.24, 0.24]
    """

    name = "kelly-per-link"
    title = "Kelly per link"
    charges = "bid"
