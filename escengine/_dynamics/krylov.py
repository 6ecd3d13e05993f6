"""Shrinks a large stiff process to a small dense one, by projection on a rational Krylov space."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from escengine._arrays import Array, norm, orthogonalise
from escengine._cancel import checkpoint
from escengine._dynamics.process import DenseProcess, Scaled

_MOST_STEPS = 300
_MOST_ENTRIES = 25_000_000
_POLE_RATIO = 25.0
_MOST_POLES = 6


def poles(scaled: Scaled, duration: float) -> Array:
    """Shifts that span the time scales from the whole duration down to the fastest precession."""
    bounds = scaled.process.bounds
    slowest = 8 / duration
    fastest = max(slowest, abs(scaled.strength) * bounds.largest_frequency / 2)
    most = _MOST_POLES if scaled.process.size < 20_000 else 2  # each pole holds a factorisation
    count = min(most, 1 + int(math.log(fastest / slowest, _POLE_RATIO) + 0.5))
    if count == 1:
        return np.array([math.sqrt(slowest * fastest)])
    return np.geomspace(slowest, fastest, count)


class Rows:
    """A growing orthonormal set."""

    def __init__(self, first: Array, capacity: int, dtype: type) -> None:
        self._store: Array = np.empty((capacity, first.shape[1]), dtype)
        self._store[: len(first)] = first
        self.rows = self._store[: len(first)]

    def add(self, vector: Array, scale: float) -> bool:
        rest, _ = orthogonalise(vector, self.rows)
        length, count = norm(rest), len(self.rows)
        if length <= 1e-11 * scale or count == len(self._store):
            return False
        self._store[count] = rest / length
        self.rows = self._store[: count + 1]
        return True


def reductions(scaled: Scaled, duration: float) -> Iterator[tuple[DenseProcess, Array]]:
    """Yield ever larger projections with their bases.

    The basis is real and starts with the equilibrium, so a projection is again a reversible
    process, and can only decay.
    """
    process, rate, strength = scaled
    most = min(_MOST_STEPS, max(24, _MOST_ENTRIES // process.size // 2))
    solvers = [process.resolvent(pole, rate, strength) for pole in poles(scaled, duration)]
    krylov = Rows(process.leading[:1], most + 2, complex)
    basis = Rows(process.leading, 2 * most + len(process.leading), float)
    vector = 1j * process.precess(process.equilibrium)
    due = 4 + 3 * len(solvers)
    for step, solve in zip(range(1, most + 1), itertools.cycle(solvers)):
        checkpoint()
        vector = solve(vector)
        vector -= (process.equilibrium @ vector) * process.equilibrium
        grew = krylov.add(vector, norm(vector))
        vector = krylov.rows[-1]
        basis.add(vector.real, 1.0)
        basis.add(vector.imag, 1.0)
        if step >= due or step == most or not grew:
            projection = process.project(basis.rows)
            yield projection, basis.rows
            if not grew:  # the space is invariant, so the projection agrees with any larger one
                yield projection, basis.rows
                return
            due = math.ceil(1.35 * step) + len(solvers)
