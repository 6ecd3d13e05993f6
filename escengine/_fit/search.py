"""Finds the best minimum from several starts."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from escengine._arrays import Array
from escengine._fit.problem import Problem

_CANDIDATES_PER_START = 8
_MOST_ITERATIONS = 150
#: The longest step, as a change in a logarithm. Far trials can be slow to solve, and seldom help.
_LONGEST_STEP = 1.5


class Trial(NamedTuple):
    cost: float
    inner: Array
    #: Whether the descent ended by converging.
    settled: bool = False


def descend(problem: Problem, inner: Array, precision: float) -> Iterator[Trial]:
    """Levenberg-Marquardt within bounds, yielding each improvement.

    SciPy's solver cannot be paused to show progress, and takes steps of any length.
    """
    low, high = problem.bounds
    residuals, damping = problem.residuals(inner), 1e-3
    cost = float(residuals @ residuals)
    yield Trial(cost, inner, not len(inner))
    for _ in range(_MOST_ITERATIONS if len(inner) else 0):
        jacobian = problem.jacobian(inner)
        slope = jacobian.T @ residuals
        free = ~(((inner <= low) & (slope > 0)) | ((inner >= high) & (slope < 0)))
        curvature = jacobian[:, free].T @ jacobian[:, free]
        sizes = np.maximum(np.diag(curvature), 1e-9 * np.diag(curvature).max(initial=0.0) + 1e-300)
        gain, step = 0.0, np.zeros(len(inner))
        while damping < 1e9 and not gain > 0:
            step[free] = -np.linalg.solve(curvature + damping * np.diag(sizes), slope[free])
            reach = np.array(
                [1.0 if u.logarithmic else 1 + abs(v) for u, v in zip(problem.unknowns, inner, strict=True)]
            )
            trial = np.clip(inner + np.clip(step, -_LONGEST_STEP * reach, _LONGEST_STEP * reach), low, high)
            if np.abs(trial - inner).max() < 1e-10:
                break
            found = problem.residuals(trial)
            gain = cost - float(found @ found)
            damping = max(damping / 6, 1e-12) if gain > 0 else max(damping * 5, 1e-6)
        if gain > 0:
            inner, residuals, cost = trial, found, float(found @ found)
        settled = not gain > 0 or (gain <= precision * cost and damping < 1e-2)
        yield Trial(cost, inner, settled)
        if settled:
            return


def search(problem: Problem, starts: int) -> Iterator[tuple[Trial, float]]:
    """Yield the best trial so far, and the share of the work that is done."""
    best, origin = Trial(np.inf, np.empty(0)), np.zeros(len(problem.unknowns))
    others: list[Array] = []
    for number in range(starts if problem.unknowns else 1):
        if number == 1:
            others = _promising(problem, starts - 1)
        for trial in descend(problem, others[number - 1] if number else origin, 1e-4):
            best = trial if trial.cost < best.cost * (1 - 1e-6 * bool(number)) else best
            yield best, number / (starts + 1)
    for best in descend(problem, best.inner, 1e-11 if problem.sharp else 1e-8):  # noqa: B020
        yield best, starts / (starts + 1)


def _promising(problem: Problem, count: int) -> list[Array]:
    """The best of a Latin hypercube over the usual ranges. A parameter's copies start alike."""
    random, total = np.random.default_rng(0), count * _CANDIDATES_PER_START
    shares = {name: (random.permutation(total) + 0.5) / total for name in problem.study._fit.roles}
    candidates = np.zeros((total, len(problem.unknowns)))
    for k, unknown in enumerate(problem.unknowns):
        if unknown.name != "intrinsic_rate" or len(shares) == 1:  # this one has no false minima
            low, high = map(unknown.inner, unknown.usual)
            candidates[:, k] = low + (high - low) * shares[unknown.name]
    costs = [float((problem.residuals(candidate) ** 2).sum()) for candidate in candidates]
    return list(candidates[np.argsort(costs, kind="stable")[:count]])
