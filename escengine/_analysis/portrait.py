"""Pictures of a model: its field, its frequency distribution and its local magnetisation."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from escengine._analysis.case import Case
from escengine._arrays import Array
from escengine._dynamics.base import Estimate, refine
from escengine._dynamics.markov import Markov
from escengine._dynamics.process import Scaled
from escengine._media.medium import Canvas, Shapes

PICTURE_TOLERANCE = 3e-3
_FRAMES = 41
_BINS = 81


class Movie(NamedTuple):
    times: Array
    #: The complex magnetisation on the canvas, for each time.
    frames: Array
    error: float


def histogram(case: Case) -> tuple[Array, Array, bool]:
    """Frequencies and their density or, if the flag says that they are sharp, their populations."""
    frequencies, weights = case.system.medium.distribution()
    frequencies = frequencies * case.system.strength
    if len(frequencies) <= 200 or not np.ptp(frequencies):
        distinct, places = np.unique(frequencies, return_inverse=True)
        return distinct, np.bincount(places, weights), True
    order = np.argsort(frequencies)
    frequencies, cumulative = frequencies[order], np.cumsum(weights[order]) - weights[order] / 2
    low, high = np.interp([1e-3, 1 - 1e-3], cumulative, frequencies)
    margin = 0.08 * (high - low) or 0.1 * np.ptp(frequencies)
    edges = np.linspace(low - margin, high + margin, _BINS + 1)
    return (edges[1:] + edges[:-1]) / 2, np.diff(np.interp(edges, frequencies, cumulative)) / np.diff(edges), False


def magnetisation(case: Case, canvas: Canvas) -> Movie:
    """The exact m(x, t) during the FID. Raises `Unavailable` past the size limit."""
    system = case.system
    times = np.linspace(0.0, float(case.fid_times.max()), _FRAMES)

    def estimates() -> Iterator[Estimate]:
        for process in system.medium.processes(system.demand(times[-1])):
            markov = Markov(Scaled(process, system.rate, system.strength))
            yield markov.frames(times, lambda rows: canvas.paint(Shapes(process, rows)), PICTURE_TOLERANCE)  # noqa: B023

    def distance(first: Array, second: Array) -> float:
        return float(np.nan_to_num(np.abs(first - second)).max())

    best = next(estimates()) if system.medium.discrete else refine(estimates(), distance, PICTURE_TOLERANCE)
    frames = best.value * np.exp(-case.intrinsic_rate * times)[:, None]
    return Movie(times, frames.reshape(len(times), *canvas.field.shape), best.error)
