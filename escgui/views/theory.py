"""The Theory tab: the adviser, and the expansions term by term."""

from collections.abc import Iterator
from typing import NamedTuple

from PySide6.QtWidgets import QDoubleSpinBox, QSpinBox

from escengine import Advice, Study
from escengine._analysis.adviser import advice_steps
from escengine._analysis.case import Case
from escengine._analysis.expansions import MOST_EXPONENTIALS, exponentials_of, statistics_of
from escengine._errors import Unavailable
from escengine._methods import parse_method
from escengine._output.table import Table
from escengine._output.theory import advice_table, exponential_table, narrowing_table, relation_table
from escengine._solve import solve_at
from escgui.document import Document
from escgui.panels.study import group
from escgui.views.live import LiveView
from escgui.views.table import ResultTable
from escgui.widgets import Label, button, row

_ADVICE, _NARROWING = "Methods tried by the adviser", "Motional-narrowing series for 1/T₂*"
_RELATION, _EXPONENTIALS = "T₂ = 1/λ + 2Σ(1 − λᵢ/λ)Θᵢ", "The FID as Σ a·exp(−Γt), from generalised moments"


class _Findings(NamedTuple):
    tables: dict[str, Table]
    caveats: tuple[str, ...]
    advice: Advice | None = None


class TheoryView(LiveView):
    title = "Theory"
    activity = "Comparing methods"

    def __init__(self, document: Document) -> None:
        super().__init__(document, [])
        self.advice: Advice | None = None
        self.accuracy = QDoubleSpinBox(minimum=0.0001, maximum=50, value=1, decimals=4, suffix=" %")
        self.accuracy.setStepType(QDoubleSpinBox.StepType.AdaptiveDecimalStepType)
        self.accuracy.setAccessibleName("Accuracy wanted")
        self.count = QSpinBox(minimum=1, maximum=MOST_EXPONENTIALS, value=3)
        self.count.setAccessibleName("Number of exponentials")
        self.verdict = Label(wrap=True)
        self.use_button = button("Add that method", self._use_advice)
        self.controls.addLayout(
            row("Accuracy wanted", self.accuracy, self.use_button, None, "Exponentials", self.count)
        )
        self.controls.addWidget(self.verdict)
        self.legend.hide()
        self.readout.hide()
        self.grid.setSpacing(6)
        self.views = {title: ResultTable(title) for title in (_ADVICE, _NARROWING, _RELATION, _EXPONENTIALS)}
        for index, (title, table) in enumerate(self.views.items()):
            self.grid.addWidget(group(title, table), *divmod(index, 2))
        self.accuracy.valueChanged.connect(self.follow)
        self.count.valueChanged.connect(self.follow)

    def inputs(self, study: Study) -> object:
        return super().inputs(study), self.accuracy.value(), self.count.value()

    def work(self, study: Study) -> Iterator[_Findings]:
        return _findings(study, self.accuracy.value() / 100, self.count.value())

    def show_result(self, findings: _Findings) -> None:
        for title, view in self.views.items():
            view.show_table(findings.tables.get(title, []))
        self.advice = findings.advice
        self.verdict.setText(self.advice.message if self.advice else "…")
        self.use_button.setEnabled(self.advice is not None and self.advice.method is not None)
        self.notice.say(" ".join(findings.caveats))

    def clear(self) -> None:
        self.show_result(_Findings({}, ()))

    def tables(self) -> dict[str, tuple[Table, Study | None]]:
        return {title: (view.table, self.study) for title, view in self.views.items() if view.table}

    def _use_advice(self) -> None:
        if self.advice is not None and self.advice.method is not None:
            methods = [*(method.name for method in self.document.study._settings.methods), self.advice.method]
            self.document.edit({"solve.methods": list(dict.fromkeys(methods))}, "change methods")


def _findings(study: Study, accuracy: float, count: int) -> Iterator[_Findings]:
    case = Case(study)
    if case.system.static_ensemble is not None:
        yield _Findings(
            {}, ("A random arrangement is not one Markov process. This tab applies to the cell arrangement.",)
        )
        return
    field, reduced = statistics_of(case, 8, 1.0), case.solution.reduced
    tables, caveats, sums = {_NARROWING: narrowing_table(field, reduced)}, [], {}
    terms = [abs(field.narrowing_terms[order]) for order in (6, 8)]
    if terms[1] > terms[0]:
        caveats.append("The terms of the motional-narrowing series grow: it does not converge here.")
    yield _Findings(dict(tables), tuple(caveats))
    tables[_RELATION] = relation_table(solve_at(study, study._values, study._settings.without_sequences()))
    for method in study._settings.methods:
        try:
            sums[method.name] = exponentials_of(case, method.name, count)
        except Unavailable as reason:
            caveats.append(f"No exponentials for {parse_method(method.name).label}: {reason}.")
    tables[_EXPONENTIALS] = exponential_table(sums, reduced)
    yield _Findings(dict(tables), tuple(caveats))
    for advice in advice_steps(study, accuracy):
        yield _Findings(tables | {_ADVICE: advice_table(advice)}, tuple(caveats), advice)
