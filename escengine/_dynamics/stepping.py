"""Advances any state of a large stiff process, in a small Krylov space built for that one step."""

import itertools

import numpy as np

from escengine._arrays import Array, norm
from escengine._cancel import checkpoint
from escengine._dynamics.krylov import Rows, poles
from escengine._dynamics.ladder import evolve
from escengine._dynamics.process import Operator, Scaled

_MOST_STEPS = 160


class Stepping:
    batch = 1

    def __init__(self, scaled: Scaled, accuracy: float) -> None:
        """`accuracy` is that of one step, relative to the state's departure from equilibrium."""
        self.process, self._scaled, self._accuracy = scaled.process, scaled, accuracy
        #: The sum of the errors of the steps that missed the accuracy.
        self.shortfall = 0.0
        self._due = 6

    def decay(self, times: Array) -> Array:
        coordinates, basis = self._advance(
            self._scaled, self._solvers(self._scaled, times), self.process.equilibrium, times / 2
        )
        states = coordinates @ basis
        return np.array([(states * states).sum(axis=1), (states * states.conj()).sum(axis=1)])

    def trace(self, state: Array, times: Array) -> Array:
        coordinates, basis = self._advance(self._scaled, self._solvers(self._scaled, times), state, times)
        return coordinates @ (basis @ self.process.equilibrium)

    def stepper(self, durations: Array, gains: Array) -> Operator:
        scaled = self._scaled._replace(strength=self._scaled.strength * float(gains[0]))
        if not durations[0]:
            return lambda states: states
        if not scaled.strength and self.process.diagonal is not None:
            return np.exp(-scaled.rate * durations[0] * self.process.diagonal).__mul__
        solvers = self._solvers(scaled, durations)
        return lambda states: np.matmul(*self._advance(scaled, solvers, states[0], durations))

    @staticmethod
    def _solvers(scaled: Scaled, times: Array) -> list[Operator]:
        shifts = poles(scaled, float(times.max()) or 1 / scaled.rate)
        return [scaled.process.resolvent(shift, scaled.rate, scaled.strength) for shift in shifts]

    def _advance(self, scaled: Scaled, solvers: list[Operator], state: Array, times: Array) -> tuple[Array, Array]:
        """The states at `times`, as coordinates and their basis."""
        process, rate, strength = scaled
        length = norm(state)
        if length < 1e-150:
            return np.zeros((len(times), 1)), state[None, :]
        space = Rows(state[None, :] / length, _MOST_STEPS + 1, complex)
        last, due = np.zeros((len(times), 0)), self._due
        for step, solve in enumerate(itertools.cycle(solvers), 1):
            checkpoint()
            image = solve(space.rows[-1])
            grew = space.add(image, 1e-3 * norm(image))
            if grew and step < due:
                continue
            rows = space.rows
            generator = rows.conj() @ (1j * strength * process.precess(rows) - rate * process.damp(rows)).T
            coordinates = evolve(generator, length * np.eye(len(rows))[0], times)
            change = coordinates - np.pad(last, ((0, 0), (0, len(rows) - last.shape[1])))
            farthest = coordinates[int(times.argmax())] @ rows
            departure = norm(farthest - (process.equilibrium @ farthest) * process.equilibrium)
            gap = float(np.abs(change).max()) / max(departure, 1e-6 * length)
            if gap <= self._accuracy or not grew:
                self.shortfall += gap * (len(rows) > _MOST_STEPS and gap > self._accuracy)
                self._due = max(4, last.shape[1] - 2)  # the next step will need about as many
                break
            last, due = coordinates, step + 3 + step // 4
        return coordinates, rows
