"""The paper's Laplace form of ESC, in the subspace of the equilibrium and the base functions."""

import numpy as np

from escengine._arrays import Array
from escengine._collision.transform import StaticTransform
from escengine._quadrature import integrate


class LaplaceForm:
    """Û(s) = (1 − Û₀(s + λ)Λ)⁻¹ Û₀(s + λ). It cancels when λ is far above the field's spread."""

    def __init__(
        self, transform: StaticTransform, strength: float, rates: Array, rest: float, tolerance: float
    ) -> None:
        """`rates` has one entry for each function, starting with 0, and `rest` is λ."""
        self._transform, self._strength = transform, strength
        self._excess, self._rest, self._tolerance = rest - rates, rest, tolerance
        self.error = 0.0

    def propagator(self, points: Array) -> Array:
        z = (points + self._rest) / abs(self._strength)
        static = self._transform(z) if self._strength > 0 else self._transform(z.conj()).conj()
        static /= abs(self._strength)
        return np.linalg.solve(np.eye(len(self._excess)) - static * self._excess, static)

    def laplace(self, points: Array) -> Array:
        return self.propagator(points)[:, 0, 0]

    def mean_times(self, intrinsic_rate: float) -> Array:
        corners = np.sort(self._strength * self._transform.corners)
        low, span = corners[0], corners[-1] - corners[0]

        def power(v: Array) -> Array:
            # [0, 1] covers the spectrum, and a unit to either side covers the rest of the axis.
            inside = np.clip(v, 0.0, 1.0)
            stretch = 1 / (1 - np.abs(v - inside))
            offsets = low + span * (inside + (v - inside) * stretch)
            column = self.propagator(intrinsic_rate + 1j * offsets)[:, :, 0]
            return np.abs(column) ** 2 * (span * stretch**2 / (2 * np.pi))[:, None]

        marks = (np.append(corners[:: 1 + len(corners) // 48], [corners[-1], 0.0]) - low) / span
        edges = np.unique(np.append(marks, [-1.0, -0.25, 1.25, 2.0]).round(14))
        transit, self.error = integrate(power, edges, self._tolerance / 2, rounds=60)
        t2 = (1 + 2 * self._excess @ transit) / (self._rest + intrinsic_rate)
        return np.concatenate([self.laplace(np.array([intrinsic_rate + 0j])).real, [t2], transit])
