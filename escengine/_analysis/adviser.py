"""Finds the simplest ESC method that is accurate enough, and solves in a user's own base."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from escengine._analysis.case import Case
from escengine._arrays import norm, orthogonalise
from escengine._collision.eigenbase import Subspaces, remainder_rate
from escengine._collision.matching import matched_rates
from escengine._collision.rates import Collision, converged
from escengine._dynamics.process import Process
from escengine._errors import InputError, Unavailable
from escengine._media.medium import Shapes
from escengine._methods import HIGHEST_ORDER, Method, parse_method
from escengine._output.solution import curve_distance
from escengine._results import MethodResult
from escengine._solve import solve_at
from escengine._solver import Solver
from escengine._study.study import Study
from escengine._threads import one_blas_thread

_ADVISED_ORDERS = 10


@dataclass(frozen=True, eq=False, kw_only=True)
class Advice:
    #: The simplest method that meets the accuracy, or None if none does.
    method: str | None
    message: str
    #: Each tried method's distance from exact: absolute on curves, relative on mean times.
    errors: Mapping[str, float]
    unavailable: Mapping[str, str]


def advise(study: Study, accuracy: float) -> Advice:
    """The lowest order, and its base, whose curves and mean times are within `accuracy` of exact."""
    with one_blas_thread():
        *_, last = advice_steps(study, accuracy)
    return last


def advice_steps(study: Study, accuracy: float) -> Iterator[Advice]:
    if not isinstance(accuracy, int | float) or not 1e-9 <= accuracy < 1:
        raise InputError("must be a fraction from 1e-9 to below 1", "accuracy")
    tolerance = min(study._settings.tolerance, accuracy / 100)
    settings = replace(study._settings.without_sequences(), tolerance=tolerance)
    reference = solve_at(study, study._values, replace(settings, methods=(parse_method("exact"),)))
    exact = reference.methods["exact"]
    errors: dict[str, float] = {}
    unavailable: dict[str, str] = {}

    def advice(method: str | None, message: str) -> Advice:
        return Advice(method=method, message=message, errors=dict(errors), unavailable=dict(unavailable))

    if exact.unavailable or exact.error_estimate > accuracy / 3:
        yield advice(None, "No advice: the exact result itself is not known to that accuracy.")
        return
    for order in range(_ADVISED_ORDERS + 1):
        names = [f"esc{order}{base}" for base in ("", "-prime", "-eigen")[: 3 if order else 1]]
        for name in names:
            # The eigenbase only gets worse conditioned, and is the slowest to fail.
            if name.endswith("eigen") and sum(other.endswith("eigen") for other in unavailable) >= 2:
                continue
            trial = replace(settings, methods=(parse_method(name),), times=reference.times)
            result = solve_at(study, study._values, trial).methods[name]
            if result.unavailable:
                unavailable[name] = result.unavailable
            else:
                errors[name] = _distance(result, exact) + result.error_estimate
            yield advice(None, f"Trying order {order}…")
        best = min(names, key=lambda name: errors.get(name, math.inf))
        if errors.get(best, math.inf) <= accuracy:
            yield advice(
                best,
                f"{parse_method(best).label} is the simplest that meets it: its error is {100 * errors[best]:.2g} %.",
            )
            return
    message = f"No ESC method up to order {_ADVISED_ORDERS} meets it; use the exact method."
    if errors:
        nearest = min(errors, key=errors.__getitem__)
        message += f" The nearest is {parse_method(nearest).label}, at {100 * errors[nearest]:.2g} %."
    yield advice(None, message)


def _distance(result: MethodResult, exact: MethodResult) -> float:
    pairs = [(result.t2_star_mean, exact.t2_star_mean), (result.t2_mean, exact.t2_mean)]
    gaps = [abs(value / true - 1) for value, true in pairs if value is not None and true and value != true]
    return float(np.nan_to_num([curve_distance(result, exact) or 0.0, *gaps], nan=math.inf, posinf=math.inf).max())


def solve_in_basis(study: Study, functions: Sequence[Any]) -> MethodResult:
    """ESC in a base of your own, at the study's times. The functions are orthonormalised in order.

    Each is a callable of the model's coordinates or, for sites and maps, an array of values.
    """
    if not 1 <= len(functions) <= HIGHEST_ORDER:
        raise InputError(f"give from 1 to {HIGHEST_ORDER} functions", "functions")
    with one_blas_thread():
        case = Case(study)
        system = case.system

        def build(process: Process) -> Collision:
            rows = process.equilibrium[None, :]
            for number, function in enumerate(functions, 1):
                vector = system.medium.expand(process, function)
                rest, _ = orthogonalise(vector, rows)
                if not norm(rest) > 1e-9 * norm(vector):
                    raise InputError(
                        f"number {number} is constant, not finite, or made of those before it", "functions"
                    )
                rows = np.vstack([rows, rest / norm(rest)])
            guesses = [1 / float(row @ process.green(row)) for row in rows[1:]]
            spaces = Subspaces(rows[1:], np.arange(len(functions)), np.array([*guesses, 3 * max(guesses)]))
            start = np.append(guesses, remainder_rate(process, spaces) or spaces.rates[-1])
            rates, error = matched_rates(process, spaces, start)
            return Collision(rates, Shapes(process, spaces.vectors), spaces.groups, error, one_of_many=True)

        try:
            case.dynamics("esc0")  # where this does not exist, no base helps
            collision = converged(system.medium, build, case.tolerance)
            solver = Solver(system, Method("own"), case.intrinsic_rate, case.tolerance, collision)
            solver.curves(case.solution.times)
        except Unavailable as reason:
            return MethodResult(unavailable=str(reason))
        for _ in solver.further_steps(study._settings, case.lifetimes.echo):
            pass
        return solver.result
