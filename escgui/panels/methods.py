"""Chooses the methods to compare."""

from PySide6.QtWidgets import QCheckBox, QGridLayout, QSpinBox, QVBoxLayout, QWidget

from escengine._methods import HIGHEST_ORDER, parse_method
from escgui.document import Document
from escgui.widgets import Combo, button, row, tip

_USUAL = ("exact", "esc0", "esc1", "esc1-eigen", "esc1-prime", "static", "narrowing", "gaussian-phase")
_HELP = {
    "exact": "The converged solution of the Bloch-Torrey equation.",
    "static": "The textbook limit in which the spins do not move.",
    "narrowing": "The textbook limit of fast motion, 1/T₂ = τ₂·⟨Δω²⟩.",
    "gaussian-phase": "The Anderson-Weiss formula, built on this model's own c₂(t).",
    "omega": "Polynomials in the frequency relax at their own rates, and all else at one rate λ.",
    "eigen": "The slowest eigenfunctions relax at matched rates, and all else at one rate λ.",
    "prime": "The slowest eigenfunctions keep their true rates, and all else relaxes at one rate λ.",
}


class MethodsPanel(QWidget):
    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self.boxes: dict[str, QCheckBox] = {}
        self._grid = QGridLayout()
        self._grid.setVerticalSpacing(2)
        self.order = QSpinBox(minimum=0, maximum=HIGHEST_ORDER, value=2)
        self.order.setAccessibleName("Order")
        self.base = Combo("Base")
        self.base.offer({"": "Ω-base", "-eigen": "eigenbase", "-prime": "ESC′"})
        self.add_button = button("Add", self._add, "Add ESC of this order and base to the comparison.")
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addLayout(self._grid)
        layout.addLayout(row("Order", self.order, self.base, self.add_button))

    def chosen(self) -> list[str]:
        entry = self._document.entry("solve.methods")
        return [method.name for method in self._document.study._settings.methods] if entry is None else list(entry)

    def forget_unused(self) -> None:
        for box in self.boxes.values():
            self._grid.removeWidget(box)
            box.hide()
            box.deleteLater()
        self.boxes.clear()
        self.refresh()

    def refresh(self) -> None:
        chosen = self.chosen()
        for name in (*_USUAL, *chosen):
            if name not in self.boxes:
                method = parse_method(name)
                box = QCheckBox(method.label)
                box.setToolTip(tip(_HELP[method.base or name]))
                box.clicked.connect(lambda checked, name=name: self.choose(name, checked))
                self._grid.addWidget(box, *divmod(len(self.boxes), 2))
                self.boxes[name] = box
        for name, box in self.boxes.items():
            box.setChecked(name in chosen)

    def choose(self, name: str, wanted: bool) -> None:
        methods = [other for other in self.chosen() if other != name] + [name] * wanted
        methods.sort(key=lambda other: other != "exact")
        self._document.edit({"solve.methods": methods}, "change methods")

    def _add(self) -> None:
        self.choose(f"esc{self.order.value()}{self.base.currentData()}", True)
