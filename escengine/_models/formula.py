"""Diffusion on an interval, in a field and a potential that the user types."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any

import numpy as np

from escengine._arrays import Array
from escengine._errors import InputError
from escengine._formula.expression import CONSTANTS, FUNCTIONS, NAME, Node, parse
from escengine._formula.features import SAMPLES, features, zeros
from escengine._formula.mesh import smooth_edges
from escengine._media.line import Line
from escengine._models.model import Model, Values
from escengine._study.fields import Context, Field, Many, Quantity
from escengine._study.units import LENGTH
from escengine._system import System

PROFILES = ("frequency", "diffusivity", "potential")
_RESERVED = {
    "x",
    "kind",
    "interval",
    "parameters",
    "intrinsic_rate",
    "nucleus",
    "larmor",
    "cpmg_spacing",
    "amplitude",
    "offset",
}
_RESERVED |= {*PROFILES, *FUNCTIONS, *CONSTANTS}
_MOST_PARAMETERS = 30
_HIGHEST_BARRIER = 200.0

Named = tuple[tuple[str, float], ...]


@dataclass(frozen=True)
class Expression(Field):
    def parse(self, entry: Any, context: Context) -> Node:
        if isinstance(entry, bool) or not isinstance(entry, str | int | float):
            raise InputError("must be an expression in x, in quotes")
        return parse(str(entry))


@dataclass(frozen=True)
class NamedValues(Field):
    def parse(self, entry: Any, context: Context) -> dict[str, float]:
        if not isinstance(entry, Mapping) or len(entry) > _MOST_PARAMETERS:
            raise InputError(f"must be a table of at most {_MOST_PARAMETERS} names and numbers")
        values = {}
        for name, value in entry.items():
            try:
                if not NAME.fullmatch(name) or name in _RESERVED:
                    raise InputError("this name is taken, or is not made of letters, digits and _")
                values[name] = Quantity("", "", "").parse(value, context)
            except InputError as error:
                raise error.located(f"model.parameters.{name}") from None
        return values


def _key(values: Values) -> tuple[tuple[float, float], tuple[Node, ...], Named]:
    named = tuple((name, values[name]) for name in values["parameters"])
    return values["interval"], tuple(values[name] for name in PROFILES), named


@lru_cache(maxsize=8)
def _breaks(interval: tuple[float, float], expressions: tuple[Node, ...], named: Named) -> Array:
    """Where the profiles are not smooth. Raises `InputError` where they make no sense."""
    (low, high), parameters, found = interval, dict(named), []
    if not high - low > 1e-6 * max(abs(low), abs(high), 1e-24):
        raise InputError("must run from a lower to a higher x", "model.interval")
    for key, expression in zip(PROFILES, expressions, strict=True):
        try:
            for name, position in expression.free_names().items():
                if name not in parameters:
                    reason = f"unknown name {name!r} at character {position + 1}; give it a value in parameters"
                    raise InputError(reason, position=position)
            found.append(features(expression, parameters, low, high))
        except InputError as error:
            raise error.located(f"model.{key}") from None
    diffusivity = partial(expressions[1].at, parameters=parameters)
    x = np.linspace(low, high, SAMPLES + 1)
    wrong = x[diffusivity(x) <= 0]
    wrong = wrong if len(wrong) else zeros(diffusivity, low, high)
    if len(wrong):
        raise InputError(f"must be positive, but is not at x = {wrong[0]:.4g}", "model.diffusivity")
    return np.unique(np.concatenate(found))


@lru_cache(maxsize=4)
def _medium(interval: tuple[float, float], expressions: tuple[Node, ...], named: Named) -> Line:
    breaks = _breaks(interval, expressions, named)
    profiles = [partial(expression.at, parameters=dict(named)) for expression in expressions]
    edges, roughness = smooth_edges(interval, breaks, *profiles)
    x = np.linspace(edges[0], edges[-1], SAMPLES)[1:-1]
    inside = np.nan_to_num(profiles[2](x))
    barriers = inside - np.maximum(np.minimum.accumulate(inside), np.minimum.accumulate(inside[::-1])[::-1])
    if barriers.max() > _HIGHEST_BARRIER or np.ptp(inside) > 3 * _HIGHEST_BARRIER:
        raise InputError(f"has a barrier or step above the limit of {_HIGHEST_BARRIER:g}", "model.potential")
    line = Line(edges, *profiles)
    line.roughness = roughness
    return line


def _check(values: Values) -> None:
    _breaks(*_key(values))


def _build(values: Values) -> System:
    return System(_medium(*_key(values)), 1.0, 1.0, length=1.0)


MODEL = Model(
    kind="formula",
    title="Your own formula (1-D)",
    summary="Diffusion on an interval, with a field, diffusivity and potential that you type.",
    equation="∂m/∂t = ∂/∂x [D(x) (∂m/∂x + U′(x) m)] + iω(x) m",
    assumptions="The ends reflect, and the equilibrium is proportional to exp(−U). Numbers are in SI.",
    fields=(
        Many(
            "interval",
            "Interval",
            "The lowest and the highest x.",
            item=Quantity("", "", "", dimension=LENGTH, low=-1e12, high=1e12),
            fewest=2,
            most=2,
            example=["-2 m", "2 m"],
        ),
        Expression(
            "frequency", "Frequency", "The frequency in rad/s, as an expression in x.", symbol="ω(x)", example="g*x"
        ),
        Expression(
            "diffusivity", "Diffusivity", "The diffusivity, which must be positive.", symbol="D(x)", example="0.5"
        ),
        Expression(
            "potential",
            "Potential",
            "In units of kT. The equilibrium is proportional to exp(−U).",
            symbol="U(x)",
            default="0",
            example="h*(x^2 - 1)^2",
        ),
        NamedValues(
            "parameters",
            "Parameters",
            "Values for the other names in the expressions.",
            default={},
            example={"g": 1.0, "h": 2.0},
        ),
    ),
    build=_build,
    check=_check,
)
