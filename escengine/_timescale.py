"""How long a decay lasts, and the times that show it."""

import math
from typing import NamedTuple

import numpy as np

from escengine._arrays import Array
from escengine._dynamics.base import Dynamics
from escengine._dynamics.sequences import Decay
from escengine._errors import Unavailable
from escengine._statistics import Statistics

_POINTS = 201
_FADED = 0.04
_ROUND_NUMBERS = np.array([1, 1.5, 2, 3, 4, 6, 8, 10])


class Lifetimes(NamedTuple):
    fid: float
    echo: float


def guess_lifetimes(field: Statistics, intrinsic_rate: float) -> Lifetimes:
    """The 1/e times that the field's statistics suggest, roughly."""
    variance, correlation_time = float(field.initial[0]), float(field.times[0])
    if not variance > 1e-100:
        return Lifetimes(*[1 / intrinsic_rate if intrinsic_rate else 1.0] * 2)
    # Rare strong shifts swell the variance, but dephase only the few spins that have them.
    static = math.sqrt(max(2.0, field.initial[2] / variance**2) / variance)
    times = (static, 10 * static)
    if correlation_time > 0:
        narrowed = 1 / (variance * correlation_time)
        times = (narrowed + static, narrowed + max(static, (12 * correlation_time / variance) ** (1 / 3)))
    return Lifetimes(*(1 / (1 / time + intrinsic_rate) for time in times))


def automatic_times(dynamics: Dynamics | None, guess: Lifetimes, intrinsic_rate: float) -> tuple[Array, float]:
    """Times that show both decays, and the span of the FID. `dynamics` corrects the guess."""
    if guess.echo < 3 * guess.fid:
        spans = _spans(dynamics, guess.echo, intrinsic_rate, row=1)
    else:
        fid_span = _spans(dynamics, guess.fid, intrinsic_rate, row=0)[0]
        spans = [fid_span, _spans(dynamics, guess.echo, intrinsic_rate, row=1)[1]]
    times = np.linspace(0.0, spans[1], _POINTS)
    if spans[0] > spans[1] / 3:
        return times, spans[1]
    return np.append(np.linspace(0.0, spans[0], _POINTS), times[times > spans[0] * 1.001]), spans[0]


def _spans(dynamics: Dynamics | None, guess: float, intrinsic_rate: float, row: int) -> list[float]:
    """When each signal has faded, looking ever further until the one in `row` has."""
    end = 4 * guess
    ends = np.array([end, end])
    for _ in range(0 if dynamics is None else 12 if row else 3):
        assert dynamics is not None
        times = np.linspace(0.0, end, 33)
        try:
            probe = dynamics.measure(Decay(times), 1e-2)
        except Unavailable:
            break
        sizes = np.abs(probe.value) * np.exp(-intrinsic_rate * times)
        ends = np.array([times[min(32, 1 + np.flatnonzero(size > _FADED).max(initial=0))] for size in sizes])
        if sizes[row, -1] <= _FADED or sizes[row, -1] == 1.0 or probe.error > 0.1:
            break
        end *= 4
    return [_rounded_up(float(value)) for value in ends]


def _rounded_up(value: float) -> float:
    """A round number, so that the axis holds still while a slider moves a little."""
    decade = 10.0 ** math.floor(math.log10(value))
    return float(decade * _ROUND_NUMBERS[min(7, int(np.searchsorted(_ROUND_NUMBERS, value / decade)))])
