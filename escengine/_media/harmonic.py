"""The Ornstein-Uhlenbeck process of unit variance and unit rate, in Hermite functions."""

from collections.abc import Iterator

import numpy as np

from escengine._arrays import Array
from escengine._dynamics.process import DenseProcess, Process
from escengine._media.continuum import Continuum, Slices, normalised_atoms
from escengine._media.medium import Atoms, Canvas, Demand, Shapes
from escengine._memo import remembered

_SIZES = (24, 48, 72, 108, 160, 240, 360, 540)
_MOST_ATOMS = 12_000


class Harmonic(Continuum):
    # The weight beyond 14 is below rounding even against the square of the 20th Hermite function.
    edges = np.array([-14.0, -7.0, 0.0, 7.0, 14.0])

    def processes(self, demand: Demand) -> Iterator[Process]:
        return map(self._process, _SIZES)

    @remembered(4)
    def _process(self, size: int) -> Process:
        ladder = np.diag(np.sqrt(np.arange(1, size)), 1)
        return DenseProcess(np.diag(np.arange(size, dtype=float)), ladder + ladder.T)

    def atoms(self, phase: float, degree: int, shapes: Shapes | None) -> Iterator[Atoms]:
        # Under a Gaussian weight the trapezoidal rule needs far fewer nodes than Gauss's.
        reach = 4.6 + 1.8 * degree**0.5
        count = min(_MOST_ATOMS / 2, reach * (phase + reach) / np.pi)
        while count <= _MOST_ATOMS:
            frequencies = np.linspace(-reach, reach, 2 * int(count / 2) + 3)
            rows = self.sample(frequencies, shapes, 1)[1][:, 0].T
            yield normalised_atoms(frequencies, rows)
            reach, count = reach + 0.6, 1.25 * count + 6

    def canvas(self) -> Canvas:
        return self.line_canvas("ω/σ", np.linspace(-4.0, 4.0, 400))

    def slices(self, u: Array, across: int) -> Slices:
        return Slices(u, np.exp(-(u[:, None] ** 2) / 2) / np.sqrt(2 * np.pi), (u[:, None],))

    def values(self, shapes: Shapes, points: tuple[Array, ...]) -> Array:
        used = 1 + int(np.flatnonzero(shapes.vectors.any(axis=0)).max())
        functions = [np.ones_like(points[0]), points[0]]
        for k in range(1, used):
            functions.append((points[0] * functions[k] - k**0.5 * functions[k - 1]) / (k + 1) ** 0.5)
        return shapes.vectors[:, :used] @ np.array(functions[:used])
