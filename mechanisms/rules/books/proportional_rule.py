"""What bids cost when each capacity is shared in proportion to the bids on it.

Against rivals who bid R in all, the part a of a capacity takes the bid R·a/(1 − a), and costs
K·a/(1 − a). The mechanisms differ only in K = factor·R^degree.
"""

import numpy as np

from bidshare.mechanisms.support.numerics import Floats, Ints


class ProportionalRule:
    """The rule for a list of bids, each of them on one capacity.

    Parameters
    ----------
    links
        The capacity that each bid is for. On a pool, all are 0.
    degree
        1 if a bid is a sum of money, and 2 if it is the square root of one.
    entitlements
        The part of its capacity that each bidder owns, if any is owned. It pays only for the rest,
        and gets that part of its rivals' bids.
    """

    def __init__(self, links: Ints, degree: int = 1, entitlements: Floats | None = None) -> None:
        self.links, self.degree, self.entitlements = links, degree, entitlements
        self.factors = np.ones(len(links)) if entitlements is None else self.of_rivals(entitlements)

    def of_rivals(self, parts: Floats) -> Floats:
        """For each entry, the sum of the other entries on its capacity."""
        totals = np.bincount(self.links, parts)[self.links]
        # The total less one's own would cancel for an entry that is most of it.
        is_most = parts > totals / 2
        rest = np.bincount(self.links, np.where(is_most, 0.0, parts))
        return np.where(is_most, rest[self.links], totals - parts)

    def payments(self, bids: Floats) -> Floats:
        return self.factors * bids * (self.of_rivals(bids) if self.degree == 2 else 1.0)

    def refunds(self, bids: Floats) -> Floats:
        if self.entitlements is None:
            return np.zeros(len(bids))
        return self.entitlements * self.of_rivals(bids)
