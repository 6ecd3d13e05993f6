"""Experiments that integrate over the whole decay, and their evaluation from sampled curves."""

from abc import abstractmethod
from copy import copy
from typing import Protocol

import numpy as np

from escengine._arrays import Array, relative_distance
from escengine._dynamics.base import Dynamics, Estimate, Experiment
from escengine._dynamics.sequences import Decay
from escengine._errors import Unavailable
from escengine._quadrature import integrate


class Transforms(Protocol):
    """A solver that can integrate to infinite time in closed form."""

    def mean_times(self, intrinsic_rate: float) -> Array: ...

    def laplace(self, points: Array) -> Array:
        """The Laplace transform of the FID."""

    def propagator(self, points: Array) -> Array:
        """The Laplace transform of the propagator between the leading functions."""

    def moments(self, intrinsic_rate: float, count: int) -> Array:
        """∫ tᵏ/k! M(t) dt for k below `count`."""


class Integral(Experiment):
    """`duration` is a guess at how long the decay lasts. It guides the solver and limits nothing."""

    shared_scale = False
    has_laplace_form = True

    def __init__(self, intrinsic_rate: float, duration: float) -> None:
        self.intrinsic_rate, self.duration, self.winding = intrinsic_rate, duration, 4 * duration

    def lasting(self, duration: float) -> "Integral":
        other = copy(self)
        other.duration = duration
        return other

    @abstractmethod
    def evaluate(self, solver: Transforms) -> Array: ...

    @abstractmethod
    def integrand(self, times: Array, fid: Array, echo: Array) -> Array:
        """A row for each time. The signals include the intrinsic rate."""

    def distance(self, first: Array, second: Array) -> float:
        if self.shared_scale and np.isfinite(first).all():
            return float(np.abs(first - second).max() / np.abs(first).max())
        return relative_distance(first, second)


class MeanTimes(Integral):
    """T2*, T2 and the transit times Θ₀ … Θₙ."""

    def evaluate(self, solver: Transforms) -> Array:
        return solver.mean_times(self.intrinsic_rate)

    def distance(self, first: Array, second: Array) -> float:
        # Transit times far below Θ₀ are judged against it: alone they are mostly rounding.
        floor = 1e-16 * first[2] if np.isfinite(first[2]) else 0.0
        return relative_distance(first + floor, second + floor)

    def integrand(self, times: Array, fid: Array, echo: Array) -> Array:
        return np.column_stack([fid.real, echo.real, np.abs(fid) ** 2])


class Spectrum(Integral):
    """The Laplace transform of the FID along the imaginary axis."""

    shared_scale = True

    def __init__(self, intrinsic_rate: float, duration: float, frequencies: Array) -> None:
        super().__init__(intrinsic_rate, duration)
        self.frequencies = frequencies

    def evaluate(self, solver: Transforms) -> Array:
        return solver.laplace(self.intrinsic_rate + 1j * self.frequencies)

    def integrand(self, times: Array, fid: Array, echo: Array) -> Array:
        return fid[:, None] * np.exp(-1j * np.outer(times, self.frequencies))


class Resolvent(Integral):
    """The Laplace-domain propagator in the subspace of the leading functions."""

    shared_scale = True

    def __init__(self, intrinsic_rate: float, duration: float, points: Array) -> None:
        super().__init__(intrinsic_rate, duration)
        self.points = points

    def evaluate(self, solver: Transforms) -> Array:
        return solver.propagator(self.intrinsic_rate + self.points)

    def integrand(self, times: Array, fid: Array, echo: Array) -> Array:
        raise Unavailable("the map is too large for a Laplace-domain propagator in this base")


class Moments(Integral):
    """The long-time moments ∫ tᵏ/k! M(t) dt."""

    has_laplace_form = False

    def __init__(self, intrinsic_rate: float, duration: float, count: int) -> None:
        super().__init__(intrinsic_rate, duration)
        self.count = count

    def evaluate(self, solver: Transforms) -> Array:
        return solver.moments(self.intrinsic_rate, self.count)

    def integrand(self, times: Array, fid: Array, echo: Array) -> Array:
        return fid[:, None] * times[:, None] ** np.arange(self.count) / np.cumprod([1, *range(1, self.count)])


def integrate_sampled(
    dynamics: Dynamics, integral: Integral, tolerance: float, longest: float = np.inf, rounds: int = 12
) -> Estimate:
    """Evaluate an integral from the curves of a dynamics that has no transform.

    Curves are followed until they vanish or reach `longest`; past that they are continued as
    exponentials, and the error of doing so is counted.
    """
    end = min(2 * integral.duration, longest)
    for _ in range(24):
        marks = end * np.array([0.75, 0.875, 1.0])
        last = dynamics.measure(Decay(marks), max(tolerance, 1e-3)).value
        last = last * np.exp(-integral.intrinsic_rate * marks)
        tails = [_tail(integral, end, last[:, 2], last[:, k : k + 2], end / 8) for k in (0, 1)]
        rough = np.abs(integral.integrand(np.array([integral.duration]), *np.ones((2, 1))))[0] * integral.duration
        if (8 * np.abs(tails[0] - tails[1]) <= 0.02 * tolerance * rough).all() or end >= longest:
            break
        end = min(2 * end, longest)
    curves: list[Estimate] = []

    def integrand(times: Array) -> Array:
        curves.append(dynamics.measure(Decay(times), tolerance / 2))
        fid, echo = curves[-1].value * np.exp(-integral.intrinsic_rate * times)
        return integral.integrand(times, fid, echo)

    edges = np.append(0.0, end * 2.0 ** np.arange(-16, 1))
    body, error = integrate(
        integrand, edges, tolerance / 2, shared_scale=integral.shared_scale, rounds=rounds, most_panels=300
    )
    value = body + tails[1]
    error += integral.distance(value, value + 8 * (tails[0] - tails[1]))
    return Estimate(value, error + max(curve.error for curve in curves), curves[0].resolution)


def _tail(integral: Integral, end: float, signals: Array, pairs: Array, gap: float) -> Array:
    """The integral past `end` if each signal went on decaying as it did between its pair."""
    with np.errstate(all="ignore"):
        rates = np.log(pairs[:, 0].astype(complex) / pairs[:, 1]) / gap
    decaying = np.isfinite(rates) & (rates.real > 1e-3 / end)
    rates = np.where(decaying, rates, 1e-3 / end)
    signals = np.where(np.abs(signals) > 1e-14, signals, 0.0)

    def integrand(times: Array) -> Array:
        fid, echo = signals[:, None] * np.exp(-rates[:, None] * times)
        return integral.integrand(end + times, fid, echo)

    edges = np.append(0.0, np.geomspace(0.5 / np.abs(rates).max(), 50 / rates.real.min(), 16))
    return integrate(integrand, edges, 1.0, rounds=1)[0]
