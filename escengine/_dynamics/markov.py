"""The dynamics of a process at one resolution, on whichever propagator suits its size."""

from collections.abc import Iterator

import numpy as np

from escengine._arrays import Array
from escengine._dynamics.base import Estimate, Experiment, refine
from escengine._dynamics.chebyshev import Chebyshev, products_needed
from escengine._dynamics.integrals import Integral, integrate_sampled
from escengine._dynamics.krylov import reductions
from escengine._dynamics.ladder import Ladder
from escengine._dynamics.process import DenseProcess, Operator, Scaled
from escengine._dynamics.sequences import Decay, Sequence
from escengine._dynamics.stepping import Stepping
from escengine._errors import Unavailable

_ALWAYS_DENSE = 110
_STEPPED_DENSE = 200
_LARGEST_DENSE = 700
#: A series shorter than this beats factorising the operator.
_SHORT_SERIES = 2500
#: Products with A times unknowns: the work allowed when there is a choice, and when there is none.
_MODEST_WORK = 3e8
_MOST_WORK = 2e10


class Markov:
    def __init__(self, scaled: Scaled) -> None:
        self._scaled = scaled
        self._process = scaled.process

    def measure(self, experiment: Experiment, tolerance: float) -> Estimate:
        process = self._process
        if process.size <= _ALWAYS_DENSE or not process.reversible:
            return self._on_dense(process.dense, experiment)
        if not experiment.duration or not process.can_factorise or self._series_is_cheap(experiment):
            return self._by_series(experiment, tolerance)
        if isinstance(experiment, Sequence) and not experiment.from_equilibrium:
            return self._by_steps(experiment, tolerance)
        reduced = refine(self._on_reductions(experiment), experiment.distance, tolerance / 2)
        if reduced.error > tolerance and process.size <= _LARGEST_DENSE:
            return self._on_dense(process.dense, experiment)
        return reduced

    def frames(self, times: Array, paint: Operator, tolerance: float) -> Estimate:
        """The states at rising times, seen through the linear map `paint`."""
        process, rate, strength = self._scaled
        if isinstance(process, DenseProcess) and process.size <= _LARGEST_DENSE:
            return Estimate(paint(Ladder(process, rate, strength).states(times)), 0.0)
        if not process.can_factorise or self._series_is_cheap(Decay(times)):
            self._check_work(2 * times[-1])
            return Estimate(Chebyshev(self._scaled, 1e-7).frames(times, paint), 0.0)
        estimates = (
            Estimate(paint(Ladder(projection, rate, strength).states(times) @ basis), 0.0)
            for projection, basis in reductions(self._scaled, 2 * times[-1] or 1.0)
        )
        return refine(estimates, Decay(times).distance, tolerance / 2)

    def _series_is_cheap(self, experiment: Experiment) -> bool:
        if isinstance(experiment, Integral) or isinstance(self._process, DenseProcess):
            return False
        products = products_needed(self._scaled, experiment.duration / 2)
        if not self._process.cheap_products:
            return False
        bounds = self._process.bounds
        oscillating = abs(self._scaled.strength) * bounds.largest_frequency > self._scaled.rate * bounds.fastest_rate
        if oscillating:
            return products * self._process.size < _MODEST_WORK
        return products < _SHORT_SERIES

    def _on_dense(self, process: DenseProcess, experiment: Experiment) -> Estimate:
        ladder = Ladder(process, self._scaled.rate, self._scaled.strength)
        if isinstance(experiment, Integral):
            error = ladder.rounding(experiment.duration)
            return Estimate(experiment.evaluate(ladder), error, self._process.size)
        assert isinstance(experiment, Sequence)
        return self._within(experiment, experiment.signal(ladder), ladder.rounding(experiment.duration))

    def _on_reductions(self, experiment: Experiment) -> Iterator[Estimate]:
        for projection, _ in reductions(self._scaled, experiment.duration):
            yield self._on_dense(projection, experiment)
            if projection.size > 0.6 * self._process.size and self._process.size <= _LARGEST_DENSE:
                return

    def _by_steps(self, sequence: Sequence, tolerance: float) -> Estimate:
        if self._process.size <= _STEPPED_DENSE or isinstance(self._process, DenseProcess):
            return self._on_dense(self._process.dense, sequence)
        accuracy = max(1e-11, min(1e-5, tolerance / 2) / min(sequence.steps, 100))
        stepping = Stepping(self._scaled, accuracy)
        signal = sequence.signal(stepping)
        return self._within(sequence, signal, accuracy + stepping.shortfall)

    def _by_series(self, experiment: Experiment, tolerance: float) -> Estimate:
        if isinstance(experiment, Integral):
            longest = 64 * experiment.duration
            while self._work(longest) > _MOST_WORK / 8:
                longest /= 2
            return integrate_sampled(self, experiment, tolerance, longest, rounds=2)
        assert isinstance(experiment, Sequence)
        self._check_work(experiment.duration)
        error = max(min(tolerance / 10, 1e-6), 1e-11)
        estimate = self._within(experiment, experiment.signal(Chebyshev(self._scaled, error)), error)
        if estimate.error > tolerance and error > 1e-11:
            return self._by_series(experiment, 0.0)
        return estimate

    def _check_work(self, duration: float) -> None:
        if self._work(duration) > _MOST_WORK:
            raise Unavailable(
                "following this many voxels for this long is past the work limit; shorten the times or coarsen the map"
            )

    def _work(self, duration: float) -> float:
        return products_needed(self._scaled, duration / 2) * self._process.size

    def _within(self, sequence: Sequence, signal: Array, error: float) -> Estimate:
        error = sequence.distance(signal, signal + error) if np.isfinite(signal).all() else np.inf
        return Estimate(signal, error, self._process.size)
