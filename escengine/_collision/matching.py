"""Solves the self-consistency equations for the rates in an arbitrary base."""

import numpy as np

from escengine._arrays import EPSILON, Array, norm
from escengine._cancel import checkpoint
from escengine._collision.eigenbase import Subspaces, even_cumulants
from escengine._dynamics.process import Process
from escengine._errors import Unavailable

#: A root counts only if condition number × residual is below this.
_TRUST = 1e-6
_OTHER_STARTS = (0.5, 0.25, 2.0, 0.1, 8.0)


def matched_rates(process: Process, spaces: Subspaces, start: Array) -> tuple[Array, float]:
    """Positive rates that reproduce ĉ₂ … ĉ₂ₙ₊₂, and a bound on their relative error."""
    targets = even_cumulants(process, len(start) - 1)
    if not (targets > 0).all():
        raise Unavailable("a quasi-cumulant to be matched is not positive, so no positive rates exist")
    starts = [start, spaces.rates, *(np.append(start[:-1], start[-1] * k) for k in _OTHER_STARTS)]
    if len(start) <= 4:  # a root may also lie far from ESC′, with its rates out of order
        starts += list(start * 10 ** np.random.default_rng(0).uniform(-2.0, 1.0, (12, len(start))))
    least_doubt = np.inf
    for rates in starts:
        times, residual, condition = _newton(process, spaces, targets, 1 / rates)
        doubt = condition * max(residual, EPSILON)
        if doubt < _TRUST:
            return 1 / times, doubt / 4
        if residual < 1e-9:
            least_doubt = min(least_doubt, doubt)
    if np.isfinite(least_doubt):
        raise Unavailable(
            "its equations are too ill-conditioned to determine the rates "
            f"(condition number × residual is {least_doubt:.0e}, above {_TRUST:.0e})"
        )
    raise Unavailable("no positive rates that satisfy its equations were found")


def _newton(process: Process, spaces: Subspaces, targets: Array, times: Array) -> tuple[Array, float, float]:
    """Newton's method in the logarithms of the times 1/λ, which keeps them positive."""
    best = (times, np.inf, np.inf)
    for _ in range(80):
        checkpoint()
        values, slopes = _cumulants(process, spaces, times)
        if not (values > 0).all() or not np.isfinite(slopes).all():
            break
        residuals, jacobian = np.log(values / targets), slopes * times / values[:, None]
        residual = float(np.abs(residuals).max())
        if residual < best[1]:
            best = (times, residual, float(np.linalg.cond(jacobian)))
        elif best[1] < 1e-13 or np.ptp(np.log(times)) > 30:
            break
        step = np.linalg.lstsq(jacobian, -residuals, rcond=1e-15)[0]
        # The valley is long and curved, so a line search on the residual would crawl.
        times = times * np.exp(step * min(1.0, 0.5 / max(norm(step), 1e-300)))
    return best


def _cumulants(process: Process, spaces: Subspaces, times: Array) -> tuple[Array, Array]:
    """The even quasi-cumulants of the ESC process, and their derivatives by each time."""
    order = len(times) - 1
    excess = times[spaces.groups] - times[-1]
    states = np.empty((2 * order + 1, process.size))
    state = process.equilibrium
    for k in range(len(states)):
        state = process.precess(state)
        states[k] = state = state - (process.equilibrium @ state) * process.equilibrium
        state = times[-1] * state + (excess * (spaces.vectors @ state)) @ spaces.vectors
    inside = states @ spaces.vectors.T
    outside = states - inside @ spaces.vectors
    overlaps = outside @ outside.T
    slopes = np.empty((order + 1, order + 1))
    for k in range(order + 1):
        before = np.arange(2 * k + 1)
        products = (inside[before] * inside[before[::-1]]).sum(axis=0)
        slopes[k] = np.append(np.bincount(spaces.groups, products), overlaps[before, before[::-1]].sum())
    # ĉ₂ₖ₊₂ is homogeneous of degree 2k + 1 in the times.
    return slopes @ times / (2 * np.arange(order + 1) + 1), slopes
