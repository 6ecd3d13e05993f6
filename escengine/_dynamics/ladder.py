"""The dense propagator: repeated squaring of exp(Ah) − 1.

It needs no eigenvectors, so exceptional points do no harm. Squaring the difference from the
identity, and not the exponential itself, keeps full relative precision in slow rates however stiff
A is. Only matrix products are used, which release the GIL and can be cancelled in between.
"""

import math

import numpy as np

from escengine._arrays import EPSILON, Array, norm
from escengine._cancel import checkpoint
from escengine._dynamics.process import DenseProcess, Operator, Process

_STEP_NORM = 0.125
_TERMS = 9  # 0.125⁹/10! is below rounding
_RECIPROCALS = 1 / np.array([math.factorial(k + 1) for k in range(_TERMS)]).reshape(3, 3)
_CAYLEY_STEP = 60.0
_MOST_DOUBLINGS = 400
_BATCH_ENTRIES = 400_000


def _series(small: Array) -> Array:
    """exp(A) − 1 for ‖A‖ ≤ _STEP_NORM, in five products."""
    powers = np.empty((3, *small.shape), small.dtype)
    powers[0] = small
    np.matmul(small, small, out=powers[1])
    np.matmul(powers[1], small, out=powers[2])
    low, middle, high = (_RECIPROCALS @ powers.reshape(3, -1)).reshape(powers.shape)
    return low + powers[2] @ (middle + powers[2] @ high)


def _doubled(change: Array) -> Array:
    checkpoint()
    square = change @ change
    square += change
    square += change
    return square


def _halvings(matrices: Array) -> int:
    size = float(np.abs(matrices).sum(axis=-1).max())
    return max(0, math.ceil(math.log2(size / _STEP_NORM))) if size else 0


def expm1(matrices: Array) -> Array:
    """exp(A) − 1 for a matrix or a stack of them."""
    halvings = _halvings(matrices)
    change = _series(matrices * 0.5**halvings)
    for _ in range(halvings):
        change = _doubled(change)
    return change


def orbit(change: Array, state: Array, count: int) -> Array:
    """The rows (1 + change)ᵏ·state for k below `count`."""
    states = np.empty((count, len(state)), np.result_type(change, state))
    states[0], done = state, 1
    while done < count:
        known = states[: min(done, count - done)]
        states[done : done + len(known)] = known + known @ change.T
        done += len(known)
        if done < count:
            change = _doubled(change)
    return states


def evolve(generator: Array, state: Array, times: Array) -> Array:
    """The rows exp(At)·state."""
    longest = float(times.max(initial=0.0))
    if longest == 0:
        return np.tile(state.astype(complex), (len(times), 1))
    if len(times) > 2 and _evenly_spaced(times):
        if times[0] > 0:
            state = state + expm1(generator * times[0]) @ state
        step = (times[-1] - times[0]) / (len(times) - 1)
        return orbit(expm1(generator * step), state, len(times))
    halvings = _halvings(generator * longest)
    small = generator * (longest * 0.5**halvings)
    steps, rest = np.divmod(times / longest * 2.0**halvings, 1.0)
    states = (rest[:, None] ** np.arange(_TERMS + 1)) @ _taylor_terms(small, state)
    change = _series(small)
    for level in range(halvings + 1):
        steps, odd = np.divmod(steps, 2.0)
        chosen = np.flatnonzero(odd)
        states[chosen] += states[chosen] @ change.T
        if level < halvings:
            change = _doubled(change)
    return states


def _evenly_spaced(times: Array) -> bool:
    gaps = times[1:] - times[:-1]
    return bool(gaps[0] > 0 and np.abs(gaps - gaps[0]).max() <= 8 * EPSILON * times[-1])


def _taylor_terms(small: Array, state: Array) -> Array:
    terms = np.empty((_TERMS + 1, len(state)), complex)
    terms[0] = state
    for k in range(1, _TERMS + 1):
        terms[k] = small @ terms[k - 1] / k
    return terms


class Ladder:
    """Propagates a dense process, and integrates it to infinite time."""

    def __init__(self, process: DenseProcess, rate: float, strength: float) -> None:
        self.process: Process = process
        self.batch = max(1, _BATCH_ENTRIES // process.size**2)
        self._dense = process
        self._relaxation = -rate * process.damping
        self._precession = 1j * strength * process.frequency
        self._generator = self._relaxation + self._precession
        frequency = abs(strength) * process.bounds.highest_frequency
        #: No spin gathers phase faster than this.
        self.fastest = abs(strength) * process.bounds.largest_frequency
        self._beat = frequency and frequency**2 / (frequency + rate * process.slowest_rate)

    def rounding(self, duration: float) -> float:
        """Rounding grows with the phase that the lasting modes gather."""
        return EPSILON * (8 + self._beat * duration) + self._dense.rounding

    def states(self, times: Array) -> Array:
        return evolve(self._generator, self.process.equilibrium, times)

    def decay(self, times: Array) -> Array:
        # Both signals follow from the state at half the time and its adjoint.
        signals = np.empty((2, len(times)), complex)
        chunk = max(1024, 10 * _BATCH_ENTRIES // self.process.size)
        for start in range(0, len(times), chunk):
            halves = times[start : start + chunk] / 2
            right = left = self.states(halves)
            if not self.process.reversible:
                left = evolve(self._generator.T, self.process.equilibrium, halves)
            signals[0, start : start + chunk] = np.einsum("tn,tn->t", left, right)
            signals[1, start : start + chunk] = np.einsum("tn,tn->t", left, right.conj())
        return signals

    def trace(self, state: Array, times: Array) -> Array:
        return evolve(self._generator, state, times)[:, 0]

    def stepper(self, durations: Array, gains: Array) -> Operator:
        if not gains.any() and self.process.diagonal is not None:
            return np.exp(np.outer(durations, np.diag(self._relaxation))).__mul__
        generators = self._relaxation + gains[:, None, None] * self._precession
        changes = expm1(generators * durations[:, None, None])
        return lambda states: states + (changes @ states[:, :, None])[:, :, 0]

    def last_echoes(self, spacings: Array, counts: Array) -> Array:
        """The state at the end of each CPMG train. Two echoes make a linear map, which can be squared."""
        change = expm1(self._generator * spacings[:, None, None] / 2)
        change = change + change.conj() + change @ change.conj()
        start = self.process.equilibrium
        states = (start + (counts % 2)[:, None] * (change @ start))[:, :, None]
        change, pairs = change + change.conj() + change @ change.conj(), counts // 2
        while True:
            states += (pairs % 2)[:, None, None] * (change @ states)
            pairs = pairs // 2
            if not pairs.any():
                return states[:, :, 0]
            change = _doubled(change)

    def mean_times(self, intrinsic_rate: float) -> Array:
        """T2*, T2 and Θ, from the integral ∫ m̄(t) m(t)ᵀ dt by Smith's squared iteration."""
        count = self._dense.leading_count
        identity = np.eye(self.process.size)
        generator = self._generator - intrinsic_rate * identity
        if not generator[:, 0].any():
            return np.append([np.inf] * 3, np.zeros(count - 1))
        # The Cayley transform has the same integral as exp(Ah), and allows a far longer first step.
        shift = float(np.abs(generator).sum(axis=1).max()) / _CAYLEY_STEP
        inverse = np.linalg.inv(shift * identity - generator)
        gramian: Array = 2 * shift * np.outer(inverse[:, 0].conj(), inverse[0])
        change = 2 * inverse @ generator
        for _ in range(_MOST_DOUBLINGS):
            propagator = identity + change
            if norm(propagator) < 1e-8:
                break
            gramian += propagator.conj() @ gramian @ propagator
            change = _doubled(change)
        diagonal = np.diag(gramian).real
        t2_star = self.laplace(np.array([intrinsic_rate])).real
        return np.concatenate([t2_star, [2 * diagonal.sum()], diagonal[:count]])

    def laplace(self, points: Array) -> Array:
        with np.errstate(divide="ignore", invalid="ignore"):
            return 1 / self._complement(points, 1)[:, 0, 0]

    def propagator(self, points: Array) -> Array:
        return np.linalg.inv(self._complement(points, self._dense.leading_count))

    def _complement(self, points: Array, kept: int) -> Array:
        """s − A with all but the first unknowns eliminated. The slow rate is then never a difference."""
        generator, parts = self._generator, []
        for start in range(0, len(points), self.batch):
            checkpoint()
            matrices = points[start : start + self.batch, None, None] * np.eye(len(generator)) - generator
            response = np.linalg.solve(matrices[:, kept:, kept:], matrices[:, kept:, :kept])
            parts.append(matrices[:, :kept, :kept] - matrices[:, :kept, kept:] @ response)
        return np.concatenate(parts)

    def moments(self, intrinsic_rate: float, count: int) -> Array:
        if not intrinsic_rate and not self._generator[:, 0].any():
            return np.full(count, np.inf)
        inverse = np.linalg.inv(intrinsic_rate * np.eye(self.process.size) - self._generator)
        state, values = self.process.equilibrium, []
        for _ in range(count):
            state = inverse @ state
            values.append(state[0])
        return np.array(values)
