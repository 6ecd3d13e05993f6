"""Water diffusing around magnetised vessels or particles."""

import math
from functools import lru_cache, partial

from escengine._dilute import Dilute
from escengine._errors import InputError
from escengine._media.shell import Shell
from escengine._models.model import DIFFUSION, MAIN_FIELD, NUCLEI, Form, Model, Values, size
from escengine._study.fields import Choice, Field, Quantity
from escengine._study.units import ANGLE, FRACTION, FREQUENCY, SUSCEPTIBILITY
from escengine._system import System

#: Fully deoxygenated against oxygenated red cells: 0.264 ppm cgs (Spees et al., 2001).
RED_CELL_SUSCEPTIBILITY = 4 * math.pi * 0.264e-6
_BLOOD = "Δχ = 0.264 ppm cgs × haematocrit × (1 − oxygenation), after Spees et al. (2001)."
_DILUTE_LIMIT = 0.05

_shell = lru_cache(maxsize=4)(Shell)


def _frequency_shift(dimension: int, values: Values) -> float:
    if "frequency_shift" in values:
        return float(values["frequency_shift"])
    susceptibility = values.get("susceptibility")
    if susceptibility is None:
        susceptibility = RED_CELL_SUSCEPTIBILITY * values["haematocrit"] * (1 - values["oxygenation"])
    return float(NUCLEI[values["nucleus"]] * values["field"] * susceptibility / dimension)


def _build(dimension: int, values: Values) -> System:
    radius, fraction, angle = values["radius"], values["volume_fraction"], values.get("angle", math.pi / 2)
    rate, shift = values["diffusivity"] / radius**2, _frequency_shift(dimension, values)
    strength = shift if angle == "random" else shift * math.sin(angle) ** 2
    cell = _shell(dimension, fraction)
    if values["arrangement"] == "cell":
        return System(cell, rate, strength, length=radius)
    dilute = Dilute(dimension, fraction, rate, strength, angle == "random", values["radius_spread"])
    crowded = f"The random arrangement holds to first order in η, and η = {fraction:.3g} is past the dilute regime."
    return System(
        cell,
        rate,
        strength,
        dilute,
        length=radius,
        static_ensemble=dilute._replace(rate=0.0),
        picture_note="These pictures show one perturber of the stated radius, in a cell of the same volume fraction.",
        warning=crowded * (fraction > _DILUTE_LIMIT),
        # Independent perturbers set the regime one by one, however few they are.
        regime_phase=(f"δω·R²/{2 * dimension}D", abs(strength) / rate / (2 * dimension)),
    )


def _check(values: Values) -> None:
    if values["arrangement"] == "cell":
        if values.get("angle") == "random":
            raise InputError('random angles need arrangement = "random"', "model.angle")
        if values["radius_spread"]:
            raise InputError('a spread of radii needs arrangement = "random"', "model.radius_spread")


def _fraction(name: str, label: str, meaning: str, symbol: str, example: str) -> Quantity:
    return Quantity(
        name, label, meaning, symbol=symbol, dimension=FRACTION, low=0.0, high=1.0, example=example, slider=(0.0, 1.0)
    )


def _fields(
    radius: str, radii: tuple[float, float], fraction: str, shift: str, meaning: str, *more: Field
) -> tuple[Field, ...]:
    return (
        Choice(
            "arrangement",
            "Arrangement",
            "cell: one perturber in a reflecting shell. random: independent perturbers, to first order in η.",
            options=("cell", "random"),
            example="cell",
        ),
        size("radius", "Radius", "The radius of a perturber; with a spread, the median by volume.", "R", radius, radii),
        Quantity(
            "volume_fraction",
            "Volume fraction",
            "The share of the volume that the perturbers take up.",
            symbol="η",
            dimension=FRACTION,
            low=1e-9,
            high=0.9,
            example=fraction,
            slider=(1e-4, 0.5),
        ),
        DIFFUSION,
        Quantity(
            "frequency_shift",
            "Frequency shift",
            meaning,
            symbol="δω",
            dimension=FREQUENCY,
            low=-1e11,
            high=1e11,
            example=shift,
            slider=(10.0, 1e4),
            mirror=0.0,
        ),
        Quantity(
            "susceptibility",
            "Susceptibility",
            "The difference from the water outside. SI values are 4π times cgs values.",
            symbol="Δχ",
            dimension=SUSCEPTIBILITY,
            low=-100.0,
            high=100.0,
            example="0.1 ppm cgs",
            slider=(1e-7, 1e-4),
            mirror=0.0,
        ),
        MAIN_FIELD,
        *more,
        Quantity(
            "radius_spread",
            "Spread of ln R",
            "The standard deviation of ln R, for radii that are log-normal by volume. Random arrangement only.",
            low=0.0,
            high=1.5,
            default=0,
        ),
    )


_FORMS = (Form("By frequency shift", ("frequency_shift",)), Form("By susceptibility", ("susceptibility", "field")))
_ASSUMPTIONS = "The signal is that of the water outside, and the perturbers are impermeable."

CAPILLARY = Model(
    kind="capillary",
    title="Capillaries",
    summary="Water diffuses around long magnetised vessels.",
    equation="∂m/∂t = D ∇²m + i δω (R/r)² cos 2φ m, with δω = ½ γ B₀ Δχ sin²θ",
    assumptions=f"{_ASSUMPTIONS} For blood, {_BLOOD}",
    fields=_fields(
        "5 µm",
        (1e-6, 1e-4),
        "2 %",
        "252 rad/s",
        "δω at the wall of a vessel that is perpendicular to the field.",
        _fraction("oxygenation", "Oxygenation", _BLOOD, "Y", "60 %"),
        _fraction("haematocrit", "Haematocrit", "The volume fraction of red cells in the blood.", "Hct", "40 %"),
        Quantity(
            "angle",
            "Angle to B₀",
            'The angle between the vessels and the field, or "random".',
            symbol="θ",
            dimension=ANGLE,
            low=0.0,
            high=math.pi,
            default="90 deg",
            slider=(0.0, math.pi / 2),
            words=("random",),
        ),
    ),
    forms=(*_FORMS, Form("By blood oxygenation", ("oxygenation", "haematocrit", "field"))),
    build=partial(_build, 2),
    check=_check,
    usually_fitted=("radius", "volume_fraction"),
    tolerance=1e-5,
    uses_nucleus=True,
    uses_larmor=True,
)

PARTICLES = Model(
    kind="particles",
    title="Magnetic particles",
    summary="Water diffuses around magnetised spheres, such as iron oxide.",
    equation="∂m/∂t = D ∇²m + i δω (R/r)³ (3 cos²θ − 1) m, with δω = γ B₀ Δχ/3",
    assumptions=f"{_ASSUMPTIONS} Each particle's moment is fixed along the field.",
    fields=_fields("2 µm", (5e-9, 5e-5), "1 %", "1000 rad/s", "The size of the shift at a particle's equator."),
    forms=_FORMS,
    build=partial(_build, 3),
    check=_check,
    usually_fitted=("radius", "volume_fraction"),
    tolerance=1e-5,
    uses_nucleus=True,
    uses_larmor=True,
)
