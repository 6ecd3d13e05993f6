"""Pulse sequences, each written once for every model and method.

A sequence runs on a propagator, which follows the magnetisation, or is handed as a waveform to
dynamics that follow the phase. Signals are complex and leave out the intrinsic rate.
"""

from abc import abstractmethod
from typing import NamedTuple, Protocol

import numpy as np

from escengine._arrays import Array
from escengine._dynamics.base import Experiment
from escengine._dynamics.process import Operator, Process

#: Below this a propagated signal is mostly rounding, and its logarithm means nothing.
NOISE_FLOOR = 1e-11


class Propagator(Protocol):
    process: Process
    #: How many states one stepper should advance together.
    batch: int

    def decay(self, times: Array) -> Array:
        """The FID and the spin echo, as two rows."""

    def trace(self, state: Array, times: Array) -> Array:
        """The total signal at `times` after `state`."""

    def stepper(self, durations: Array, gains: Array) -> Operator:
        """Advance row k of a stack of states by durations[k], with Ω scaled by gains[k]."""


class Waveform(NamedTuple):
    """Piecewise-constant gains on the field. A refocusing pulse reverses the gain's sign."""

    #: A row for each run and a column for each segment.
    durations: Array
    gains: Array
    #: Picks the signal out of the values that the runs have at the segments' ends.
    readout: tuple[Array, Array]


class Sequence(Experiment):
    #: Whether it needs only the states that grow out of the equilibrium without a pulse.
    from_equilibrium = False
    #: How many steps follow one another, each adding its error.
    steps = 2

    @abstractmethod
    def signal(self, propagator: Propagator) -> Array: ...

    @abstractmethod
    def waveform(self) -> Waveform: ...


class Decay(Sequence):
    """The FID and the spin echo, each time being taken as the echo time."""

    from_equilibrium = True

    def __init__(self, times: Array) -> None:
        self.times = times
        self.duration = float(times.max(initial=0.0))
        self.winding = self.duration / 2

    def signal(self, propagator: Propagator) -> Array:
        return propagator.decay(self.times)

    def waveform(self) -> Waveform:
        count = len(self.times)
        halves = np.tile(self.times[:, None] / 2, (2, 2))
        gains = np.repeat([[1.0, 1.0], [-1.0, 1.0]], count, axis=0)
        runs = np.arange(2 * count).reshape(2, count)
        return Waveform(halves, gains, (runs, np.ones_like(runs)))


class LogDecay(Decay):
    """A decay that is wanted for its logarithm, as in the echo-time T2* and T2."""

    def distance(self, first: Array, second: Array) -> float:
        return log_distance(first, second, 0.0)


def log_distance(first: Array, second: Array, least: float) -> float:
    """The error of ln|signal|, relative to its size or to `least`, whichever is larger."""
    sizes, gaps = np.abs(first), np.nan_to_num(np.abs(first - second), nan=1.0)
    usable = (sizes > NOISE_FLOOR) & (1 - sizes > NOISE_FLOOR)
    gaps[usable] /= np.minimum(1.0, sizes[usable] * np.maximum(least, -np.log(sizes[usable])))
    return float(gaps.max(initial=0.0))
