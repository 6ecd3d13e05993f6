"""A process whose field couples only neighbouring angular sectors."""

from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np

from escengine._arrays import Array
from escengine._cancel import checkpoint
from escengine._dynamics.process import Bounds, DenseProcess, Operator, Process


class SectorProcess(Process):
    """R is diagonal, led by the equilibrium, and Ω is block tridiagonal."""

    def __init__(
        self,
        rates: Sequence[Array],
        within: Sequence[Array] | None,
        between: Sequence[Array],
        extremes: tuple[float, float],
    ) -> None:
        """`within[k]` is Ω inside sector k, and `between[k]` has its rows in k and its columns in k + 1."""
        self.rates, self.within, self.between, self.extremes = rates, within, between, extremes
        self.sectors = [slice(a, b) for a, b in pairwise(np.cumsum([0, *map(len, rates)]).tolist())]
        self._diagonal = np.concatenate(rates)
        self.size = len(self._diagonal)

    @cached_property
    def leading(self) -> Array:
        return np.eye(1, self.size)

    @property
    def diagonal(self) -> Array:
        return self._diagonal

    @cached_property
    def bounds(self) -> Bounds:
        return Bounds(float(self._diagonal.max()), *self.extremes)

    def damp(self, vectors: Array) -> Array:
        return vectors * self._diagonal

    def precess(self, vectors: Array) -> Array:
        result = np.zeros_like(vectors)
        for (low, high), block in zip(pairwise(self.sectors), self.between, strict=True):
            result[..., low] += vectors[..., high] @ block.T
            result[..., high] += vectors[..., low] @ block
        for sector, block in zip(self.sectors, self.within or (), strict=False):
            result[..., sector] += vectors[..., sector] @ block
        return result

    def resolvent(self, shift: float, rate: float, strength: float) -> Operator:
        """Block elimination from the last sector down, which leaves the slow equilibrium to the end."""
        inverses: list[Array] = []
        feeds: list[Array] = []  # each takes a solution in one sector to its share in the next
        for k in reversed(range(len(self.sectors))):
            checkpoint()
            matrix: Array = np.diag(shift + rate * self.rates[k])
            if self.within is not None:
                matrix = matrix - 1j * strength * self.within[k]
            if inverses:
                feed = inverses[0] @ (strength * self.between[k].T)
                matrix = matrix + strength * self.between[k] @ feed
                feeds.insert(0, 1j * feed)
            inverses.insert(0, np.linalg.inv(matrix))
        inverses = [inverse.astype(complex) for inverse in inverses]

        def solve(vector: Array) -> Array:
            parts = [vector[sector] for sector in self.sectors]
            for k in reversed(range(len(feeds))):
                parts[k] = parts[k] + parts[k + 1].dot(feeds[k])
            parts[0] = inverses[0].dot(parts[0])
            for k, feed in enumerate(feeds):
                parts[k + 1] = inverses[k + 1].dot(parts[k + 1]) + feed.dot(parts[k])
            return np.concatenate(parts)

        return solve

    @cached_property
    def dense(self) -> DenseProcess:
        return DenseProcess(np.diag(self._diagonal), self.precess(np.eye(self.size)))

    def with_equilibrium_coupled(self, factor: float) -> "SectorProcess":
        """A copy in which the field's hold on the equilibrium is multiplied by `factor`."""
        first = self.between[0].copy()
        first[0] *= factor
        return SectorProcess(self.rates, self.within, [first, *self.between[1:]], self.extremes)
