"""The textbook formulas, as methods: static dephasing, motional narrowing and the Gaussian phase."""

from collections.abc import Callable, Iterator

import numpy as np

from escengine._arrays import EPSILON, Array
from escengine._cancel import checkpoint
from escengine._collision.cumulants import correlation_modes
from escengine._collision.transform import StaticTransform
from escengine._dynamics.base import Dynamics, Estimate, Experiment, refine
from escengine._dynamics.gaussian import GaussianPhase
from escengine._dynamics.integrals import Integral, MeanTimes, Spectrum, integrate_sampled
from escengine._dynamics.sequences import Sequence
from escengine._errors import Unavailable
from escengine._media.continuum import Continuum
from escengine._media.medium import Demand
from escengine._statistics import statistics
from escengine._system import System


class Narrowing:
    """Every signal decays at the one rate τ₂·⟨Δω²⟩."""

    def __init__(self, system: System, tolerance: float) -> None:
        field = statistics(system, 4, tolerance)
        self._rate, self._error = float(field.integrated[0]), field.error
        if not np.isfinite(self._rate):
            raise Unavailable("the field has no finite correlation time")

    def measure(self, experiment: Experiment, tolerance: float) -> Estimate:
        if isinstance(experiment, Sequence):
            durations, gains, readout = experiment.waveform()
            exponents = self._rate * np.cumsum(gains**2 * durations, axis=1)[readout]
            return Estimate(np.exp(-exponents).astype(complex), self._error + EPSILON)
        assert isinstance(experiment, Integral)
        rate = self._rate + experiment.intrinsic_rate
        if isinstance(experiment, Spectrum):
            return Estimate(1 / (rate + 1j * experiment.frequencies), self._error)
        if isinstance(experiment, MeanTimes):
            return Estimate(np.array([1, 1, 0.5]) * (1 / rate if rate else np.inf), self._error)
        return integrate_sampled(self, experiment.lasting(1 / rate if rate else 1.0), tolerance)


class Static:
    """The spins do not move, so an echo refocuses them completely."""

    def __init__(self, system: System, tolerance: float) -> None:
        self._medium, self._strength = system.medium, system.strength

    def measure(self, experiment: Experiment, tolerance: float) -> Estimate:
        if isinstance(experiment, Sequence):
            durations, gains, readout = experiment.waveform()
            areas = self._strength * np.cumsum(gains * durations, axis=1)[readout]
            estimates = self._signals(areas)
            return next(estimates) if self._medium.few_atoms else refine(estimates, experiment.distance, tolerance)
        if isinstance(experiment, Spectrum):
            return self._laplace(experiment.intrinsic_rate, experiment.frequencies, tolerance)
        if not isinstance(experiment, MeanTimes):
            raise Unavailable("a static FID is not a sum of decaying exponentials")
        rate = experiment.intrinsic_rate
        try:
            value, error, _ = self._laplace(rate, np.zeros(1), tolerance)
        except Unavailable:
            value, error = np.array([np.nan]), 0.0
        return Estimate(np.array([value[0].real, 1 / rate if rate else np.inf, np.nan]), error)

    def _signals(self, areas: Array) -> Iterator[Estimate]:
        distinct, places = np.unique(areas, return_inverse=True)
        for frequencies, rows, _ in self._medium.atoms(float(np.abs(areas).max(initial=0.0)), 1, None):
            parts = []
            for some in np.array_split(distinct, 1 + len(distinct) * len(frequencies) // 500_000):
                checkpoint()
                parts.append(np.exp(1j * np.outer(some, frequencies)) @ rows[0] ** 2)
            yield Estimate(np.concatenate(parts)[places].reshape(areas.shape), EPSILON, len(frequencies))

    def _laplace(self, rate: float, frequencies: Array, tolerance: float) -> Estimate:
        medium, strength = self._medium, self._strength
        if isinstance(medium, Continuum) and strength and medium.spans.any():
            width = float(medium.spans.sum())
            nearest = max(rate / abs(strength), 1e-8 * width)
            transform = StaticTransform(
                lambda u: medium.sample(u, None, 24), medium.edges, nearest, tolerance / width / 4
            )
            values, halfway = (transform(z + 1j * frequencies / strength)[:, 0, 0] for z in (nearest, 2 * nearest))
            # Without an intrinsic rate this is a limit, which a singular distribution does not have.
            drift = 0.0
            if not rate:
                drift = float(np.abs(halfway - values).max() / np.abs(values).max())
                values, drift = 2 * values - halfway, min(drift, 1e3 * drift**2)
            values = values if strength > 0 else values.conj()
            return Estimate(values / abs(strength), transform.error * width + drift)
        if not rate:
            raise Unavailable("without an intrinsic rate, sharp static lines never decay")
        sharp, weights = medium.distribution()
        values = np.array([weights @ (1 / (rate + 1j * (y - strength * sharp))) for y in frequencies])
        return Estimate(values, EPSILON)


class StaticEnsemble:
    """Static dephasing for a model that gives only its curves. Its echo has no mean time."""

    def __init__(self, curves: Dynamics) -> None:
        self._curves = curves

    def measure(self, experiment: Experiment, tolerance: float) -> Estimate:
        if not isinstance(experiment, MeanTimes):
            return self._curves.measure(experiment, tolerance)
        rate = experiment.intrinsic_rate
        value, error, resolution = self._curves.measure(Spectrum(rate, experiment.duration, np.zeros(1)), tolerance)
        return Estimate(np.array([value[0].real, 1 / rate if rate else np.inf, np.nan]), error, resolution)


class OwnGaussianPhase:
    """The Anderson-Weiss formula, built on the model's own c₂(t)."""

    def __init__(self, system: System, tolerance: float) -> None:
        self._system = system

    def measure(self, experiment: Experiment, tolerance: float) -> Estimate:
        estimates = (GaussianPhase(*modes).measure(experiment, tolerance / 2) for modes in correlations(self._system))
        return refine(estimates, experiment.distance, tolerance)


def correlations(system: System) -> Iterator[tuple[Array, Array]]:
    """Ever better amplitudes and rates of the exponentials that make up c₂(t)."""
    medium = system.medium
    for process in medium.processes(Demand()):
        for steps in (12, 18, 27, 40, 60) if medium.discrete else (0,):
            amplitudes, rates = correlation_modes(process, steps)
            yield amplitudes * system.strength**2, rates * system.rate


TEXTBOOK: dict[str, Callable[[System, float], Dynamics]] = {
    "static": Static,
    "narrowing": Narrowing,
    "gaussian-phase": OwnGaussianPhase,
}
