"""The slowest eigenspaces of R that the field reaches, and the ESC′ rates in them."""

from typing import NamedTuple

import numpy as np

from escengine._arrays import Array, norm, orthogonalise
from escengine._collision.cumulants import integrated_cumulants
from escengine._dynamics.process import Process
from escengine._errors import Unavailable

_DEGENERATE = 1e-8
_UNREACHED = 1e-8
_MOST_MODES = 256


class Subspaces(NamedTuple):
    """Orthonormal rows off the equilibrium, in groups that each relax at one rate."""

    vectors: Array
    groups: Array
    #: A first guess at each group's rate, and then at the rate of all the rest.
    rates: Array


def eigenspaces(process: Process, order: int) -> Subspaces:
    count = 4 * order + 8
    while True:
        rates, modes = process.modes(count)
        complete = len(rates) < count
        spaces = _reached(process, rates, modes, complete)
        if len(spaces) > order or complete or count >= _MOST_MODES:
            break
        count *= 2
    if len(spaces) <= order:
        raise Unavailable(
            f"the field reaches only {len(spaces)} eigenspace(s) of the generator, "
            f"so at order {order} nothing is left to determine λ"
        )
    kept = [rows for _, rows in spaces[:order]]
    groups = np.repeat(np.arange(order), [len(rows) for rows in kept])
    return Subspaces(np.vstack(kept), groups, np.array([rate for rate, _ in spaces[: order + 1]]))


def _reached(process: Process, rates: Array, modes: Array, complete: bool) -> list[tuple[float, Array]]:
    """The part of each eigenspace that repeated action of Ω reaches from the equilibrium."""
    starts = np.flatnonzero(np.diff(rates, prepend=-np.inf) > _DEGENERATE * rates)
    members = np.split(np.arange(len(rates)), starts[1:])
    if not complete:
        members.pop()  # the last eigenspace may have been cut
    coupling = np.array([modes @ process.precess(mode) for mode in modes])
    source = modes @ process.precess(process.equilibrium)
    threshold = _UNREACHED * max(np.abs(coupling).max(), norm(source))
    found = [np.zeros((0, len(indices))) for indices in members]
    pending = [source]
    while pending:
        image = pending.pop(0)
        for group, indices in enumerate(members):
            if len(found[group]) < len(indices):
                rest, _ = orthogonalise(image[indices], found[group])
                if norm(rest) > threshold:
                    found[group] = np.vstack([found[group], rest / norm(rest)])
                    pending.append(found[group][-1] @ coupling[indices])
    return [
        (float(rates[indices].mean()), rows @ modes[indices])
        for indices, rows in zip(members, found, strict=True)
        if len(rows)
    ]


def remainder_rate(process: Process, spaces: Subspaces) -> float | None:
    """The λ of ESC′, which gives c₂ its right integral. None if the modes exhaust c₂."""
    source = process.precess(process.equilibrium)
    rest, _ = orthogonalise(source, spaces.vectors)
    if norm(rest) <= 1e-7 * norm(source):
        return None
    # Relaxing the remainder itself avoids the cancellation in the paper's formula.
    return norm(rest) ** 2 / float(rest @ process.green(rest))


def prime_rates(process: Process, spaces: Subspaces) -> Array:
    rate = remainder_rate(process, spaces)
    if rate is None:
        raise Unavailable("its modes already make up all of c₂(t), which leaves λ undetermined")
    return np.append(spaces.rates[:-1], rate)


def even_cumulants(process: Process, order: int) -> Array:
    """ĉ₂, ĉ₄, … ĉ₂ₙ₊₂."""
    return np.array([float(value) for value in integrated_cumulants(process, 2 * order + 2)[::2]])
