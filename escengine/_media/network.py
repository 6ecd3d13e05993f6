"""A network of sites with first-order exchange."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from escengine._arrays import Array, complete_basis
from escengine._dynamics.process import DenseProcess, Process, eigenbasis
from escengine._media.medium import Atoms, Canvas, Demand, Medium, Shapes, sampled


def unreachable_pair(rates: Array) -> tuple[int, int] | None:
    """A site and another that cannot be reached from it, if there is such a pair."""
    reach = (rates > 0) | np.eye(len(rates), dtype=bool)
    for _ in range(len(rates).bit_length()):
        reach = (reach.astype(float) @ reach) > 0
    missing = np.argwhere(~reach)
    return (int(missing[0, 0]), int(missing[0, 1])) if len(missing) else None


def populations(rates: Array) -> Array:
    """The equilibrium by Grassmann, Taksar and Heyman's elimination, which never subtracts."""
    work = rates.astype(float)
    for k in range(len(work) - 1, 0, -1):
        work[:k, k] /= work[k, :k].sum()
        work[:k, :k] += np.outer(work[:k, k], work[k, :k])
    weights = np.ones(len(work))
    for k in range(1, len(work)):
        weights[k] = weights[:k] @ work[:k, k]
    return weights / weights.sum()


class Network(Medium):
    discrete = few_atoms = True

    def __init__(self, frequencies: Array, rates: Array) -> None:
        """`rates[i, j]` leads from site i to site j, and its diagonal is zero."""
        self.rates = rates
        self.populations = populations(rates)
        relative = frequencies - frequencies[0]  # a large common offset would cost digits
        self.frequencies = relative - self.populations @ relative
        self.mean_frequency = float(frequencies[0] + self.populations @ relative)
        roots = np.sqrt(self.populations)
        flux = self.populations[:, None] * rates
        reversible = bool((np.abs(flux - flux.T) <= 1e-11 * flux).all())
        if reversible:
            mode_rates, self.basis = eigenbasis(_gradient(flux, roots), roots)
            damping = np.diag(mode_rates)
        else:
            self.basis = complete_basis(roots[:, None])
            symmetrised = np.diag(rates.sum(axis=1)) - flux.T / np.outer(roots, roots)
            damping = self.basis.T @ symmetrised @ self.basis
        frequency = self.basis.T * self.frequencies @ self.basis
        self._first_site = np.eye(1, len(roots))[0] / roots[0]
        self.process = DenseProcess(damping, frequency, self._first_site @ self.basis, reversible)

    def processes(self, demand: Demand) -> Iterator[Process]:
        yield self.process

    def atoms(self, phase: float, degree: int, shapes: Shapes | None) -> Iterator[Atoms]:
        rows = self.basis.T[:1]
        if shapes is not None:
            rows = np.vstack([rows, shapes.vectors @ self.basis.T])
        yield Atoms(self.frequencies, rows, self._first_site)

    def distribution(self) -> tuple[Array, Array]:
        return self.frequencies, self.populations

    def canvas(self) -> Canvas:
        numbers = np.arange(1.0, len(self.frequencies) + 1)
        return Canvas(
            "Site", (numbers,), self.frequencies, lambda shapes: shapes.vectors @ self.basis.T * self.basis[:, 0]
        )

    def expand(self, process: Process, function: Any) -> Array:
        return (sampled(function, self.frequencies.shape) * self.basis[:, 0]) @ self.basis


def _gradient(flux: Array, roots: Array) -> Array:
    """B with −R = BᵀB, a row for each link."""
    starts, ends = np.nonzero(np.triu(flux))
    links = np.arange(len(starts))
    gradient = np.zeros((len(links), len(roots)))
    gradient[links, starts] = 1 / roots[starts]
    gradient[links, ends] = -1 / roots[ends]
    return gradient * np.sqrt(flux[starts, ends])[:, None]
