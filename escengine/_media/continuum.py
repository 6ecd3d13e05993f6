"""Media with a continuous frequency distribution, described level set by level set."""

import math
from abc import abstractmethod
from collections.abc import Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from escengine._arrays import Array
from escengine._dynamics.local import LocalField
from escengine._dynamics.process import Process
from escengine._media.medium import Atoms, Canvas, Demand, Medium, Shapes, sampled
from escengine._memo import remembered
from escengine._quadrature import panel_rule

_MOST_NODES = 12_000
_PANEL_NODES = 96


class Slices(NamedTuple):
    """The medium cut into surfaces of equal frequency, one for each value of a parameter u."""

    frequencies: Array
    #: The equilibrium density in u, shared out over a row of points on each surface.
    weights: Array
    #: The points' coordinates, each shaped like `weights`.
    points: tuple[Array, ...]


class Continuum(Medium):
    #: The values of u between which the slices are smooth.
    edges: Array
    #: For each wall, its area per unit volume and |∇ω|² there. Empty if there is no free-diffusion limit.
    walls: tuple[tuple[float, float], ...] = ()

    @abstractmethod
    def slices(self, u: Array, across: int) -> Slices:
        """Slices with up to `across` points each."""

    @abstractmethod
    def values(self, shapes: Shapes, points: tuple[Array, ...]) -> Array:
        """Each shape, divided by the equilibrium, at flat arrays of coordinates."""

    def sample(self, u: Array, shapes: Shapes | None, across: int) -> tuple[Array, Array]:
        """Frequencies, and for each a matrix L with LᵀL the density of the shapes' products."""
        slices = self.slices(u, across)
        if shapes is None:
            return slices.frequencies, np.sqrt(slices.weights.sum(axis=1))[:, None, None]
        values = self.values(shapes, tuple(axis.ravel() for axis in slices.points))
        values = np.vstack([np.ones(values.shape[1]), values]).T.reshape(*slices.weights.shape, -1)
        factors = values * np.sqrt(slices.weights)[:, :, None]
        if factors.shape[1] > factors.shape[2]:
            factors = np.asarray(np.linalg.qr(factors, mode="r"))
        return slices.frequencies, factors

    @cached_property
    def spans(self) -> Array:
        """How far the frequency moves across each piece, had it kept its greatest slope."""
        u, _ = panel_rule(self.edges[:-1], self.edges[1:], 12)
        frequencies = self.slices(u.ravel(), 2).frequencies.reshape(u.shape)
        return np.abs(np.diff(frequencies) / np.diff(u)).max(axis=1) * np.diff(self.edges)

    def rules(self, phase: float | Array, degree: int) -> Iterator[tuple[int, ...]]:
        """Ever larger numbers of nodes for each piece."""
        least = 5 + degree * (1.0 if len(self.spans) == 1 else 1.5)
        counts = least + self.spans * phase / 3.6
        counts *= min(1.0, _MOST_NODES / 2 / counts.sum())
        while counts.sum() <= _MOST_NODES:
            yield tuple(2 * math.ceil(count / 2) for count in counts)
            counts = counts * 1.25 + 4

    def rule(self, counts: tuple[int, ...]) -> tuple[Array, Array]:
        parts = []
        for low, high, count in zip(self.edges, self.edges[1:], counts, strict=False):
            cuts = np.linspace(low, high, 1 + math.ceil(count / _PANEL_NODES))
            nodes = count if len(cuts) == 2 else math.ceil(count / (len(cuts) - 1)) + 16
            parts.append([part.ravel() for part in panel_rule(cuts[:-1], cuts[1:], nodes)])
        u, weights = np.concatenate(parts, axis=1)
        return u, weights

    def steepness(self, points: tuple[Array, ...]) -> tuple[Array, Array]:
        """|∇ω|², and one over the squared length on which it changes."""
        return np.ones_like(points[0]), np.zeros_like(points[0])

    def local_fields(self, demand: Demand) -> Iterator[LocalField]:
        middles = self.slices((self.edges[1:] + self.edges[:-1]) / 2, 8)
        gradients, curvatures = self.steepness(middles.points)
        for level, counts in enumerate(self.rules(demand.windings(gradients.min(axis=1)), 3)):
            u, weights = self.rule(counts)
            slices = self.slices(u, 6 + 2 * level if curvatures.any() else 1)
            frequencies = np.broadcast_to(slices.frequencies[:, None], slices.weights.shape)
            parts = (weights[:, None] * slices.weights, frequencies, *self.steepness(slices.points))
            masses, frequencies, steepness, bending = (part.ravel() for part in parts)
            yield LocalField(masses, frequencies - masses @ frequencies, steepness, bending, self.walls)

    def distribution(self) -> tuple[Array, Array]:
        u, weights = self.rule((6000 // len(self.spans),) * len(self.spans))
        slices = self.slices(u, 12)
        return slices.frequencies, weights * slices.weights.sum(axis=1)

    def expand(self, process: Process, function: Any) -> Array:
        u, weights = self.rule((max(48, 1200 // len(self.spans)),) * len(self.spans))
        slices = self.slices(u, 24)
        points = tuple(axis.ravel() for axis in slices.points)
        weighted = sampled(function, points[0].shape, *points) * (weights[:, None] * slices.weights).ravel()
        return self.values(Shapes(process, np.eye(process.size)), points) @ weighted

    def line_canvas(self, name: str, x: Array, diffusivity: Array | None = None) -> Canvas:
        """The canvas of a medium whose parameter u is its one coordinate."""
        frequencies, weights, _ = self.slices(x, 1)
        density = weights[:, 0]

        def paint(shapes: Shapes) -> Array:
            return self.values(shapes, (x,)) * (density / density.max())

        return Canvas(name, (x,), frequencies, paint, density, diffusivity)

    def atoms(self, phase: float, degree: int, shapes: Shapes | None) -> Iterator[Atoms]:
        for level, counts in enumerate(self.rules(phase, degree)):
            across = min(64, 12 + 6 * level + (2 * degree if shapes else 0))
            yield self._atoms(counts, across, shapes) if shapes else self._plain_atoms(counts, across)

    @remembered(16)
    def _plain_atoms(self, counts: tuple[int, ...], across: int) -> Atoms:
        return self._atoms(counts, across, None)

    def _atoms(self, counts: tuple[int, ...], across: int, shapes: Shapes | None) -> Atoms:
        u, weights = self.rule(counts)
        frequencies, factors = self.sample(u, shapes, across)
        rows = (factors * np.sqrt(weights)[:, None, None]).reshape(-1, factors.shape[2]).T
        return normalised_atoms(np.repeat(frequencies, factors.shape[1]), rows)


def normalised_atoms(frequencies: Array, rows: Array) -> Atoms:
    """Restore the orthonormal rows and the zero mean that a quadrature gives only nearly."""
    basis, triangle = np.linalg.qr(rows.T)
    rows = (basis * np.sign(np.diag(triangle))).T
    return Atoms(frequencies - rows[0] ** 2 @ frequencies, rows)
