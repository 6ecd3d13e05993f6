"""What every dynamics offers, and the loop that refines one until it meets a tolerance."""

import math
from abc import ABC
from collections.abc import Callable, Iterable
from typing import NamedTuple, Protocol

import numpy as np

from escengine._arrays import Array
from escengine._cancel import checkpoint
from escengine._errors import Unavailable


class Estimate(NamedTuple):
    """Values with their error, in the sense of the experiment's `distance`."""

    value: Array
    error: float
    #: Unknowns in the last solve; 0 for a closed form.
    resolution: int = 0


class Experiment(ABC):
    """Something to compute from a dynamics: a pulse sequence, the mean times or a spectrum."""

    #: How long the spins must be followed.
    duration: float
    #: The longest time for which phase winds up in one sense.
    winding: float

    @property
    def span(self) -> float:
        """The longest time over which a static kernel enters the result."""
        return min(2 * self.winding, self.duration)

    def distance(self, first: Array, second: Array) -> float:
        """The measure of error to which the tolerance applies."""
        gap = float(np.abs(first - second).max(initial=0.0))
        return 1.0 if math.isnan(gap) else gap


class Dynamics(Protocol):
    def measure(self, experiment: Experiment, tolerance: float) -> Estimate: ...


def refine(estimates: Iterable[Estimate], distance: Callable[[Array, Array], float], tolerance: float) -> Estimate:
    """Take ever finer estimates until two in a row agree, they stop improving, or they run out."""
    last: Estimate | None = None
    smallest_gap, stalls = np.inf, 0
    for estimate in estimates:
        gap = 1.0
        if last is not None and last.value.shape == estimate.value.shape:
            gap = distance(estimate.value, last.value)
        last = estimate._replace(error=max(gap, estimate.error))
        stalls = stalls + 1 if smallest_gap / 2 < gap < 1e-5 else 0
        smallest_gap = min(smallest_gap, gap)
        if gap <= min(0.5, max(tolerance, estimate.error)) or stalls == 3:
            break
        checkpoint()
    if last is None:
        raise Unavailable("this needs a finer resolution than the size limit allows")
    return last
