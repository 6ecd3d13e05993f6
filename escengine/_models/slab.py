"""Restricted diffusion between two walls, in a constant gradient."""

from functools import cache

import numpy as np

from escengine._media.line import Line
from escengine._models.model import DIFFUSION, FIELD_GRADIENT, NUCLEI, Form, Model, Values, beta
from escengine._study.fields import Quantity
from escengine._study.units import LENGTH
from escengine._system import System


@cache
def _medium() -> Line:
    return Line(np.array([-0.5, 0.5]), np.positive, np.ones_like, np.zeros_like)


def _build(values: Values) -> System:
    if "beta" in values:
        return System(_medium(), values["beta"], 1.0)
    length = values["length"]
    per_gradient = NUCLEI[values["nucleus"]] * length
    return System(_medium(), values["diffusivity"] / length**2, per_gradient * values["gradient"], length=length)


MODEL = Model(
    kind="slab",
    title="Slab in a gradient",
    summary="Spins diffuse between two reflecting walls in a constant field gradient.",
    equation="∂m/∂t = D ∂²m/∂x² + iγGx m, for −L/2 ≤ x ≤ L/2",
    assumptions="The walls reflect and do not relax. In reduced units β = D/(γGL³) and time is in 1/(γGL).",
    fields=(
        Quantity(
            "length",
            "Length",
            "The distance between the walls.",
            symbol="L",
            dimension=LENGTH,
            low=1e-10,
            high=1.0,
            example="10 µm",
            slider=(1e-6, 1e-4),
        ),
        FIELD_GRADIENT,
        DIFFUSION,
        beta("D/(γGL³). Small values are static, large ones narrowed.", 0.01, (1e-6, 1e6)),
    ),
    forms=(Form("Laboratory units", ("length", "gradient", "diffusivity")), Form("Reduced units", ("beta",))),
    build=_build,
    uses_nucleus=True,
)
