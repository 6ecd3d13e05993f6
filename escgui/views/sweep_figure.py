"""What can be plotted from a sweep, and the figure of it."""

from itertools import product
from typing import NamedTuple

import numpy as np

from escengine import InputError, Study
from escengine._arrays import Array
from escengine._memo import remembered
from escengine._methods import Method, subscript
from escengine._output.solution import rate_unit, time_unit
from escengine._output.sweep import look_up, parameter_unit
from escengine._study.units import unit_of, unit_size
from escengine._sweep.points import Point
from escgui.figure import Axis, Figure, Series, scaled_axis
from escgui.theme import COLOURS, method_style

_MOST_FAMILIES = 12
_WIDTHS = (2.0, 1.2, 3.0)
_OPACITIES = (1.0, 0.7, 0.45)


class Plotted(NamedTuple):
    label: str
    symbol: str
    key: str
    is_rate: bool = False


QUANTITIES = {
    **{
        f"{name}_{how}": Plotted(f"{symbol}, {meaning}", symbol, f"{key}_{how}", symbol.startswith("1/"))
        for how, meaning in (("mean", "mean"), ("at_echo", "at the echo times"))
        for name, symbol, key in (
            ("r2_star", "1/T₂*", "t2_star"),
            ("r2", "1/T₂", "t2"),
            ("t2_star", "T₂*", "t2_star"),
            ("t2", "T₂", "t2"),
        )
    },
    "r2_both_at_echo": Plotted("1/T₂* and 1/T₂, at the echo times", "Relaxation rate", "both", True),
    "r2_cpmg": Plotted("R₂,eff of the CPMG train", "R₂,eff", "cpmg", True),
    "rates": Plotted("The rates λ", "λ", "rates"),
    "fid": Plotted("FID curves", "FID, Re M", "fid_real"),
    "spin_echo": Plotted("Spin-echo curves", "Spin echo", "spin_echo"),
}
CURVES = ("fid", "spin_echo")


class Drawn(NamedTuple):
    figure: Figure
    #: For each series, the sweep's point behind each of its points.
    points: list[Array]
    caveat: str = ""


def display_unit(study: Study, name: str) -> tuple[str, float]:
    """The unit in which a swept parameter was written, and its size."""
    entry, dimension = study._content["sweep"][name], study._sweep.quantities[name].dimension
    unit = unit_of(entry["to"] if isinstance(entry, dict) else entry[-1], dimension)
    try:
        return ("", 1.0) if study._context.reduced else (unit, unit_size(unit, dimension, study._context.larmor))
    except InputError:
        return dimension.si, 1.0


def describe_point(study: Study, name: str, value: float) -> str:
    unit, size = display_unit(study, name)
    return f"{study._sweep.quantities[name].symbol or name} = {value / size:.3g} {unit}".strip()


def numbers_of(study: Study, point: Point) -> list[float]:
    """The plottable scalars of a point, in the order of `_entries`."""
    values = [look_up(point, ("methods", method.name, *path)) for method, path, _ in _entries(study)]
    numbers = [np.nan if value is None else value for value in values]
    for k, (_, path, _) in enumerate(_entries(study)):
        if path[0] == "cpmg":  # like the others, it is kept as a time
            numbers[k] = -point["cpmg_times"][-1] / np.log(numbers[k]) if 0 < numbers[k] < 1 else np.nan
    return numbers


@remembered(1)
def _entries(study: Study) -> list[tuple[Method, tuple[str | int, ...], str]]:
    """Each scalar's method, its place in the results, and what tells it from its like."""
    entries: list[tuple[Method, tuple[str | int, ...], str]] = []
    seconds = "" if study._context.reduced else " s"
    for method in study._settings.methods:
        for key in ("t2_star", "t2"):
            entries.append((method, (f"{key}_mean",), ""))
            times = study._settings.echo_times
            entries += [(method, (f"{key}_at_echo", k), f"t = {t:g}{seconds}") for k, t in enumerate(times)]
        entries.append((method, ("cpmg", -1), ""))
        names = [f"λ{subscript(k + 1)}" for k in range(method.order)] + ["λ"] if method.base else []
        entries += [(method, ("rates", k), name) for k, name in enumerate(names)]
    return entries


def _variant(study: Study, method: Method, number: int, label: str, x: Array, y: Array, marker: bool) -> Series:
    style = method_style(method.name)._replace(
        width=_WIDTHS[number % 3], opacity=_OPACITIES[number // 3 % 3], marker=marker
    )
    if len(study._settings.methods) == 1 and number:  # colour is then free to tell the curves apart
        style = method_style(method.name)._replace(colour=COLOURS[number % len(COLOURS)], marker=marker)
    return Series(", ".join(filter(None, [method.label, label])), x, y, style)


def scalar_figure(study: Study, numbers: Array, quantity: str, logs: tuple[bool, bool]) -> Drawn:
    """The last key runs along x; earlier keys make families of curves."""
    grid, plotted, reduced = study._sweep, QUANTITIES[quantity], study._context.reduced
    name, length = list(grid.axes)[-1], grid.shape[-1]
    keys = ("t2_star_at_echo", "t2_at_echo") if plotted.key == "both" else (plotted.key,)
    families = range(min(_MOST_FAMILIES, -(-len(numbers) // length)))
    series, points, counts = [], [], dict.fromkeys(study._settings.methods, 0)
    for (column, (method, path, tag)), family in product(enumerate(_entries(study)), families):
        if path[0] not in keys:
            continue
        indices = np.arange(family * length, min((family + 1) * length, len(numbers)))
        indices = indices[np.argsort(grid.axes[name][indices % length], kind="stable")]
        values = numbers[indices, column]
        if np.isnan(values).all():
            continue
        tags = [describe_point(study, key, value) for key, value in list(grid.point(indices[0]).items())[:-1]]
        tags = [("1/T₂*" if "star" in str(path[0]) else "1/T₂") * (len(keys) == 2), tag, *tags]
        with np.errstate(divide="ignore"):
            values = 1 / values if plotted.is_rate else values
        x = grid.axes[name][indices % length]
        series.append(_variant(study, method, counts[method], ", ".join(filter(None, tags)), x, values, length <= 100))
        points.append(indices)
        counts[method] += 1
    field = grid.quantities[name]
    across = Axis(
        f"{field.label} {field.symbol}".strip(), parameter_unit(study, name), logs[0], *display_unit(study, name)
    )
    unit = rate_unit(reduced) if plotted.is_rate or quantity == "rates" else time_unit(reduced)
    typical = max((float(np.nanmedian(s.y)) for s in series), default=1.0)
    figure = Figure(
        f"Sweep of {plotted.label}",
        across,
        scaled_axis(plotted.symbol, unit, typical, logs[1]),
        tuple(series),
        study=study,
    )
    caveat = f"Only the first {_MOST_FAMILIES} families of curves are drawn." * (grid.size > _MOST_FAMILIES * length)
    if "echo" in quantity and not len(study._settings.echo_times):
        caveat = "Enter echo times under Solver to plot this."
    if "cpmg" in quantity and not study._settings.cpmg_echoes:
        caveat = "Tick CPMG train in the Sequences tab to plot this."
    if "mean" in quantity and not study._settings.mean_times:
        caveat = "Tick Mean times under Solver to plot this."
    return Drawn(figure, points, caveat)


def curve_figure(study: Study, points: list[Point], quantity: str, logs: tuple[bool, bool]) -> Drawn:
    plotted, series, indices = QUANTITIES[quantity], [], []
    for (index, point), method in product(enumerate(points[:_MOST_FAMILIES]), study._settings.methods):
        values = look_up(point, ("methods", method.name, plotted.key))
        if values is not None:
            label = ", ".join(describe_point(study, key, value) for key, value in point["parameters"].items())
            series.append(
                _variant(study, method, index, label, np.array(point["times"]), np.array(values, float), False)
            )
            indices.append(np.full(len(values), index))
    span = max((float(s.x.max()) for s in series), default=1.0)
    x = scaled_axis("Time" if quantity == "fid" else "Echo time", time_unit(study._context.reduced), span, logs[0])
    y = Axis(plotted.symbol, log=logs[1], limits=(1e-3, 1.0) if logs[1] else None)
    caveat = f"Only the curves of the first {_MOST_FAMILIES} points are drawn." * (study._sweep.size > _MOST_FAMILIES)
    return Drawn(Figure(f"Sweep of {plotted.label}", x, y, tuple(series), study=study), indices, caveat)
