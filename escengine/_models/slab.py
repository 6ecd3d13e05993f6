"""Restricted diffusion between two walls, in a constant gradient."""

from functools import partial

import numpy as np

from escengine._media.line import Line
from escengine._models.model import DIFFUSION, FIELD_GRADIENT, Form, Model, beta, in_gradient, size

_MEDIUM = Line(np.array([-0.5, 0.5]), np.positive, np.ones_like, np.zeros_like)
_MEDIUM.walls = ((2.0, 1.0),)

MODEL = Model(
    kind="slab",
    title="Slab in a gradient",
    summary="Spins diffuse between two reflecting walls in a constant field gradient.",
    equation="∂m/∂t = D ∂²m/∂x² + iγGx m, for −L/2 ≤ x ≤ L/2",
    assumptions="The walls reflect and do not relax. In reduced units β = D/(γGL³) and time is in 1/(γGL).",
    fields=(
        size("length", "Length", "The distance between the walls.", "L", "10 µm", (1e-6, 1e-4)),
        FIELD_GRADIENT,
        DIFFUSION,
        beta("D/(γGL³). Small values are static, large ones narrowed.", 0.01, (1e-6, 1e6)),
    ),
    forms=(Form("Laboratory units", ("length", "gradient", "diffusivity")), Form("Reduced units", ("beta",))),
    build=partial(in_gradient, _MEDIUM, "length"),
    has_gradient=True,
    usually_fitted=("length",),
    uses_nucleus=True,
)
