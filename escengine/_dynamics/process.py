"""Markov processes at one resolution, in a basis that is orthonormal under the equilibrium."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from escengine._arrays import EPSILON, Array, complete_basis
from escengine._errors import Unavailable

Operator = Callable[[Array], Array]


class Bounds(NamedTuple):
    """The box that holds the spectrum of R + iΩ."""

    fastest_rate: float
    lowest_frequency: float
    highest_frequency: float

    @property
    def largest_frequency(self) -> float:
        return max(abs(self.lowest_frequency), abs(self.highest_frequency))


class Process(ABC):
    """A generator R and a frequency operator Ω of zero mean. Vectors run along the last axis."""

    size: int
    reversible: bool = True
    can_factorise: bool = True
    #: Whether applying R and Ω costs only a few operations for each unknown.
    cheap_products: bool = False
    #: Reads the first site's magnetisation over its population; exchange models only.
    first_site: Array | None = None

    @property
    @abstractmethod
    def leading(self) -> Array:
        """Orthonormal rows whose transit times are wanted. The first is the equilibrium."""

    @property
    @abstractmethod
    def bounds(self) -> Bounds: ...

    @abstractmethod
    def damp(self, vectors: Array) -> Array:
        """Apply −R."""

    @abstractmethod
    def precess(self, vectors: Array) -> Array:
        """Apply Ω."""

    @abstractmethod
    def resolvent(self, shift: float, rate: float, strength: float) -> Operator:
        """Return (shift − rate·R − i·strength·Ω)⁻¹."""

    @property
    def diagonal(self) -> Array | None:
        """The rates of −R, if the basis is its eigenbasis led by the equilibrium."""
        return None

    def green(self, vector: Array) -> Array:
        """Apply the inverse of −R off the equilibrium."""
        assert self.diagonal is not None
        return np.append(0.0, vector[1:] / self.diagonal[1:])

    def modes(self, count: int) -> tuple[Array, Array]:
        """The slowest rates of R after zero, at most `count`, and their eigenvectors as rows."""
        if self.diagonal is None:
            raise Unavailable("an eigenbase needs detailed balance, which these rates lack")
        order = 1 + np.argsort(self.diagonal[1:], kind="stable")[:count]
        vectors = np.zeros((len(order), self.size))
        vectors[np.arange(len(order)), order] = 1.0
        return self.diagonal[order], vectors

    @property
    def equilibrium(self) -> Array:
        return self.leading[0]

    def affine(self, offset: complex, rate: complex, strength: complex) -> Operator:
        """Return offset + rate·R + i·strength·Ω."""
        return lambda v: offset * v - rate * self.damp(v) + 1j * strength * self.precess(v)

    def project(self, rows: Array) -> "DenseProcess":
        """The Galerkin projection on real orthonormal rows that start with `leading`."""
        damping, frequency = rows @ self.damp(rows).T, rows @ self.precess(rows).T
        first_site = None if self.first_site is None else rows @ self.first_site
        return DenseProcess(damping, frequency, first_site, self.reversible, len(self.leading))

    @cached_property
    def dense(self) -> "DenseProcess":
        return self.project(complete_basis(self.leading.T).T)


class DenseProcess(Process):
    """Small matrices whose first basis vector is the equilibrium."""

    def __init__(
        self,
        damping: Array,
        frequency: Array,
        first_site: Array | None = None,
        reversible: bool = True,
        leading_count: int = 1,
    ) -> None:
        # Exact zeros here keep the slow rate from drowning in rounding in the narrowed limit.
        damping[0, :] = damping[:, 0] = frequency[0, 0] = 0.0
        self.damping, self.frequency = damping, frequency
        self.size, self.first_site, self.reversible = len(damping), first_site, reversible
        self.leading_count = leading_count

    @cached_property
    def leading(self) -> Array:
        return np.eye(self.leading_count, self.size)

    @property
    def dense(self) -> "DenseProcess":
        return self

    @cached_property
    def bounds(self) -> Bounds:
        frequency = float(np.abs(self.frequency).sum(axis=0).max())
        return Bounds(float(np.abs(self.damping).sum(axis=0).max()), -frequency, frequency)

    @cached_property
    def slowest_rate(self) -> float:
        return float(np.diag(self.damping)[1:].min(initial=np.inf))

    @cached_property
    def rounding(self) -> float:
        """The relative error of the slowest rate when R could not be made diagonal."""
        if self.reversible or self.size < 2:
            return 0.0
        return EPSILON * float(np.linalg.cond(self.damping[1:, 1:]))

    def damp(self, vectors: Array) -> Array:
        return vectors @ self.damping.T

    def precess(self, vectors: Array) -> Array:
        return vectors @ self.frequency

    def resolvent(self, shift: float, rate: float, strength: float) -> Operator:
        matrix = shift * np.eye(self.size) + rate * self.damping - 1j * strength * self.frequency
        return np.linalg.inv(matrix).dot

    @cached_property
    def diagonal(self) -> Array | None:
        rates = np.diag(self.damping)
        return rates if np.count_nonzero(self.damping) == np.count_nonzero(rates) else None

    def green(self, vector: Array) -> Array:
        if self.diagonal is not None:
            return super().green(vector)
        return np.append(0.0, np.linalg.solve(self.damping[1:, 1:], vector[1:]))


def eigenbasis(gradient: Array, equilibrium: Array | None = None) -> tuple[Array, Array]:
    """Rising eigenvalues of BᵀB, and its eigenvectors as columns, led by `equilibrium` if given.

    The singular values of B keep twice as many digits of the slow rates as `eigh` of BᵀB would.
    """
    if equilibrium is None:
        _, roots, rows = np.linalg.svd(gradient, full_matrices=False)
        return roots[::-1] ** 2, rows[::-1].T
    rest = complete_basis(equilibrium[:, None])[:, 1:]
    rates, vectors = eigenbasis(gradient @ rest)
    return np.append(0.0, rates), np.column_stack([equilibrium, rest @ vectors])


class Scaled(NamedTuple):
    """A process with units: dm/dt = (rate·R + i·strength·Ω) m."""

    process: Process
    rate: float
    strength: float
