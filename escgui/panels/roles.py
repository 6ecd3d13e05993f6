"""Chooses which parameters are fitted, and within which bounds."""

from dataclasses import replace
from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFormLayout, QFrame, QScrollArea, QVBoxLayout, QWidget

from escengine import InputError
from escengine._study.fitting import FIT_FIELDS, ROLES, bounds_field
from escgui.document import Document
from escgui.panels.form import Form
from escgui.widgets import Combo, Label

_LABELS = {"": "fixed", "free": "shared", "per_group": "per group", "per_dataset": "per data set"}


class RolesPanel(QScrollArea):
    def __init__(self, document: Document) -> None:
        super().__init__(widgetResizable=True)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self._document = document
        self.roles: dict[str, Combo] = {}
        self._rows = QFormLayout()
        self.bounds, self.options = Form(document, "fit.bounds"), Form(document, "fit")
        content = QWidget()
        layout = QVBoxLayout(content)
        layout.setContentsMargins(4, 4, 4, 4)
        layout.addLayout(self._rows)
        layout.addWidget(self.bounds)
        layout.addWidget(self.options)
        layout.addStretch()
        self.setWidget(content)

    def refresh(self, error: InputError | None) -> bool:
        """Returns whether `error` found its place here."""
        study = self._document.study
        quantities = study._model.quantities(study._values)
        if list(quantities) != list(self.roles):
            while self._rows.rowCount():
                self._rows.removeRow(0)
            self.roles = {name: Combo(f"Role of {field.label}") for name, field in quantities.items()}
            for name, combo in self.roles.items():
                combo.activated.connect(partial(self._choose, name))
                self._rows.addRow(Label(quantities[name].label), combo)
        fitted = self._listed()
        for name, combo in self.roles.items():
            combo.offer(_LABELS, fitted.get(name, ""))
        limits = [
            replace(bounds_field(field), label=f"Bounds of {field.symbol or name}")
            for name, field in quantities.items()
            if name in fitted
        ]
        return self.bounds.refresh(limits, study._context, error) | self.options.refresh(
            FIT_FIELDS[-2:], study._context, error
        )

    def _listed(self) -> dict[str, str]:
        return {name: role for role in ROLES for name in self._document.entry(f"fit.{role}") or []}

    def _choose(self, name: str, _: int) -> None:
        roles = self._listed() | {name: self.roles[name].currentData()}
        lists = {
            f"fit.{role}": [n for n, chosen in roles.items() if chosen == role and n in self.roles] or None
            for role in ROLES
        }
        self._document.edit(lists | ({} if roles[name] else {f"fit.bounds.{name}": None}), "change what is fitted")
