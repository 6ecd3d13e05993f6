"""A medium is a model's geometry without its units, so it outlives changes of D and δω."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from escengine._arrays import Array
from escengine._dynamics.process import Process
from escengine._errors import InputError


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


class Canvas(NamedTuple):
    """A picture of a medium: along a line, over a plane, or site by site."""

    name: str
    #: One array of coordinates for a line, or those along x and y for a plane.
    axes: tuple[Array, ...]
    #: The frequency. A plane has its rows along y, and NaN where there are no spins.
    field: Array
    #: Gives, for each shape, a flat row of the magnetisation on the canvas.
    paint: Callable[[Shapes], Array]
    #: The equilibrium along a line, if it is not flat.
    density: Array | None = None
    diffusivity: Array | None = None


class Medium(ABC):
    #: Subtracted from the field, as results are in the frame that rotates at the mean frequency.
    mean_frequency: float = 0.0
    #: Whether the first process is the model itself, and not an approximation to it.
    discrete: bool = False
    #: Whether the first atoms are the field itself.
    few_atoms: bool = False
    #: Whether an exact solve is slow enough that approximations should be shown first.
    costly: bool = False
    #: False if a closed-off part has a uniform field.
    echo_fades: bool = True
    #: Why no ESC method exists here, if none does.
    no_collision: str = ""
    #: How far the medium's description of the model may be off, whatever the resolution.
    roughness: float = 0.0

    @abstractmethod
    def processes(self, demand: Demand) -> Iterator[Process]:
        """Ever finer processes, up to the size limit."""

    @abstractmethod
    def atoms(self, phase: float, degree: int, shapes: Shapes | None) -> Iterator[Atoms]:
        """Ever finer quadratures of exp(iω·phase) times polynomials in ω up to twice `degree`."""

    @abstractmethod
    def distribution(self) -> tuple[Array, Array]:
        """Frequencies and weights, enough of them for a picture."""

    @abstractmethod
    def canvas(self) -> Canvas: ...

    @abstractmethod
    def expand(self, process: Process, function: Any) -> Array:
        """A user's function as a vector of one of this medium's processes."""


def sampled(function: Any, shape: tuple[int, ...], *points: Array) -> Array:
    """The real values of a user's function: a callable of `points`, or an array."""
    try:
        values = np.asarray(function(*points) if callable(function) else function)
        if np.iscomplexobj(values) or (values.shape != shape and not callable(function)):
            raise ValueError
        return np.broadcast_to(values.astype(float), shape)
    except (TypeError, ValueError):
        wanted = "real values for arrays of coordinates" if points else f"a real array of shape {shape}"
        raise InputError(f"each must give {wanted}", "functions") from None
