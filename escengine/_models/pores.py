"""Restricted diffusion inside a cylinder or a sphere, in a constant gradient."""

from functools import partial

from escengine._media.pore import Pore
from escengine._models.model import DIFFUSION, FIELD_GRADIENT, Form, Model, beta, in_gradient, size


def _pore(kind: str, dimension: int, title: str, summary: str) -> Model:
    return Model(
        kind=kind,
        title=title,
        summary=summary,
        equation="∂m/∂t = D ∇²m + iγGx m, for r ≤ R",
        assumptions="The wall reflects and does not relax. In reduced units β = D/(γGR³) and time is in 1/(γGR).",
        fields=(
            size("radius", "Radius", "The radius of the pore.", "R", "5 µm", (1e-7, 1e-4)),
            FIELD_GRADIENT,
            DIFFUSION,
            beta("D/(γGR³). Small values are static, large ones narrowed.", 0.1, (1e-4, 1e4)),
        ),
        forms=(Form("Laboratory units", ("radius", "gradient", "diffusivity")), Form("Reduced units", ("beta",))),
        build=partial(in_gradient, Pore(dimension), "radius"),
        uses_nucleus=True,
        has_gradient=True,
        usually_fitted=("radius",),
    )


CYLINDER = _pore(
    "cylinder-pore", 2, "Cylindrical pore", "Spins diffuse inside a cylinder, with a gradient across its axis."
)
SPHERE = _pore("sphere-pore", 3, "Spherical pore", "Spins diffuse inside a sphere, in a constant field gradient.")
