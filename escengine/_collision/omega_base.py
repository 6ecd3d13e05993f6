"""The rates of ESC in the base of polynomials in Ω."""

from decimal import Decimal, localcontext

import numpy as np

from escengine._arrays import Array
from escengine._collision.cumulants import PRECISION, arnoldi, extended, integrated_cumulants, restore_parity
from escengine._dynamics.process import Process
from escengine._errors import Unavailable


def omega_rates(process: Process, order: int) -> Array:
    """λ₁ … λₙ and λ. They may be negative.

    In this base Ω is tridiagonal and ĉ₂ₖ is a sum over paths of 2k steps. Just one path reaches
    level k, so ĉ₂ₖ is affine in 1/λₖ and free of later rates.
    """
    jacobi = arnoldi(process.precess, process.equilibrium, order + 2).matrix
    if len(jacobi) < order + 2:
        raise Unavailable(
            f"the field has only {len(jacobi)} distinct frequencies, so the Ω-base ends at order {len(jacobi) - 2}"
        )
    restore_parity(jacobi)
    targets = integrated_cumulants(process, 2 * order + 2)[::2]
    links = np.diag(jacobi, -1)
    with localcontext(PRECISION):
        first, links = Decimal(links[0]), extended(links[1:])
        diagonal = extended(np.diag(jacobi)[1:])
        times = extended(np.zeros(order + 1))
        summit = first**2
        for k, target in enumerate(targets):
            known = _path_sum(first, diagonal[: k + 1], links[:k], times[: k + 1])
            times[k] = (target - known) / summit
            if abs(target - known) <= abs(target) * Decimal("1e-100"):
                raise Unavailable(f"its rate number {k + 1} is infinite, or lost in rounding")
            if k < order:
                summit *= (links[k] * times[k]) ** 2
        return np.array([float(1 / time) for time in times])


def _path_sum(first: Decimal, diagonal: Array, links: Array, times: Array) -> Decimal:
    """ĉ₂ₖ of the process with k levels that relax in `times`."""
    state = extended(np.zeros(len(times)))
    state[0] = first
    for _ in range(len(times) - 1):
        relaxed = times * state
        state = diagonal * relaxed
        state[1:] += links * relaxed[:-1]
        state[:-1] += links * relaxed[1:]
    return Decimal((state * times * state).sum())
