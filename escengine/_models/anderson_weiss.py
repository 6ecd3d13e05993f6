"""Gaussian fluctuations with one correlation time."""

import numpy as np

from escengine._dynamics.gaussian import GaussianPhase
from escengine._media.harmonic import Harmonic
from escengine._models.model import Form, Model, Values, beta
from escengine._study.fields import Quantity
from escengine._study.units import FREQUENCY, TIME
from escengine._system import System

_MEDIUM = Harmonic()


def _build(values: Values) -> System:
    if "beta" in values:
        rate, strength = values["beta"], 1.0
    else:
        rate, strength = 1 / values["correlation_time"], values["rms_frequency"]
    return System(_MEDIUM, rate, strength, GaussianPhase(np.array([strength**2]), np.array([rate])))


MODEL = Model(
    kind="anderson-weiss",
    title="Anderson-Weiss",
    summary="The frequency is Gaussian and forgets its value exponentially.",
    equation="∂m/∂t = (1/τ) ∂/∂ω (σ² ∂/∂ω + ω) m + iω m",
    assumptions="Many weak, independent sources make up the field. In reduced units β = 1/(στ) and time is in 1/σ.",
    fields=(
        Quantity(
            "rms_frequency",
            "RMS frequency",
            "The standard deviation of the frequency.",
            symbol="σ",
            dimension=FREQUENCY,
            low=1e-9,
            high=1e15,
            example="40 Hz",
            slider=(1.0, 1e5),
        ),
        Quantity(
            "correlation_time",
            "Correlation time",
            "How long the frequency keeps its value.",
            symbol="τ",
            dimension=TIME,
            low=1e-18,
            high=1e9,
            example="5 ms",
            slider=(1e-6, 1.0),
        ),
        beta("1/(στ). Small values are static, large ones narrowed.", 1.0, (1e-6, 1e6)),
    ),
    forms=(Form("Laboratory units", ("rms_frequency", "correlation_time")), Form("Reduced units", ("beta",))),
    build=_build,
    uses_larmor=True,
)
