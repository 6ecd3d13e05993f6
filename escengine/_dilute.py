"""Independent perturbers: S = exp(−ηf), with f from one perturber in an all but infinite cell."""

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from escengine._arrays import Array
from escengine._dynamics.base import Estimate, Experiment, refine
from escengine._dynamics.integrals import Integral, integrate_sampled
from escengine._dynamics.local import Encoding, encoding
from escengine._dynamics.markov import Markov
from escengine._dynamics.process import Scaled
from escengine._dynamics.sectors import SectorProcess
from escengine._dynamics.sequences import Propagator, Sequence, Waveform
from escengine._media.medium import Demand
from escengine._media.shell import Shell
from escengine._quadrature import gauss
from escengine._system import best_of, local_estimate

#: The cell is given this share of η. Its signal then departs from 1 by enough to keep ten digits,
#: and by little enough to be linear in η.
_SHARE = 1e-7
#: Nodes for the average over angles, and over radii.
_RULES = ((5, 3), (7, 5), (10, 7), (15, 9), (22, 13))


@lru_cache(maxsize=16)
def _shell(dimension: int, octaves: int) -> Shell:
    return Shell(dimension, 0.5 ** (dimension * octaves))


class _Exponent(Sequence):
    """−ηf of a sequence, for one kind of perturber that has `weight` in the average."""

    def __init__(self, sequence: Sequence, weight: float) -> None:
        self._sequence, self.weight = sequence, weight
        self.duration, self.winding = sequence.duration, sequence.winding
        self.steps, self.from_equilibrium = sequence.steps, sequence.from_equilibrium

    def signal(self, propagator: Propagator) -> Array:
        return np.log(self._sequence.signal(propagator)) / _SHARE

    def waveform(self) -> Waveform:
        return self._sequence.waveform()

    def distance(self, first: Array, second: Array) -> float:
        # The whole signal is at most this kind's factor of it.
        bound = np.exp(self.weight * np.minimum(0.0, np.maximum(first.real, second.real)))
        return float((np.abs(first - second) * bound).max(initial=0.0))


class Dilute(NamedTuple):
    dimension: int
    fraction: float
    #: D/R² and δω. A rate of zero gives static dephasing.
    rate: float
    strength: float
    random_angles: bool = False
    #: The standard deviation of ln R, over the perturbers' volume.
    spread: float = 0.0
    #: Limits on the work of an average, which takes dozens of solves.
    most_rules: int = len(_RULES)
    most_unknowns: float = math.inf

    def measure(self, experiment: Experiment, tolerance: float) -> Estimate:
        averaging = self.random_angles or bool(self.spread and self.rate)
        if isinstance(experiment, Integral):
            thrifty = self._replace(most_rules=2 if self.spread else 3, most_unknowns=900) if averaging else self
            return integrate_sampled(thrifty, experiment, tolerance, rounds=2 if averaging else 4)
        assert isinstance(experiment, Sequence)
        if not averaging:
            return self._averaged(experiment, 1, 1, tolerance)
        bounded = self._replace(most_unknowns=min(self.most_unknowns, 2500))
        estimates = (bounded._averaged(experiment, *rule, tolerance / 2) for rule in _RULES[: self.most_rules])
        return refine(estimates, experiment.distance, tolerance)

    def _averaged(self, sequence: Sequence, angles: int, radii: int, tolerance: float) -> Estimate:
        code, exponent, error, resolution = encoding(sequence.waveform()), np.zeros(1), 0.0, 0
        kinds = list(self._kinds(angles, radii))
        for weight, rate, strength in kinds:
            allowed = min(0.01, tolerance * (1 + 1 / (weight * len(kinds))) / 2)  # rare kinds need less care
            one = self._replace(rate=rate, strength=strength)._exponent(_Exponent(sequence, weight), code, allowed)
            exponent, error = exponent + weight * one.value, error + weight * one.error
            resolution = max(resolution, one.resolution)
        return Estimate(np.exp(exponent), error + 4e-16 / _SHARE * sequence.steps, resolution)

    def _kinds(self, angles: int, radii: int) -> Iterator[tuple[float, float, float]]:
        # The integrand is even in cos θ, so half of a rule twice as long does twice as well.
        cosines, shares = (part[angles:] for part in gauss(2 * angles))
        tilts = zip(1 - (2 * cosines - 1) ** 2, 2 * shares, strict=True) if self.random_angles else [(1.0, 1.0)]
        logs, weights = np.polynomial.hermite_e.hermegauss(radii if self.spread and self.rate else 1)
        for tilt, share in tilts:
            for log, weight in zip(logs, weights / weights.sum(), strict=True):
                yield float(share * weight), self.rate * math.exp(-2 * self.spread * log), float(self.strength * tilt)

    def _exponent(self, sequence: _Exponent, code: Encoding, tolerance: float) -> Estimate:
        shell, left_out = self._cell(code, sequence.weight, tolerance / 8)
        scale = self.fraction * (1 - shell.fraction) / shell.fraction
        demand = Demand(
            abs(self.strength) / self.rate if self.rate else math.inf, abs(self.strength) * sequence.winding
        )

        def levels() -> Iterator[Estimate]:
            for process in shell.processes(demand, self.most_unknowns) if self.rate else ():
                assert isinstance(process, SectorProcess)
                coupled = process.with_equilibrium_coupled(math.sqrt(_SHARE * scale))
                yield Markov(Scaled(coupled, self.rate, self.strength)).measure(sequence, tolerance)

        best = best_of(
            lambda: refine(levels(), sequence.distance, 0.9 * tolerance),
            lambda: local_estimate(shell, sequence, self.rate, self.strength, tolerance, 0.0, scale),
            demand,
            tolerance,
        )
        # Beyond the shell the field is weak and smooth, so it dephases statically, to second order.
        mean_square = (0.5 if self.dimension == 2 else 0.8) * shell.fraction * self.fraction
        return Estimate(
            best.value - mean_square * (self.strength * code.area) ** 2 / 2, best.error + left_out, best.resolution
        )

    def _cell(self, code: Encoding, weight: float, tolerance: float) -> tuple[Shell, float]:
        """The smallest cell whose outside is known well enough, and the error that it leaves."""
        longest = float(code.time.max(initial=0.0))
        reach, spread = abs(self.strength) * float(np.abs(code.area).max(initial=0.0)), self.rate * longest
        blur = self.rate * self.strength**2 * float(code.weighting.max(initial=0.0))
        # A finite cell is off by f²/2 times its fraction, which counts only while there is signal left.
        crowding = min(self.fraction * (self.strength * longest) ** 2, 0.3 / (weight**2 * self.fraction))
        for octaves in range(2, 60):
            radius, inside = 2.0**octaves, 0.5 ** (self.dimension * octaves)
            skew = 0.2 * reach**3 * inside * min(1.0, 2 * reach * inside + self.dimension - 2)
            error = inside * (crowding + self.fraction * (6 * blur / radius**2 + skew))
            if error <= tolerance and radius**2 > 9 * spread:
                break
        return _shell(self.dimension, octaves), error
