"""The field's quasi-cumulants and correlation times, and the regime that they imply."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from escengine._arrays import Array, relative_distance
from escengine._collision.cumulants import initial_cumulants, integrated_cumulants
from escengine._dynamics.base import Estimate, refine
from escengine._errors import Unavailable
from escengine._media.medium import Demand, Medium
from escengine._memo import remembered
from escengine._system import System

_LARGEST_PROCESS = 12_000


class Statistics(NamedTuple):
    """Arrays run over the orders m = 2, 3, 4, …"""

    #: cₘ(0, …, 0)
    initial: Array
    #: ĉₘ(0, …, 0)
    integrated: Array
    #: τₘ, or NaN where it is undefined.
    times: Array
    error: float = 0.0

    @property
    def dephasing(self) -> float:
        """τ₂·⟨Δω²⟩^½, the phase gathered in one correlation time."""
        return float(self.times[0] * math.sqrt(self.initial[0]))


def regime(dephasing: float) -> str:
    if math.isnan(dephasing):
        return "undefined"
    return "narrowed" if dephasing < 0.3 else "static" if dephasing > 3 else "intermediate"


def statistics(system: System, highest: int, tolerance: float) -> Statistics:
    initial, integrated, times, error = _in_own_units(system.medium, highest, tolerance)
    orders = np.arange(2, highest + 1)
    with np.errstate(all="ignore"):
        integrated = integrated * system.rate * (system.strength / system.rate) ** orders
        return Statistics(initial * system.strength**orders, integrated, times / system.rate, error)


@remembered(8)
def _in_own_units(medium: Medium, highest: int, tolerance: float) -> Statistics:
    def estimates() -> Iterator[Estimate]:
        for process in medium.processes(Demand()):
            try:
                integrated = [float(value) for value in integrated_cumulants(process, highest)]
            except Unavailable:
                integrated = [math.nan] * (highest - 1)
            with np.errstate(all="ignore"):
                yield Estimate(np.array([initial_cumulants(process, highest), integrated]), 0.0)
            if process.size > _LARGEST_PROCESS:
                return

    def distance(first: Array, second: Array) -> float:
        return relative_distance(_without_noise(first)[:, ::2], _without_noise(second)[:, ::2])

    best = next(estimates()) if medium.discrete else refine(estimates(), distance, tolerance / 10)
    initial, integrated = _without_noise(best.value)
    with np.errstate(all="ignore"):
        ratios = np.where(initial == 0, np.nan, integrated / initial)
        times = np.sign(ratios) * np.abs(ratios) ** (1 / np.arange(1, highest))
    return Statistics(initial, integrated, times, best.error)


def _without_noise(cumulants: Array) -> Array:
    """Zero what vanishes by symmetry, and would otherwise show as rounding."""
    variance = cumulants[0, 0]
    if not variance:
        return cumulants
    orders = np.arange(2, cumulants.shape[1] + 2)
    with np.errstate(all="ignore"):
        sizes = np.abs(cumulants)
        between = np.sqrt(sizes[:, :-2] * sizes[:, 2:])
        cleaned = cumulants.copy()
        cleaned[:, 1:-1:2][sizes[:, 1:-1:2] < 1e-9 * between[:, ::2]] = 0.0
        cleaned[0, sizes[0] < 1e-13 * variance ** (orders / 2)] = 0.0
    return cleaned
