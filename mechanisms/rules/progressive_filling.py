"""Progressive filling: raise all amounts together, and stop each one when it is blocked.

From Bertsekas and Gallager, "Data Networks" (second edition, 1992).
"""

import numpy as np

from bidshare.mechanisms.solver.constraints import Constraints
from bidshare.mechanisms.support.compilation import compiled
from bidshare.mechanisms.support.numerics import Floats


def fill(constraints: Constraints, rates: Floats, held: Floats | None = None) -> Floats:
    """The amounts when each rises at its rate, until its maximum or a full capacity stops it.

    At the level t, an agent that is still rising has t times its rate, less what it `held` before.
    So it starts only once the level has caught up with that. A rate of 0 gets nothing.
    """
    held = np.zeros(len(rates)) if held is None else np.array(held, dtype=float)
    return _fill(constraints, np.array(rates, dtype=float), held)


@compiled
def _fill(constraints: Constraints, rates: Floats, held: Floats) -> Floats:
    first_row, rows, maximums = constraints.first_row, constraints.rows, constraints.maximums
    amounts = np.zeros(len(rates))
    when_full, first_full = np.zeros(len(constraints.capacities)), np.zeros(len(rates))
    is_final = np.empty(len(when_full), dtype=np.bool_)
    is_rising = True
    while is_rising:
        for row in range(len(when_full)):
            # An agent that stops early leaves more to the others, so only rounding lowers a level.
            estimate = _level_when_full(constraints, row, amounts, rates, held)
            when_full[row], is_final[row] = max(when_full[row], estimate), True

        # A capacity's level is final once none of its users can stop sooner. All such capacities
        # are settled in one pass, so there are far fewer passes than capacities.
        for i in range(len(rates)):
            if rates[i] > 0:
                first_full[i] = np.inf
                for row in rows[first_row[i] : first_row[i + 1]]:
                    first_full[i] = min(first_full[i], when_full[row])
                level = min(first_full[i], (held[i] + maximums[i]) / rates[i])
                for row in rows[first_row[i] : first_row[i + 1]]:
                    is_final[row] &= level >= when_full[row]

        is_rising = False
        for i in range(len(rates)):
            if rates[i] > 0:
                stops = (held[i] + maximums[i]) / rates[i] <= first_full[i]
                for row in rows[first_row[i] : first_row[i + 1]]:
                    stops |= is_final[row]
                if stops:
                    amounts[i] = min(max(rates[i] * first_full[i] - held[i], 0.0), maximums[i])
                    rates[i] = 0.0  # This marks it as stopped.
                is_rising |= not stops
    return amounts


@compiled
def _level_when_full(
    constraints: Constraints, row: int, amounts: Floats, rates: Floats, held: Floats
) -> float:
    """The level at which a capacity is full, if none of its users stops before."""
    # The load is convex in the level, so this is Newton's method from above, and it ends.
    level = np.inf
    while True:
        left, growth = constraints.capacities[row], 0.0
        for entry in range(constraints.first_agent[row], constraints.first_agent[row + 1]):
            i, use = constraints.agents[entry], constraints.row_uses[entry]
            left -= use * amounts[i]
            if rates[i] > 0 and held[i] < level * rates[i]:
                left, growth = left + use * held[i], growth + use * rates[i]
        if growth == 0 or left / growth >= level:
            return level
        level = left / growth
