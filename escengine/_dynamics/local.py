"""Free diffusion in the local gradient: the limit in which spins move far less than the medium's size."""

from typing import NamedTuple

import numpy as np

from escengine._arrays import Array
from escengine._cancel import checkpoint
from escengine._dynamics.sequences import Waveform


class LocalField(NamedTuple):
    """A quadrature of a medium, and what its walls are like."""

    weights: Array
    frequencies: Array
    #: |∇ω|²
    gradients: Array
    #: One over the squared length on which the gradient changes.
    curvatures: Array
    #: For each wall, its area per unit volume and |∇ω|² there.
    walls: tuple[tuple[float, float], ...]


class Encoding(NamedTuple):
    """What a waveform has done by each of its read-outs."""

    #: ∫ gain dt
    area: Array
    #: ∫ area² dt, the b-value for a unit gradient.
    weighting: Array
    time: Array


def encoding(waveform: Waveform) -> Encoding:
    durations, gains, readout = waveform
    ends = np.cumsum(gains * durations, axis=1)
    starts = ends - gains * durations
    weighting = np.cumsum(durations * (starts**2 + starts * ends + ends**2) / 3, axis=1)
    return Encoding(ends[readout], weighting[readout], np.cumsum(durations, axis=1)[readout])


def local_change(field: LocalField, code: Encoding, rate: float, strength: float) -> tuple[Array, Array]:
    """The signal less 1, and an estimate of its error from the walls and from the gradient's curvature."""
    areas, weightings = strength * code.area.ravel(), rate * strength**2 * code.weighting.ravel()
    spreads = rate * code.time.ravel()
    change, error = np.empty(len(areas), complex), np.empty(len(areas))
    for some in np.array_split(np.arange(len(areas)), 1 + len(areas) * len(field.weights) // 300_000):
        checkpoint()
        damping = np.outer(weightings[some], field.gradients)
        exponents = 1j * np.outer(areas[some], field.frequencies) - damping if areas[some].any() else -damping
        change[some] = np.expm1(exponents) @ field.weights
        if rate:
            error[some] = (damping * np.exp(-damping / 2)) @ (field.weights * field.curvatures)
    error = 10 * spreads * error if rate else np.zeros(len(areas))
    for area, gradient in field.walls:
        # Spins within a diffusion length of a wall dephase less than free ones, until they too have gone.
        damping = weightings * gradient
        stuck = np.minimum(1.0, damping + np.abs(areas) * np.sqrt(gradient * spreads))
        error += area * np.sqrt(spreads) * stuck * np.exp(-0.5 * np.cbrt(damping))
    return change.reshape(code.area.shape), error.reshape(code.area.shape)
