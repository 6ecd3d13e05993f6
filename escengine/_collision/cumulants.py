"""Quasi-cumulants of a process, integrated over all their times.

ĉₘ = ⟨0|Ω(GΩ)ᵐ⁻¹|0⟩, with G the inverse of −R off the equilibrium. As plain moments they lose two
digits for each order of ESC. So the process is first reduced, stably, to a small Hessenberg matrix,
and the moments are taken from that in extended precision.
"""

from collections.abc import Callable
from decimal import Context, Decimal, localcontext
from typing import NamedTuple

import numpy as np

from escengine._arrays import Array, norm, orthogonalise
from escengine._cancel import checkpoint
from escengine._dynamics.process import Process
from escengine._memo import remembered

PRECISION = Context(prec=120)
_BREAKDOWN = 1e-10
_ASYMMETRY = 1e-9


class Chain(NamedTuple):
    """An operator's Krylov basis, as rows, and its matrix in that basis."""

    rows: Array
    matrix: Array


def arnoldi(apply: Callable[[Array], Array], start: Array, steps: int, close: bool = True) -> Chain:
    """At most `steps` vectors; fewer if they span an invariant space.

    Without `close` the last column is left at zero, which saves one application.
    """
    rows, matrix = np.zeros((steps, len(start))), np.zeros((steps, steps))
    rows[0] = start / norm(start)
    for k in range(steps if close else steps - 1):
        checkpoint()
        image = apply(rows[k])
        rest, matrix[: k + 1, k] = orthogonalise(image, rows[: k + 1])
        if k + 1 == steps or norm(rest) <= _BREAKDOWN * max(norm(image), np.abs(matrix).max()):
            return Chain(rows[: k + 1], matrix[: k + 1, : k + 1])
        matrix[k + 1, k] = norm(rest)
        rows[k + 1] = rest / matrix[k + 1, k]
    return Chain(rows, matrix)


def restore_parity(matrix: Array) -> bool:
    """If the chain alternates between even and odd functions up to rounding, make that exact.

    High orders magnify even the square of such rounding past the tolerance.
    """
    levels = np.arange(len(matrix))
    same_parity = (levels[:, None] + levels) % 2 == 0
    if np.abs(matrix[same_parity]).max() > _ASYMMETRY * np.abs(matrix).max():
        return False
    matrix[same_parity] = 0.0
    return True


def extended(values: Array) -> Array:
    return np.asarray(np.frompyfunc(Decimal, 1, 1)(values))


def variance(process: Process) -> float:
    return norm(process.precess(process.equilibrium)) ** 2


def integrated_cumulants(process: Process, highest: int) -> list[Decimal]:
    """ĉ₂, ĉ₃, … up to order `highest`."""
    return _integrated_cumulants(process, max(highest, 4))[: highest - 1]


@remembered(4)
def _integrated_cumulants(process: Process, highest: int) -> list[Decimal]:
    source = process.precess(process.equilibrium)
    if not source.any():
        return [Decimal(0)] * (highest - 1)
    start = process.green(source)
    chain = arnoldi(lambda v: process.green(process.precess(v)), start, highest - 1, close=False)
    overlaps = chain.rows @ source
    if restore_parity(chain.matrix) and np.abs(overlaps[1::2]).max(initial=0.0) < _ASYMMETRY * norm(overlaps):
        overlaps[1::2] = 0.0
    with localcontext(PRECISION):
        left, matrix = extended(overlaps), extended(chain.matrix)
        state = extended(np.eye(len(left))[0] * norm(start))
        values = []
        for _ in range(highest - 1):
            values.append(Decimal((left * state).sum()))
            state = matrix @ state
    return values


def initial_cumulants(process: Process, highest: int) -> Array:
    """c₂(0), c₃(0, 0), … up to order `highest`."""
    source = state = process.precess(process.equilibrium)
    values = []
    for _ in range(highest - 1):
        values.append(source @ state)
        state = process.precess(state)
        state = state - (process.equilibrium @ state) * process.equilibrium
    return np.array(values)


@remembered(8)
def correlation_modes(process: Process, steps: int) -> tuple[Array, Array]:
    """The amplitudes and rates of c₂(t). Only a process whose modes are not known needs `steps`."""
    source = process.precess(process.equilibrium)
    if not source.any():
        return np.zeros(1), np.ones(1)
    if not process.reversible:
        rates, vectors = np.linalg.eig(process.dense.damping[1:, 1:])
        return (source[1:] @ vectors) * np.linalg.solve(vectors, source[1:]), rates
    if process.diagonal is not None:
        felt = np.abs(source) > 1e-11 * norm(source)
        return source[felt] ** 2, process.diagonal[felt]
    times, vectors = np.linalg.eigh(arnoldi(process.green, source, min(steps, process.size - 1)).matrix)
    return (norm(source) * vectors[0]) ** 2, 1 / np.maximum(times, 1e-30)
