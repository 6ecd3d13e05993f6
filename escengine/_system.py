"""A model with its values filled in, and its exact dynamics."""

from collections.abc import Iterator
from dataclasses import dataclass

from escengine._dynamics.base import Dynamics, Estimate, Experiment, refine
from escengine._dynamics.markov import Markov
from escengine._dynamics.process import Scaled
from escengine._media.medium import Demand, Medium


@dataclass(frozen=True)
class System:
    """dm/dt = (rate·R + i·strength·Ω) m, where R and Ω are the medium's."""

    medium: Medium
    rate: float
    strength: float
    #: Takes the place of the numerical solution on the medium.
    closed_form: Dynamics | None = None
    #: The medium's unit of length in metres, if it has one.
    length: float | None = None
    #: What to know when the medium is only a stand-in for the model, in pictures.
    picture_note: str = ""

    def demand(self, winding: float) -> Demand:
        return Demand(abs(self.strength) / self.rate, abs(self.strength) * winding)


class ExactDynamics:
    """Solves on ever finer processes until two agree."""

    def __init__(self, system: System) -> None:
        self._system = system

    def measure(self, experiment: Experiment, tolerance: float) -> Estimate:
        estimates = self._estimates(experiment, tolerance)
        if self._system.medium.discrete:
            return next(estimates)
        return refine(estimates, experiment.distance, tolerance)

    def _estimates(self, experiment: Experiment, tolerance: float) -> Iterator[Estimate]:
        system = self._system
        for process in system.medium.processes(system.demand(experiment.winding)):
            yield Markov(Scaled(process, system.rate, system.strength)).measure(experiment, tolerance)
