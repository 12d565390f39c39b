"""Where the totals of the flows leave open which link their money goes on.

Links are *twins* if every flow that gets anything takes the same share of each. The totals then fix
only the sum of the bids on them. But it matters where those bids stand, as they keep out the flows
that get nothing. So they are spread evenly, over the twins that keep out the most.
"""

import numpy as np

from bidshare.mechanisms.solver.constraints import Constraints, loads_of, users_of
from bidshare.mechanisms.support.numerics import Floats


def twin_links(net: Constraints, amounts: Floats) -> list[tuple[list[int], list[int]]]:
    """Each set of full links that are twins at these amounts, and those of them that take bids."""
    fullness = loads_of(net, amounts) / net.capacities
    full = np.flatnonzero(fullness > 1 - 1e-9)
    # Twins, and only they, are still equally full when each amount is scaled by a random factor.
    factors = np.random.default_rng(0).uniform(1, 2, len(amounts))
    marks = (loads_of(net, factors * amounts) / net.capacities)[full]
    order = np.argsort(marks)
    is_new = np.diff(marks[order]) > 1e-14
    if is_new.all():
        return []
    sets = [links.tolist() for links in np.split(full[order], np.flatnonzero(is_new) + 1)]
    return [(links, _most_wanted(net, links)) for links in sets if len(links) > 1]


def _most_wanted(net: Constraints, links: list[int]) -> list[int]:
    users = {link: {i for i in users_of(net, link) if net.maximums[i] > 0} for link in links}
    return [link for link in links if not any(users[link] < other for other in users.values())]
