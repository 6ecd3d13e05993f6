"""The choices with which a user corrects how a data file is read."""

import math
import re
from dataclasses import fields
from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QFormLayout, QLineEdit, QWidget

from escengine._data.dataset import Dataset, ReadOptions
from escengine._data.read import Survey
from escengine._errors import InputError
from escengine._study.units import B_VALUE, LARMOR, TIME, split_quantity, to_si
from escgui.widgets import Combo, Label

_KINDS = {
    "cpmg": "CPMG echo train",
    "fid": "FID",
    "spin-echo": "Spin echo",
    "dispersion": "Relaxation dispersion",
    "pgse": "PGSE",
}
_CHOICES = {
    "kind": "Kind",
    "sheet": "Sheet",
    "x": "Axis column",
    "y": "Signal column",
    "imag": "Imaginary column",
    "sigma": "Error column",
    "time_unit": "Time unit",
    "x_unit": "Axis unit",
    "values": "Values",
}
#: Label, dimension, example, and the kind that takes it.
_QUANTITIES = {
    "relaxation_delay": ("Relaxation delay", TIME, "30 ms", "dispersion"),
    "larmor": ("Larmor frequency", LARMOR, "50.7 MHz", "dispersion"),
    "pgse_duration": ("Pulse length δ", TIME, "5 ms", "pgse"),
    "pgse_separation": ("Pulse separation Δ", TIME, "40 ms", "pgse"),
}
_LABELS = _CHOICES | {name: about[0] for name, about in _QUANTITIES.items()}
_AXIS_UNITS = {"dispersion": ("Hz", "kHz", "cycles"), "pgse": B_VALUE.units}


def in_form_words(reason: str) -> str:
    """A reader's message, naming a field of this form where it names an option."""
    return re.sub(r"set (\w+) \(--[\w-]+\)", lambda match: f"set “{_LABELS.get(match[1], match[1])}”", reason)


class ImportForm(QWidget):
    #: Something changed that needs the file to be read again.
    changed = Signal()
    #: Something changed that only goes into the study.
    detail_changed = Signal()

    def __init__(self, entry: dict[str, Any]) -> None:
        super().__init__()
        self._entry = entry
        #: What the user or the entry has chosen. The rest is left to the reader.
        self._chosen = {name: entry[name] for name in _CHOICES if name in entry}
        self._survey = Survey()
        self.combos = {name: Combo(label) for name, label in _CHOICES.items()}
        self.edits = {name: QLineEdit(str(entry.get(name, ""))) for name in _QUANTITIES}
        self._layout = QFormLayout(self)
        self._layout.setContentsMargins(0, 0, 0, 0)
        for name, combo in self.combos.items():
            combo.setSizeAdjustPolicy(Combo.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
            combo.setMinimumContentsLength(18)
            combo.activated.connect(lambda _, name=name: self._choose(name))
            self._layout.addRow(Label(_CHOICES[name]), combo)
        for name, edit in self.edits.items():
            edit.setAccessibleName(_LABELS[name])
            edit.setPlaceholderText(f"{'optional, ' if name == 'larmor' else ''}such as {_QUANTITIES[name][2]}")
            edit.textChanged.connect(self.changed if name == "relaxation_delay" else self.detail_changed)
            self._layout.addRow(Label(_LABELS[name]), edit)
        self._offer()

    @property
    def kind(self) -> str:
        return str(self._chosen.get("kind") or self._survey.kind or "cpmg")

    @property
    def kind_is_assumed(self) -> bool:
        return "kind" not in self._chosen and any(dataset.kind is None for dataset in self._survey.datasets)

    def options(self) -> ReadOptions:
        try:
            delay = self._quantity("relaxation_delay")
        except InputError:  # `check` reports it
            delay = None
        chosen = {name: value for name, value in self._chosen.items() if self._applies(name)}
        return ReadOptions(**chosen, relaxation_delay=delay)

    def show_survey(self, survey: Survey) -> None:
        self._survey = survey
        first = survey.datasets[0] if survey.datasets else None
        if first is not None and first.kind == "dispersion":
            self._prefill("relaxation_delay", first.relaxation_delay, 1e-3, "ms")
            self._prefill("larmor", first.larmor, 2e6 * math.pi, "MHz")
        self._offer()

    def check(self, complete: bool) -> None:
        """Raise InputError for a wrong quantity and, if the form must be `complete`, for a missing one."""
        values = {name: self._quantity(name) for name in _QUANTITIES if self._applies(name)}
        for name, value in values.items():
            if complete and value is None and name != "larmor":
                raise InputError(f"Enter “{_LABELS[name]}”, such as {_QUANTITIES[name][2]}")
        if (values.get("pgse_duration") or 0) > (values.get("pgse_separation") or math.inf):
            raise InputError("The pulses cannot be longer than their separation")

    def table_for(self, file: str, dataset: Dataset) -> dict[str, Any]:
        """The [[data]] table that gives this data set."""
        read_keys = [field.name for field in fields(ReadOptions)]
        kind = dataset.kind or self.kind
        table = {"file": file, "kind": kind}
        table |= {name: value for name in read_keys if (value := getattr(dataset.options, name)) is not None}
        table.pop("relaxation_delay", None)
        edited = [name for name in _QUANTITIES if self._applies(name)]
        table |= {name: text for name in edited if (text := self._written(name))}
        dropped = {"file", *read_keys, *edited}
        if _AXIS_UNITS.get(kind) != _AXIS_UNITS.get(self._entry.get("kind", "")):
            dropped.add("window")  # it is in the units of another axis
        return table | {name: value for name, value in self._entry.items() if name not in dropped}

    def _written(self, name: str) -> Any:
        text = self.edits[name].text().strip()
        return self._entry[name] if name in self._entry and text == str(self._entry[name]) else text

    def _quantity(self, name: str) -> float | None:
        label, dimension, example, _ = _QUANTITIES[name]
        written = self._written(name)
        if written == "" or not self._applies(name):
            return None
        try:
            if written is not self._entry.get(name) and not split_quantity(written)[1]:
                raise InputError(f"add the unit, as in {example}")
            value = to_si(written, dimension)
            if value <= 0:
                raise InputError("must be positive")
        except InputError as error:
            raise InputError(f"{label}: {error.reason}") from None
        return value

    def _prefill(self, name: str, value: float | None, size: float, unit: str) -> None:
        edit = self.edits[name]
        if value is not None and not edit.text() and not edit.isModified():
            edit.blockSignals(True)
            edit.setText(f"{value / size:.12g} {unit}")
            edit.blockSignals(False)

    def _applies(self, name: str) -> bool:
        if name in _QUANTITIES:
            return self.kind == _QUANTITIES[name][3]
        return {
            "time_unit": self.kind not in _AXIS_UNITS,
            "x_unit": self.kind in _AXIS_UNITS,
            "values": self.kind == "dispersion",
            "imag": self.kind != "dispersion",
        }.get(name, True)

    def _choose(self, name: str) -> None:
        value, before = self.combos[name].currentData(), self.kind
        if value == "":
            self._chosen.pop(name, None)
        else:
            self._chosen[name] = value
        if self.kind != before:
            self._chosen.pop("x_unit", None)
        self._offer()
        self.changed.emit()

    def _offer(self) -> None:
        columns: dict[Any, str] = self._survey.columns
        detected = {"": "From the file"}
        offers: dict[str, dict[Any, str]] = {
            "kind": _KINDS,
            "sheet": {"": "All"} | {name: name for name in self._survey.sheets},
            "x": detected | columns,
            "y": {"": "All signals"} | columns,
            "imag": detected | {"none": "None"} | columns,
            "sigma": detected | {"none": "None"} | columns,
            "time_unit": detected | {unit: unit for unit in ("s", "ms", "µs", "ns")},
            "x_unit": detected | {unit: unit for unit in _AXIS_UNITS.get(self.kind, ())},
            "values": detected | {"rates": "R2,eff", "intensities": "Intensities"},
        }
        for name, combo in self.combos.items():
            current = self.kind if name == "kind" else self._chosen.get(name, "")
            combo.offer(offers[name] | {current: offers[name].get(current, str(current))}, current)
            useful = (
                len(self._survey.sheets) > 1 if name == "sheet" else columns or name not in ("x", "y", "imag", "sigma")
            )
            self._layout.setRowVisible(combo, self._applies(name) and bool(useful or current))
        for name, edit in self.edits.items():
            self._layout.setRowVisible(edit, self._applies(name))
