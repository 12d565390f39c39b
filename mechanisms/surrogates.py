"""The public curve U that SSVCG puts in place of the private valuations."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize.elementwise import find_root

from .curves import check_concave
from .errors import InputError, located
from .numerics import LEAST_SHARE, TINY, Derivative, Floats


class Surrogate:
    """A strictly concave U on [0, 1] with U(0) = 0 and U'(0) = ∞, such as `Surrogate(np.sqrt)`.

    Give the derivative as `marginal` for speed and the last digits. Functions that take NumPy
    arrays are much faster than those that take one number.
    """

    def __init__(
        self, value: Callable[..., object], marginal: Callable[..., object] | None = None
    ) -> None:
        self._value = _on_arrays(value)
        scalar = _on_numbers(self._value)
        self._marginal = _on_arrays(marginal or Derivative(scalar))
        with located("surrogate"):
            check_concave(scalar, _on_numbers(self._marginal), 1.0)
            self._log_shares = np.concatenate(
                [np.linspace(np.log(LEAST_SHARE), -21, 200), np.linspace(-20, 0, 400)]
            )
            self._log_slopes = self._log_marginal(self._log_shares)
            if not self._log_slopes[0] > self._log_slopes[200] + 0.01:
                raise InputError(
                    "its slope at 0 is finite, so a small bid would get nothing. "
                    "Use a curve with an infinite slope at 0, such as a square root."
                )

    def value(self, shares: Floats) -> Floats:
        """U(a)."""
        return self._value(shares)

    def marginal(self, shares: Floats) -> Floats:
        """U'(a)."""
        return self._marginal(shares)

    def share_at(self, slopes: Floats) -> Floats:
        """The share in [0, 1] at which U' equals each slope."""
        with np.errstate(divide="ignore"):
            targets = np.log(slopes)
        cells = np.searchsorted(-self._log_slopes, -targets)
        shares = np.where(cells == 0, 0.0, 1.0)
        inside = (cells > 0) & (cells < len(self._log_shares))
        bracket = self._log_shares[cells[inside] - 1], self._log_shares[cells[inside]]
        root = find_root(lambda y, t: self._log_marginal(y) - t, bracket, args=(targets[inside],))
        shares[inside] = np.exp(root.x)
        return shares

    def _log_marginal(self, log_shares: Floats) -> Floats:
        return np.log(np.maximum(self._marginal(np.exp(log_shares)), TINY))


class PowerSurrogate(Surrogate):
    """U(a) = a^(1 − α), with one α for all or one per agent."""

    def __init__(self, alpha: float | Sequence[float] | Floats) -> None:
        alphas = np.array(alpha, dtype=float)
        for bad in alphas[~((alphas > 0) & (alphas < 1))][:1]:
            raise InputError(
                f"alpha is {bad:g}, but the surrogate a^(1 - alpha) is rising and strictly concave "
                "only for an alpha between 0 and 1. Try 0.5."
            )
        self.alpha: float | Floats = alphas if alphas.ndim else float(alphas)

    def value(self, shares: Floats) -> Floats:
        return shares ** (1 - self.alpha)

    def marginal(self, shares: Floats) -> Floats:
        with np.errstate(divide="ignore", over="ignore"):
            return (1 - self.alpha) * shares**-self.alpha

    def share_at(self, slopes: Floats) -> Floats:
        with np.errstate(divide="ignore", over="ignore"):
            return np.minimum((1 - self.alpha) / slopes, 1.0) ** (1 / self.alpha)


@dataclass(frozen=True)
class Declared:
    """The valuations that bids stand for: θ_i·U(x/scale)."""

    surrogate: Surrogate
    bids: Floats
    scale: float

    def __len__(self) -> int:
        return len(self.bids)

    def values(self, amounts: Floats) -> Floats:
        return self.bids * self.surrogate.value(amounts / self.scale)

    def marginals(self, amounts: Floats) -> Floats:
        slopes = self.surrogate.marginal(np.maximum(amounts / self.scale, LEAST_SHARE))
        return self.bids * slopes / self.scale

    def demands(self, prices: Floats, most: float) -> Floats:
        slopes = np.full(len(self), np.inf)
        with np.errstate(over="ignore"):
            np.divide(prices * self.scale, self.bids, out=slopes, where=self.bids > 0)
        return np.minimum(self.scale * self.surrogate.share_at(slopes), most)


def _on_arrays(function: Callable[..., object]) -> Callable[[Floats], Floats]:
    try:
        takes_arrays = np.shape(function(np.array([0.25, 0.5]))) == (2,)  # type: ignore[call-overload]
    except (TypeError, ValueError):
        takes_arrays = False
    whole = function if takes_arrays else np.vectorize(function, otypes=[float])
    return lambda shares: np.asarray(whole(shares), dtype=float)


def _on_numbers(function: Callable[[Floats], Floats]) -> Callable[[float], float]:
    return lambda share: float(function(np.array([share]))[0])
