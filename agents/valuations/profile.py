"""Everyone's valuations, held as arrays so that a million of them are cheap."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import TypeVar, cast

import numpy as np

from bidshare.mechanisms import InputError
from bidshare.mechanisms.solver import curves
from bidshare.mechanisms.solver.curves import Valuation
from bidshare.mechanisms.support.compilation import compiled
from bidshare.mechanisms.support.errors import located
from bidshare.mechanisms.support.numerics import Floats, Ints

from . import family_formulas, formulas
from .above_minimum import AboveMinimum, CompiledAboveMinimum
from .concave import Concave
from .families import FAMILIES, LARGEST, SMALLEST, WORTHLESS, Family
from .formulas import Curve, Curves
from .points import Points, packed, scaled_fit

AnyValuation = Valuation | Callable[[float], float]
Entry = TypeVar("Entry")

_PLACEHOLDER = (formulas.OTHER, 1.0, 1.0, 0.0, 0.0)
_VALUE, _MARGINAL, _DEMAND = range(3)


class Profile:
    """The `curves` that compiled code reads, and the `objects` that stand in for the others.

    `formulas` describes the curves. Only a user's own valuations are objects.
    """

    def __init__(
        self, curves: Curves, objects: Mapping[int, Valuation], fits: Mapping[int, Points]
    ) -> None:
        self.curves = curves
        self.objects = dict(objects)
        self._fits = dict(fits)

    @classmethod
    def of(cls, valuations: Iterable[AnyValuation]) -> "Profile":
        """From valuations or plain functions."""
        rows, others = [], {}
        for agent, valuation in enumerate(valuations):
            # A subclass may have changed the formula, so only the families themselves compile.
            if isinstance(valuation, Family) and type(valuation) in FAMILIES.values():
                rows.append(valuation.curve)
            else:
                rows.append(_PLACEHOLDER)
                others[agent] = _as_valuation(valuation, agent)
        return cls._completed(np.array(rows, dtype=float).reshape(-1, 5), others)

    @classmethod
    def from_columns(
        cls,
        codes: Ints,
        weights: Floats,
        shapes: Floats,
        objects: Mapping[int, Valuation],
        place: Callable[[int], str],
    ) -> "Profile":
        """From a family code, a weight and a shape per agent; `place` names a row in errors."""
        weights = np.where(codes == formulas.OTHER, 1.0, weights)
        shapes = np.where(np.isin(codes, (formulas.OTHER, family_formulas.LINEAR)), 1.0, shapes)
        faulty = ~(_is_in_range(weights) & _is_in_range(shapes))
        faulty |= (codes == formulas.POWER) & ((shapes == 0) | (shapes >= 1))
        if faulty.any():
            agent = int(faulty.argmax())
            with located(place(agent)):
                FAMILIES[codes[agent]](weights[agent], shapes[agent])  # Raises, with the reason.
        with np.errstate(divide="ignore"):
            rows = np.column_stack([codes, weights, shapes, np.log(weights), np.log(shapes)])
        rows[(weights == 0) | (shapes == 0)] = WORTHLESS
        return cls._completed(rows, objects)

    @classmethod
    def _completed(cls, rows: Floats, others: Mapping[int, Valuation]) -> "Profile":
        """From the families' rows, and the valuations of the other agents."""
        fits = {agent: v for agent, v in others.items() if isinstance(v, Points)}
        objects = {agent: v for agent, v in others.items() if type(v) is not Points}
        measured = [agent for agent in fits if agent not in objects]
        parts = None
        if measured:
            rows[measured], parts = packed([fits[agent] for agent in measured])
        return cls(Curves(rows, parts), objects, fits)

    def __len__(self) -> int:
        return len(self.curves.rows)

    def __getitem__(self, agent: int) -> Valuation:
        code, weight, shape, *_ = row = self.curves.rows[agent].tolist()
        agent %= len(self)
        if code == formulas.OTHER:
            return self.objects[agent]
        if code in FAMILIES:
            return FAMILIES[code](weight, shape)
        return self._fits.get(agent) or CompiledAboveMinimum(cast(Curve, (*row, self.curves.parts)))

    def __add__(self, other: "Profile") -> "Profile":
        later, parts = other.curves.rows.copy(), self.curves.parts
        if parts is None:
            parts = other.curves.parts
        elif other.curves.parts is not None:
            later[later[:, 0] >= formulas.SUM, 1:3] += len(parts)
            parts = np.vstack([parts, other.curves.parts])
        return Profile(
            Curves(np.vstack([self.curves.rows, later]), parts),
            self.objects | {len(self) + agent: v for agent, v in other.objects.items()},
            self._fits | {len(self) + agent: v for agent, v in other._fits.items()},
        )

    def take(self, agents: Ints) -> "Profile":
        """The valuations of these agents, in this order."""
        rows = self.curves.rows[agents]
        return Profile(
            Curves(rows, self.curves.parts),
            _renumbered(self.objects, agents, len(self)),
            _renumbered(self._fits, agents, len(self)),
        )

    def scaled(self, factors: Floats) -> "Profile":
        """Each agent's valuation times its own factor, which is 0 or more."""
        rows = self.curves.rows.copy()
        rows[factors == 0] = WORTHLESS
        others = dict[int, Valuation]()
        for agent in np.flatnonzero(~_is_family(rows)).tolist():
            own, factor = self[agent], float(factors[agent])
            others[agent] = scaled_fit(own, factor) if type(own) is Points else _Scaled(own, factor)
        rows[:, 1] *= factors
        rows[:, 3] += np.log(np.where(factors > 0, factors, 1.0))
        rows[list(others)] = _PLACEHOLDER
        return self._completed(rows, others)

    def above(self, minimums: Floats, room: Floats | None = None) -> "Profile":
        """What the amounts above these minimums are worth. More than `room` adds nothing."""
        limited = minimums > 0 if room is None else (minimums > 0) | np.isfinite(room)
        if not limited.any():
            return self
        room = np.full(len(self), np.inf) if room is None else room
        objects = {
            i: AboveMinimum(v, float(minimums[i]), float(room[i])) if limited[i] else v
            for i, v in self.objects.items()
        }
        # A family with limits becomes a sum of one term, which is its old row.
        rows, parts = self.curves
        own_terms = 0 if parts is None else len(parts)
        parts = rows if parts is None else np.vstack([parts, rows])
        rows = _limited_rows(rows, own_terms, np.array(minimums, float), np.array(room, float))
        fits = {agent: fit for agent, fit in self._fits.items() if not limited[agent]}
        return Profile(Curves(rows, parts), objects, fits)

    def values(self, amounts: Floats) -> Floats:
        """v_i(x_i)."""
        return self._each(_VALUE, amounts, lambda valuation, x: valuation.value(x))

    def marginals(self, amounts: Floats) -> Floats:
        """v_i'(x_i)."""
        return self._each(_MARGINAL, amounts, lambda valuation, x: valuation.marginal(x))

    def demands(self, prices: Floats, most: float) -> Floats:
        """The x in [0, most] that maximises v_i(x) − price_i·x."""
        wanted = self._each(_DEMAND, prices, lambda v, price: curves.demand(v, price, most))
        return np.minimum(wanted, most, out=wanted)

    def demands_near(self, prices: Floats, most: float, near: Floats) -> Floats:
        """The same, found sooner from amounts that are close to it."""
        if not self._fits or self.objects:
            return self.demands(prices, most)
        return np.minimum(_demands_near(self.curves, prices, near), most)

    def fits(self) -> Mapping[int, Points]:
        """The valuations that were fitted to measurements, by agent."""
        return self._fits

    def count_unbounded(self, enough: float = np.inf) -> int:
        """How many have v'(0) = ∞; any but a family counts if its slope still grows at 1e-120.

        The count may stop short once it has reached `enough`.
        """
        codes = self.curves.rows[:, 0]
        count = np.count_nonzero((codes == formulas.POWER) | (codes == family_formulas.SHANNON))
        if count < enough and (self.objects or self.curves.parts is not None):
            nearer, further = (self.marginals(np.full(len(self), x)) for x in (1e-240, 1e-120))
            count += np.count_nonzero((nearer > 1.1 * further) & ~_is_family(self.curves.rows))
        return int(count)

    def _each(
        self, formula: int, inputs: Floats, fallback: Callable[[Valuation, float], float]
    ) -> Floats:
        outputs = _evaluate(formula, self.curves, np.ascontiguousarray(inputs, dtype=float))
        for agent, valuation in self.objects.items():
            outputs[agent] = fallback(valuation, float(inputs[agent]))
        return outputs


@dataclass(frozen=True)
class _Scaled:
    valuation: Valuation
    factor: float

    def value(self, amount: float) -> float:
        return self.factor * self.valuation.value(amount)

    def marginal(self, amount: float) -> float:
        return self.factor * self.valuation.marginal(amount)


def _is_family(rows: Floats) -> np.ndarray:
    return np.asarray((rows[:, 0] != formulas.OTHER) & (rows[:, 0] < formulas.SUM))


def _is_in_range(numbers: Floats) -> np.ndarray:
    return np.asarray((numbers == 0) | (numbers >= SMALLEST) & (numbers <= LARGEST))


def _as_valuation(candidate: AnyValuation, agent: int) -> Valuation:
    if isinstance(candidate, Points | Valuation):  # The test for a protocol is the slower one.
        return candidate
    if callable(candidate):
        return Concave(candidate)
    raise InputError(
        f"agent {agent + 1}: {candidate!r} is not a valuation. Give one such as Power(2, 0.5), "
        "a concave function, or an object with value and marginal methods."
    )


def _renumbered(by_agent: Mapping[int, Entry], agents: Ints, count: int) -> dict[int, Entry]:
    """The entries of the chosen ones among `count` agents, by their new positions."""
    chosen = (agents % count).tolist() if by_agent else []
    return {new: by_agent[old] for new, old in enumerate(chosen) if old in by_agent}


@compiled
def _limited_rows(rows: Floats, own_terms: int, minimums: Floats, room: Floats) -> Floats:
    """The rows with these limits, when the parts from `own_terms` on are the old rows."""
    limited = rows.copy()
    for i in range(len(rows)):
        kind, first, stop, minimum, left = family_formulas.row_at(rows, i)
        if kind == formulas.OTHER or (minimums[i] == 0 and room[i] == np.inf):
            continue
        if kind < formulas.SUM:
            kind, first, stop = formulas.SUM, own_terms + i, own_terms + i + 1
            minimum, left = 0.0, np.inf
        limited[i, 0], limited[i, 1], limited[i, 2] = kind, first, stop
        limited[i, 3] = minimum + minimums[i]
        limited[i, 4] = min(max(left - minimums[i], 0.0), room[i])
    return limited


@compiled
def _evaluate(formula: int, table: Curves, inputs: Floats) -> Floats:
    outputs = np.empty(len(table.rows))
    for agent in range(len(outputs)):
        curve = formulas.curve_at(table, agent)
        if formula == _VALUE:
            outputs[agent] = formulas.value(curve, inputs[agent])
        elif formula == _MARGINAL:
            outputs[agent] = formulas.marginal(curve, inputs[agent])
        else:
            outputs[agent] = formulas.demand(curve, inputs[agent], np.nan)
    return outputs


@compiled
def _demands_near(table: Curves, prices: Floats, near: Floats) -> Floats:
    demands = np.empty(len(prices))
    for i in range(len(prices)):
        demands[i] = formulas.demand(formulas.curve_at(table, i), prices[i], near[i])
    return demands
