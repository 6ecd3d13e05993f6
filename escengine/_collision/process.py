"""The ESC generator as a process: diagonal plus low rank."""

from functools import cached_property

import numpy as np

from escengine._arrays import Array, complete_basis
from escengine._dynamics.process import Bounds, DenseProcess, Operator, Process
from escengine._media.medium import Atoms


class CollisionProcess(Process):
    cheap_products = True

    def __init__(self, atoms: Atoms, rates: Array, rest: float) -> None:
        """Row k of the atoms relaxes at rates[k], and everything else at `rest`."""
        self._frequencies, self._rows, self.first_site = atoms
        self._rates, self._rest = rates, rest
        self.size = len(self._frequencies)

    @property
    def leading(self) -> Array:
        return self._rows

    @cached_property
    def bounds(self) -> Bounds:
        fastest = max(self._rest, float(self._rates.max()))
        return Bounds(fastest, float(self._frequencies.min()), float(self._frequencies.max()))

    def damp(self, vectors: Array) -> Array:
        return self._rest * vectors + (vectors @ self._rows.T * (self._rates - self._rest)) @ self._rows

    def precess(self, vectors: Array) -> Array:
        return vectors * self._frequencies

    def resolvent(self, shift: float, rate: float, strength: float) -> Operator:
        # Woodbury's identity, applied with a floor on the shift: its small matrix is a difference.
        shift = max(shift, 1e-6 * rate * self._rest)
        static = 1 / (shift + rate * self._rest - 1j * strength * self._frequencies)
        excess, spread = rate * (self._rest - self._rates), self._rows * static
        small = np.eye(len(excess)) - spread @ self._rows.T * excess
        feedback = excess[:, None] * np.linalg.inv(small)
        return lambda vector: static * vector + (feedback @ (spread @ vector)) @ spread

    @cached_property
    def dense(self) -> DenseProcess:
        basis = complete_basis(self._rows.T)
        rates = np.append(self._rates, np.full(self.size - len(self._rates), self._rest))
        first_site = None if self.first_site is None else self.first_site @ basis
        frequency = basis.T * self._frequencies @ basis
        # Rounding in place of a zero would swamp the tiny transit times of the narrowed limit.
        frequency[np.abs(frequency) < 1e-14 * np.abs(frequency).max()] = 0.0
        return DenseProcess(np.diag(rates), frequency, first_site, leading_count=len(self._rates))
