"""Diffusion on an interval with reflecting ends, in any field and potential."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from escengine._arrays import Array
from escengine._dynamics.process import DenseProcess, Process, eigenbasis
from escengine._media.continuum import Continuum, Slices
from escengine._media.elements import Mesh, subdivide
from escengine._media.medium import Canvas, Demand, Shapes
from escengine._memo import remembered
from escengine._quadrature import panel_rule

Profile = Callable[[Array], Array]

_MOST_NODES = 1500
_ELEMENT_PHASE = 120.0


class _LineProcess(DenseProcess):
    def __init__(self, line: "Line", mesh: Mesh) -> None:
        density = line.density(mesh.points)
        mass = mesh.lump(density)
        gradient = mesh.gradient(density * line.diffusivity(mesh.points)) / np.sqrt(mass)
        roots = np.sqrt(mass / mass.sum())
        rates, basis = eigenbasis(gradient, roots)
        nodal = basis.T / roots
        # Element by element from here on, so that a node on a step of the field has both its values.
        shares, frequencies = np.sqrt(mesh.weights * density / mass.sum()), line.frequency(mesh.points)
        jumps = _jump_modes(shares, frequencies)
        rows = np.vstack([nodal[:, mesh.index.ravel()] * shares.ravel(), jumps])
        frequencies = frequencies.ravel() - shares.ravel() ** 2 @ frequencies.ravel()
        super().__init__(np.diag(np.append(rates, [1e5 * rates[-1]] * len(jumps))), rows * frequencies @ rows.T)
        self.mesh, self.nodal_modes = mesh, np.vstack([nodal, np.zeros((len(jumps), mesh.size))])


def _jump_modes(shares: Array, frequencies: Array) -> Array:
    """A function that jumps at each step of the field. It relaxes at once, but Ω needs it to be exact."""
    steps = np.flatnonzero(np.abs(frequencies[1:, 0] - frequencies[:-1, -1]) > 1e-6 * np.ptp(frequencies))
    modes, rows = np.zeros((len(steps), *shares.shape)), np.arange(len(steps))
    lengths = np.hypot(shares[steps, -1], shares[steps + 1, 0])
    modes[rows, steps, -1], modes[rows, steps + 1, 0] = shares[steps + 1, 0] / lengths, -shares[steps, -1] / lengths
    return modes.reshape(len(steps), shares.size)


class Line(Continuum):
    def __init__(self, edges: Array, frequency: Profile, diffusivity: Profile, potential: Profile) -> None:
        """The three profiles must be smooth between neighbouring edges."""
        self.edges, self.diffusivity = edges, diffusivity
        self._field, self._potential = frequency, potential
        x, weights = panel_rule(edges[:-1], edges[1:], 48)
        self._lowest = float(potential(x).min())
        weights = weights * np.exp(self._lowest - potential(x))
        self._total = float(weights.sum())
        field = frequency(x)
        mean = float((weights * field).sum() / self._total)
        self.mean_frequency = mean if abs(mean) > 1e-14 * np.abs(field).max() else 0.0
        self._steepness = diffusivity(x).min(axis=1) * (self.spans / np.diff(edges)) ** 2

    def frequency(self, x: Array) -> Array:
        return self._field(x) - self.mean_frequency

    def density(self, x: Array) -> Array:
        return np.exp(self._lowest - self._potential(x)) / self._total

    def processes(self, demand: Demand) -> Iterator[Process]:
        phases = self.spans * demand.windings(self._steepness)
        if self.walls and phases.sum() > 1.3 * _MOST_NODES:
            return  # free diffusion describes this better
        phases *= min(1.0, 0.9 * _MOST_NODES / max(phases.sum(), 1.0))
        parts = np.maximum(1, np.ceil(phases / _ELEMENT_PHASE)).astype(int)
        least = 8 if parts.sum() < 4 else 5
        degree = least + 2 * math.ceil(float((phases / parts).max()) / 4)
        while degree * parts.sum() <= _MOST_NODES and degree <= 400:
            yield self._process(tuple(parts), degree)
            degree += 2 * math.ceil(degree / 8)

    @remembered(12)
    def _process(self, parts: tuple[int, ...], degree: int) -> Process:
        return _LineProcess(self, Mesh(subdivide(self.edges, parts), degree))

    def canvas(self) -> Canvas:
        low, high = self.edges[[0, -1]]
        x = np.linspace(low + 1e-9 * (high - low), high - 1e-9 * (high - low), 400)
        return self.line_canvas("x", x, self.diffusivity(x))

    def slices(self, u: Array, across: int) -> Slices:
        return Slices(self.frequency(u), self.density(u)[:, None], (u[:, None],))

    def values(self, shapes: Shapes, points: tuple[Array, ...]) -> Array:
        process = shapes.process
        assert isinstance(process, _LineProcess)
        return process.mesh.interpolate(shapes.vectors @ process.nodal_modes, points[0])
