"""Dynamics with a Gaussian phase: exact for the Anderson-Weiss process, approximate for others."""

import math

import numpy as np

from escengine._arrays import EPSILON, Array
from escengine._cancel import checkpoint
from escengine._dynamics.base import Estimate, Experiment
from escengine._dynamics.integrals import Integral, integrate_sampled
from escengine._dynamics.sequences import Sequence

_SERIES = [(-1) ** k / math.factorial(k + 3) for k in range(14)][::-1]


def _remainders(x: Array) -> tuple[Array, Array]:
    """(e⁻ˣ − 1 + x)/x², and ½ minus that, both without cancellation."""
    small = np.abs(x) < 0.5
    safe = np.where(small, 1.0, x)
    closed = (np.expm1(-safe) + safe) / safe**2
    series = x * np.polyval(_SERIES, np.where(small, x, 0.0))
    return np.where(small, 0.5 - series, closed), np.where(small, series, 0.5 - closed)


class GaussianPhase:
    """The signal exp(−⟨φ²⟩/2) for c₂(t) = Σ amplitudes·exp(−rates·t)."""

    def __init__(self, amplitudes: Array, rates: Array) -> None:
        self._amplitudes, self._rates = amplitudes, rates

    def measure(self, experiment: Experiment, tolerance: float) -> Estimate:
        if isinstance(experiment, Integral):
            return integrate_sampled(self, experiment, tolerance)
        assert isinstance(experiment, Sequence)
        return Estimate(np.exp(-self.attenuation(experiment)).astype(complex), 8 * EPSILON)

    def attenuation(self, sequence: Sequence) -> Array:
        """⟨φ²⟩/2, summed segment by segment.

        For modes that hardly relax during a run, the static part is summed apart from the rest:
        it cancels in an echo, and would take the small remainder with it.
        """
        durations, gains, readout = sequence.waveform()
        slow = np.abs(durations.sum(axis=1)[:, None] * self._rates) < 1
        memory, forgotten, direct, deficit = np.zeros((4, *slow.shape), self._rates.dtype)
        area = np.zeros((len(durations), 1))
        totals = np.empty(durations.shape)
        for segment in range(durations.shape[1]):
            checkpoint()
            x = durations[:, segment, None] * self._rates
            pulse = (gains[:, segment] * durations[:, segment])[:, None]
            second, third = _remainders(x)
            lost = x * second
            kept = np.where(np.abs(x) < 0.5, 1 - lost, -np.expm1(-x) / np.where(x == 0, 1.0, x))
            direct += pulse**2 * second + pulse * kept * memory
            deficit += pulse**2 * third + pulse * (lost * memory + forgotten)
            forgotten += pulse * lost - memory * np.expm1(-x)
            memory = memory * np.exp(-x) + pulse * kept
            area += pulse
            totals[:, segment] = (np.where(slow, area**2 / 2 - deficit, direct) @ self._amplitudes).real
        return totals[readout]
