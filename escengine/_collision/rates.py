"""The converged base and rates of an ESC method on a medium."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from escengine._arrays import Array, relative_distance
from escengine._collision.cumulants import arnoldi, variance
from escengine._collision.eigenbase import eigenspaces, prime_rates, remainder_rate
from escengine._collision.matching import matched_rates
from escengine._collision.omega_base import omega_rates
from escengine._dynamics.base import Estimate, refine
from escengine._dynamics.process import DenseProcess, Process
from escengine._errors import Unavailable
from escengine._media.medium import Demand, Medium, Shapes
from escengine._memo import remembered
from escengine._methods import Method, subscript

_LARGEST_PROCESS = 12_000


class Collision(NamedTuple):
    """An ESC generator in the medium's own units."""

    #: λ₁ … λₙ, then λ.
    rates: Array
    #: The base functions; None stands for the polynomials in Ω.
    shapes: Shapes | None
    #: Which rate each base function has.
    groups: Array
    error: float = 0.0
    #: Whether the rates are one root of equations that may have others.
    one_of_many: bool = False


@remembered(48)
def collision_for(medium: Medium, method: Method, tolerance: float) -> Collision | str:
    """The generator, or the reason why there is none. Both are worth remembering."""
    try:
        return converged(medium, lambda process: _on_process(process, method), tolerance)
    except Unavailable as reason:
        return str(reason)


def converged(medium: Medium, build: Callable[[Process], Collision], tolerance: float) -> Collision:
    if medium.no_collision:
        raise Unavailable(medium.no_collision)
    found: list[Collision] = []

    def estimates() -> Iterator[Estimate]:
        failures: list[Unavailable] = []
        for process in medium.processes(Demand()):
            if not variance(process):
                raise Unavailable("the field is uniform, so there is nothing to approximate")
            try:
                found.append(build(process))
            except Unavailable as reason:  # a coarse process may fail where the true one does not
                failures.append(reason)
                found.clear()
                if sum(str(past)[:20] == str(reason)[:20] for past in failures) == 4:
                    break
            else:
                yield Estimate(found[-1].rates, found[-1].error)
            if process.size > _LARGEST_PROCESS:
                break
        if not found:
            raise failures[-1]

    # The curves inherit this error, so it is taken well below their tolerance.
    _, error, _ = next(estimates()) if medium.discrete else refine(estimates(), relative_distance, tolerance / 20)
    rates = found[-1].rates
    if error > 1e-3:
        raise Unavailable(f"its rates cannot be determined reliably (relative error {error:.0e})")
    if (rates <= 0).any():
        index = int(np.argmax(rates <= 0))
        name = "λ" if index == len(rates) - 1 else f"λ{subscript(index + 1)}"
        raise Unavailable(f"matching the quasi-cumulants needs a negative rate {name}")
    return found[-1]._replace(error=error)


def _on_process(process: Process, method: Method) -> Collision:
    order = method.order
    if method.base == "omega" or order == 0:
        return _in_omega_base(process, order)
    spaces = eigenspaces(process, order)
    shapes = Shapes(process, spaces.vectors)
    if method.base == "prime":
        return Collision(prime_rates(process, spaces), shapes, spaces.groups)
    polynomials = arnoldi(process.precess, process.equilibrium, order + 1).rows[1:]
    if polynomials.shape == spaces.vectors.shape:
        overlaps = np.abs((polynomials * spaces.vectors).sum(axis=1))
        if (overlaps > 1 - 1e-14).all():  # the same base, whose equations solve one by one
            return _in_omega_base(process, order)
    start = np.append(spaces.rates[:-1], remainder_rate(process, spaces) or spaces.rates[-1])
    rates, error = matched_rates(process, spaces, start)
    return Collision(rates, shapes, spaces.groups, error, one_of_many=True)


def _in_omega_base(process: Process, order: int) -> Collision:
    rates = omega_rates(process, order)
    return Collision(rates, None, np.arange(order), _rounding_error(process, order, rates))


def _rounding_error(process: Process, order: int, rates: Array) -> float:
    """Repeat the work on a slightly disturbed copy, as no finer process may exist to compare with."""
    if process.size > 300 or order == 0:
        return 0.0
    dense = process.dense
    jitter = np.random.default_rng(0).normal(size=(2, dense.size, dense.size)) * 4e-16
    frequency = dense.frequency + (jitter[0] + jitter[0].T) * np.abs(dense.frequency).max() / 2
    copy = DenseProcess(dense.damping * (1 + jitter[1]), frequency, None, dense.reversible)
    return relative_distance(rates, omega_rates(copy, order)) + dense.rounding
