"""ESC dynamics, which need only the static field and a few rates."""

from collections.abc import Iterator
from itertools import islice
from typing import cast

import numpy as np

from escengine._arrays import Array
from escengine._collision.cumulants import arnoldi
from escengine._collision.laplace import LaplaceForm
from escengine._collision.process import CollisionProcess
from escengine._collision.rates import Collision
from escengine._collision.transform import Sampler, StaticTransform
from escengine._dynamics.base import Estimate, Experiment, refine
from escengine._dynamics.integrals import Integral, Transforms
from escengine._dynamics.markov import Markov
from escengine._dynamics.process import Scaled
from escengine._media.continuum import Continuum
from escengine._media.medium import Atoms, Medium

#: After this many collision times the static kernel no longer matters.
_MEMORY = 15.0
#: Past this many radians in the kernel's memory, sharp frequencies give way to the Laplace form.
_LAPLACE_PHASE = 240.0


class CollisionDynamics:
    def __init__(self, medium: Medium, collision: Collision, rate: float, strength: float) -> None:
        self._medium, self._collision = medium, collision
        self._rate, self._strength = rate, strength
        self._function_rates = np.append(0.0, collision.rates[collision.groups])
        self._rest = float(collision.rates[-1])

    def measure(self, experiment: Experiment, tolerance: float) -> Estimate:
        damping = self._rate * self._rest
        if isinstance(experiment, Integral):
            phase = abs(self._strength) * _MEMORY / (damping + experiment.intrinsic_rate)
            medium = self._medium
            wide = isinstance(medium, Continuum) and phase * medium.spans.sum() > _LAPLACE_PHASE
            if wide and experiment.has_laplace_form:
                form, error = self.laplace_form(experiment.intrinsic_rate, tolerance)
                return Estimate(
                    experiment.evaluate(cast(Transforms, form)), error + form.error, len(self._function_rates)
                )
        else:
            phase = abs(self._strength) * min(experiment.span, _MEMORY / damping)
        estimates = self._estimates(experiment, phase, tolerance)
        if self._medium.few_atoms:
            return next(estimates)
        return refine(estimates, experiment.distance, tolerance)

    def _estimates(self, experiment: Experiment, phase: float, tolerance: float) -> Iterator[Estimate]:
        for process in self.processes(phase):
            yield Markov(Scaled(process, self._rate, self._strength)).measure(experiment, tolerance / 2)

    def processes(self, phase: float) -> Iterator[CollisionProcess]:
        shapes, count = self._collision.shapes, len(self._function_rates)
        for atoms in self._medium.atoms(phase, count, shapes):
            if shapes is None:
                atoms = atoms._replace(rows=arnoldi(atoms.frequencies.__mul__, atoms.rows[0], count).rows)
            yield CollisionProcess(atoms, self._function_rates, self._rest)

    def laplace_form(self, intrinsic_rate: float, tolerance: float) -> tuple[LaplaceForm, float]:
        """The form, and the relative error of its static transform."""
        medium = self._medium
        assert isinstance(medium, Continuum)
        rest = self._rate * self._rest
        nearest = (rest + intrinsic_rate) / abs(self._strength)
        width = float(medium.spans.sum())
        transform = StaticTransform(self._sampler(medium), medium.edges, nearest, tolerance / width / 4)
        rates = self._rate * self._function_rates
        return LaplaceForm(transform, self._strength, rates, rest, tolerance), transform.error * width

    def _sampler(self, medium: Continuum) -> Sampler:
        shapes, count = self._collision.shapes, len(self._function_rates)
        if shapes is not None:
            return lambda u: medium.sample(u, shapes, 48)
        *_, fine = islice(medium.atoms(0.0, count + 16, None), 4)
        jacobi = _jacobi(fine, count)

        def sample(u: Array) -> tuple[Array, Array]:
            frequencies, roots = medium.sample(u, None, 24)
            values = [np.zeros(len(u)), roots[:, 0, 0]]
            for k in range(count - 1):
                below = jacobi[k, k - 1] * values[-2] if k else 0.0
                values.append(((frequencies - jacobi[k, k]) * values[-1] - below) / jacobi[k + 1, k])
            return frequencies, np.column_stack(values[1:])[:, None, :]

        return sample


def _jacobi(atoms: Atoms, count: int) -> Array:
    return arnoldi(atoms.frequencies.__mul__, atoms.rows[0], count).matrix
