"""The Model tab: the field, its distribution and correlation, and the local magnetisation."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from escengine import Study
from escengine._analysis.case import Case
from escengine._analysis.expansions import statistics_of
from escengine._analysis.portrait import PICTURE_TOLERANCE, Movie, histogram, magnetisation
from escengine._arrays import Array
from escengine._errors import Unavailable
from escengine._media.medium import Canvas
from escengine._output.solution import time_unit
from escgui.document import Document
from escgui.figure import Axis, Figure, Image, Series, prefixed, scaled_axis
from escgui.panels.editors import Slider
from escgui.theme import COLOURS, Style
from escgui.views.live import LiveView
from escgui.widgets import Combo, Label, row

_PARTS: dict[str, tuple[Callable[[Array], Array], Style]] = {
    "|m|": (np.abs, Style()),
    "Re m": (np.real, Style(COLOURS[1], (5, 2))),
    "Im m": (np.imag, Style(COLOURS[0], (1, 1.5))),
}


class _Portrait(NamedTuple):
    case: Case
    canvas: Canvas
    #: What the first plot can show, by name.
    profiles: dict[str, Figure]
    distribution: Figure
    correlation: Figure | None = None
    movie: Movie | None = None
    caveat: str = ""


def _on_canvas(case: Case, canvas: Canvas, title: str, scale: Axis, curves: dict[str, tuple[Array, Style]]) -> Figure:
    """A picture of the first of `curves` over a plane, or of all of them along a line."""
    length = case.system.length
    axes = [values * (length or 1.0) for values in canvas.axes]
    x = scaled_axis(canvas.name, "m" if length else "", float(np.abs(axes[0]).max()))
    if len(axes) == 1:
        sharp = canvas.name == "Site"
        series = [
            Series(name, axes[0], y, style._replace(marker=sharp, line=not sharp))
            for name, (y, style) in curves.items()
        ]
        return Figure(title, x, scale, tuple(series), study=case.study)
    (left, right), (bottom, top) = ((a[0] - (a[1] - a[0]) / 2, a[-1] + (a[1] - a[0]) / 2) for a in axes)
    values = np.where(np.isnan(canvas.field), np.nan, next(iter(curves.values()))[0])
    image = Image(values, (left, right, bottom, top), scale, signed=scale.name != "|m|")
    return Figure(title, x, x._replace(name="y" if canvas.name == "x" else "z"), image=image, study=case.study)


def _outline(case: Case) -> _Portrait:
    system, reduced = case.system, case.solution.reduced
    canvas, unit = system.medium.canvas(), "reduced" if reduced else "rad/s"
    per_length = 1 / (system.length or 1.0)
    shown = {
        "Field": (Axis("ω − ⟨ω⟩", unit), canvas.field * system.strength),
        "Equilibrium": (
            Axis("Equilibrium density", "1/m" if system.length else ""),
            canvas.density is not None and canvas.density * per_length,
        ),
        "Diffusivity": (
            Axis("D", "m²/s" if system.length else "reduced"),
            canvas.diffusivity is not None and canvas.diffusivity * system.rate / per_length**2,
        ),
    }
    profiles = {
        title: _on_canvas(case, canvas, title, axis, {"": (values, Style())})
        for title, (axis, values) in shown.items()
        if isinstance(values, np.ndarray)
    }
    frequencies, heights, sharp = histogram(case)
    if sharp:  # a stick for each line
        frequencies, heights = np.repeat(frequencies, 3), np.outer(heights, [0.0, 1.0, np.nan]).ravel()
    y = Axis("Population") if sharp else Axis("Density", "" if reduced else "s/rad")
    series = (Series("", frequencies, heights),)
    return _Portrait(
        case, canvas, profiles, Figure("Frequency distribution", Axis("ω − ⟨ω⟩", unit), y, series, study=case.study)
    )


class ModelView(LiveView):
    title = "Model"

    def __init__(self, document: Document) -> None:
        super().__init__(document, [(0, 0), (0, 1), (1, 0), (1, 1)], (1, 1))
        self._portrait: _Portrait | None = None
        self.profile, self.part = Combo("Profile"), Combo("Part of the magnetisation")
        self.part.addItems(list(_PARTS))
        self.time, self._time_label = Slider("Time of the local magnetisation", 40), Label()
        self.time.setValue(8)
        self._time_label.setMinimumWidth(110)
        self.controls.addLayout(row(self.profile, "   Local magnetisation", self.part, self.time, self._time_label))
        for signal in (self.profile.activated, self.part.activated, self.time.valueChanged):
            signal.connect(self._redraw)

    def work(self, study: Study) -> Iterator[_Portrait]:
        case = Case(study)
        yield (portrait := _outline(case))
        field = statistics_of(case, 2, PICTURE_TOLERANCE)
        x = scaled_axis("Time", time_unit(case.solution.reduced), float(field.times[-1]))
        series = (Series("", field.times, field.correlation / (field.correlation[0] or 1.0)),)
        yield (
            portrait := portrait._replace(
                correlation=Figure("Correlation function", x, Axis("c₂(t)/c₂(0)"), series, study=study)
            )
        )
        try:
            movie = magnetisation(case, portrait.canvas)
        except Unavailable as reason:
            yield portrait._replace(caveat=f"No local magnetisation: {reason}.")
            return
        caveat = f"The local magnetisation has an error of about {movie.error:.0e}."
        yield portrait._replace(movie=movie, caveat=caveat * (movie.error > PICTURE_TOLERANCE))

    def show_result(self, portrait: _Portrait) -> None:
        self._portrait = portrait
        self.profile.offer({name: name for name in portrait.profiles})
        self.part.setVisible(len(portrait.canvas.axes) == 2)
        self.notice.say(" ".join(filter(None, [portrait.case.system.picture_note, portrait.caveat])))
        self._redraw()

    def _redraw(self) -> None:
        portrait = self._portrait
        if portrait is None:
            return
        local = waiting = Figure("", Axis(""), Axis(""))
        if portrait.movie is not None:
            time, frame = portrait.movie.times[self.time.value()], portrait.movie.frames[self.time.value()]
            unit, size = prefixed(time_unit(portrait.case.solution.reduced), portrait.movie.times[-1])
            self._time_label.setText(f"t = {time / size:.3g} {unit}".removesuffix(" reduced"))
            names = [self.part.currentText()] if frame.ndim == 2 else list(_PARTS)
            curves = {name: (_PARTS[name][0](frame), _PARTS[name][1]) for name in names}
            scale = Axis(names[0] if frame.ndim == 2 else "m(x, t)", limits=(0.0 if names == ["|m|"] else -1.05, 1.05))
            local = _on_canvas(
                portrait.case, portrait.canvas, f"Local magnetisation at {self._time_label.text()}", scale, curves
            )
        self.draw(
            [
                portrait.profiles[self.profile.currentData()],
                local,
                portrait.distribution,
                portrait.correlation or waiting,
            ]
        )
