"""A medium is a model's geometry without its units, so it outlives changes of D and δω."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from escengine._arrays import Array
from escengine._dynamics.process import Process


class Demand(NamedTuple):
    """How fine the magnetisation's pattern gets. It only sets where refinement starts."""

    #: strength/rate, the Péclet number.
    peclet: float = 0.0
    #: strength × the time for which phase winds up.
    phase: float = 0.0

    def windings(self, steepness: Array | float) -> Array:
        """The phase per unit frequency that builds up before diffusion erases it.

        `steepness` is D·|∇ω|² in the medium's own units.
        """
        return np.minimum(self.phase, np.cbrt(20 * self.peclet / np.maximum(steepness, 1e-300)))


class Shapes(NamedTuple):
    """Functions on a medium, as rows in the basis of one of its processes."""

    process: Process
    vectors: Array


class Atoms(NamedTuple):
    """The static field as sharp frequencies."""

    frequencies: Array
    #: The square root of each atom's weight, then that times each requested shape, as rows.
    rows: Array
    first_site: Array | None = None


class Medium(ABC):
    #: Subtracted from the field, as results are in the frame that rotates at the mean frequency.
    mean_frequency: float = 0.0
    #: Whether the first process is the model itself, and not an approximation to it.
    discrete: bool = False
    #: Whether the first atoms are the field itself.
    few_atoms: bool = False
    #: Whether an exact solve is slow enough that approximations should be shown first.
    costly: bool = False
    #: Why no ESC method exists here, if none does.
    no_collision: str = ""

    @abstractmethod
    def processes(self, demand: Demand) -> Iterator[Process]:
        """Ever finer processes, up to the size limit."""

    @abstractmethod
    def atoms(self, phase: float, degree: int, shapes: Shapes | None) -> Iterator[Atoms]:
        """Ever finer quadratures of exp(iω·phase) times polynomials in ω up to twice `degree`."""
