"""The [solve] table."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from escengine._arrays import Array
from escengine._methods import Method, parse_method
from escengine._study.fields import Context, Field, Flag, Grid, Many, Quantity, check_keys, parse_fields
from escengine._study.units import TIME

MOST_POINTS = 100_000


@dataclass(frozen=True)
class MethodName(Field):
    def parse(self, entry: Any, context: Context) -> Method:
        return parse_method(entry)


_TIME = Quantity("", "", "", dimension=TIME, low=0.0, high=1e20)
_INTERVAL = Quantity("", "", "", dimension=TIME, low=1e-20, high=1e20)

SOLVE_FIELDS: tuple[Field, ...] = (
    Many(
        "methods",
        "Methods",
        "The methods to compare.",
        item=MethodName("", "", ""),
        most=40,
        default=["exact", "esc0", "esc1"],
    ),
    Grid(
        "times",
        "Times",
        "When the curves are sampled. Left out, a range that shows the decay is chosen.",
        item=_TIME,
        most=MOST_POINTS,
        optional=True,
    ),
    Grid(
        "echo_times",
        "Echo times",
        "Times t at which T2* = −t/ln|M| and T2 = −t/ln M_SE are reported.",
        item=_INTERVAL,
        fewest=0,
        most=100,
        default=[],
    ),
    Quantity(
        "tolerance",
        "Tolerance",
        "The error allowed: absolute on curves, relative on rates and times.",
        low=1e-12,
        high=0.1,
        optional=True,
    ),
    Flag("mean_times", "Mean times", "Report the mean T2* and T2, which need the whole decay.", default=True),
)


@dataclass(frozen=True, eq=False)
class Settings:
    methods: tuple[Method, ...]
    times: Array | None
    echo_times: Array
    tolerance: float
    mean_times: bool

    def without_sequences(self) -> "Settings":
        """Only the decay curves and the mean times."""
        return replace(self, echo_times=self.echo_times[:0])


def parse_settings(table: Mapping[str, Any], context: Context, default_tolerance: float) -> Settings:
    check_keys(table, [field.name for field in SOLVE_FIELDS], "solve")
    values = parse_fields(table, SOLVE_FIELDS, "solve", context)
    values["methods"] = tuple(dict.fromkeys(values["methods"]))
    values["tolerance"] = values["tolerance"] or default_tolerance
    return Settings(**values)
