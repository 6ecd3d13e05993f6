"""The controls of the formula model: its expressions, their sketch, and their named parameters."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPaintEvent, QPen, QPolygonF
from PySide6.QtWidgets import QVBoxLayout, QWidget

from escengine import InputError
from escengine._arrays import Array
from escengine._formula.expression import FUNCTIONS, NAME, parse
from escengine._models.formula import PROFILES
from escengine._models.model import named_quantity
from escengine._study.fields import Context, Field
from escengine._study.fitting import ROLES
from escgui.document import Document
from escgui.panels.editors import TextEditor
from escgui.theme import COLOURS
from escgui.widgets import button, row, smooth_painter, tip


class ExpressionEditor(TextEditor):
    def __init__(self, field: Field, context: Context) -> None:
        super().__init__(field, context)
        self.setToolTip(tip(f"{field.help} Use + - * / ^ < >, pi, and {', '.join(FUNCTIONS)}."))

    def show_error(self, error: InputError | None) -> None:
        super().show_error(error)
        if error is not None and error.position >= 0:
            text, at = self.text.text(), error.position
            self.notice.say(f"{text[max(0, at - 20) : at]} ▶{text[at : at + 20]}\n{self.notice.text()}")


class Sketch(QWidget):
    """Small pictures of ω, D, U and the equilibrium."""

    def __init__(self) -> None:
        super().__init__()
        self.setFixedHeight(66)
        self.curves: dict[str, Array] = {}

    def show_values(self, values: Mapping[str, Any]) -> None:
        low, high = values["interval"]
        x = low + (high - low) * (np.arange(160) + 0.382) / 160
        frequency, diffusivity, potential = (np.nan_to_num(values[key].at(x, values["parameters"])) for key in PROFILES)
        self.curves = {
            "ω": frequency,
            "D": diffusivity,
            "U": potential,
            "equilibrium": np.exp(potential.min() - potential),
        }
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        width, line = self.width() / 4, self.fontMetrics().height()
        with smooth_painter(self) as painter:
            painter.setOpacity(1.0 if self.isEnabled() else 0.3)
            for k, (name, values) in enumerate(self.curves.items()):
                box = QRectF(k * width + 2, 0, width - 4, self.height() - line)
                painter.fillRect(box, self.palette().base())
                painter.setPen(self.palette().text().color())
                painter.drawText(QRectF(k * width, box.bottom(), width, line), Qt.AlignmentFlag.AlignCenter, name)
                low, high = min(values.min(), 0.0), max(values.max(), 0.0)
                heights = box.bottom() - 3 - (box.height() - 6) * (values - low) / (high - low or 1.0)
                places = np.linspace(box.left(), box.right(), len(values))
                painter.setPen(QPen(QColor(COLOURS[1]), 1.5))
                painter.drawPolyline(QPolygonF([QPointF(*point) for point in zip(places, heights, strict=True)]))


class FormulaExtras(QWidget):
    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self._fields: dict[str, Field] = {}
        self._unknown = ""
        self.sketch = Sketch()
        self.add_button = button("", self._add_parameter)
        self.prune_button = button("Remove unused parameters", self._prune)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addLayout(row(self.add_button, self.prune_button))
        layout.addWidget(self.sketch)
        document.replaced.connect(self._fields.clear)

    def refresh(self, error: InputError | None) -> list[Field]:
        """Returns the fields of the named parameters. Each keeps the slider that it started with."""
        document = self._document
        parameters = document.entry("model.parameters") or {}
        self._unknown = ""
        if error is not None and error.reason.startswith("unknown name"):
            match = NAME.match(str(document.entry(error.key)), error.position)
            self._unknown = match[0] if match else ""
        self.add_button.setText(f"Make {self._unknown[:16]} a parameter")
        self.add_button.setVisible(bool(self._unknown))
        self.prune_button.setVisible(error is None and bool(parameters.keys() - self._used()))
        self.sketch.setEnabled(error is None)
        if error is None:
            self.sketch.show_values(document.study._values)
        for name, value in parameters.items():
            self._fields.setdefault(name, named_quantity(name, value if isinstance(value, int | float) else 1.0))
        return [self._fields[name] for name in parameters]

    def _used(self) -> set[str]:
        texts = [str(self._document.entry(f"model.{key}") or 0) for key in PROFILES]
        return {name for text in texts for name in parse(text).free_names()}

    def _add_parameter(self) -> None:
        self._document.edit({f"model.parameters.{self._unknown}": 1.0}, "add a parameter")

    def _prune(self) -> None:
        unused = self._document.entry("model.parameters").keys() - self._used()
        sweep = self._document.entry("sweep") or {}
        keys = [f"model.parameters.{name}" for name in unused] + [f"sweep.{name}" for name in unused if name in sweep]
        lists = {
            f"fit.{role}": [n for n in names if n not in unused]
            for role in ROLES
            if (names := self._document.entry(f"fit.{role}"))
        }
        self._document.edit(
            dict.fromkeys(keys + [f"fit.bounds.{name}" for name in unused]) | lists, "remove parameters"
        )
