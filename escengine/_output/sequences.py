"""The tables of the multi-pulse sequences."""

from typing import NamedTuple

import numpy as np

from escengine._output.solution import rate_unit, time_unit
from escengine._output.table import Column, Table
from escengine._results import Solution


class SequenceKind(NamedTuple):
    title: str
    #: The field of the solution that holds x, and the name of x.
    x_field: str
    x_name: str
    y_field: str
    y_name: str


SEQUENCES = {
    "cpmg": SequenceKind("CPMG train", "cpmg_times", "Time", "cpmg", "CPMG echo"),
    "dispersion": SequenceKind("Dispersion", "dispersion_frequencies", "ν_CPMG", "r2_effective", "R₂,eff"),
    "echo-profile": SequenceKind("Through the echo", "echo_profile_times", "Time", "echo_profile", "Signal"),
    "pgse": SequenceKind("PGSE", "pgse_b_values", "b", "pgse", "PGSE signal"),
}


def sequence_units(name: str, reduced: bool) -> tuple[str, str]:
    if name == "dispersion":
        return "reduced" if reduced else "Hz", rate_unit(reduced)
    return "s/m²" if name == "pgse" else time_unit(reduced), ""


def sequence_table(name: str, solution: Solution) -> Table:
    kind, (x_unit, y_unit) = SEQUENCES[name], sequence_units(name, solution.reduced)
    if getattr(solution, kind.x_field) is None:
        return []
    columns = [Column(kind.x_name, x_unit, getattr(solution, kind.x_field))]
    for method, result in solution.methods.items():
        values = getattr(result, kind.y_field)
        if values is not None:
            parts = {" real": values.real, " imaginary": values.imag} if np.iscomplexobj(values) else {"": values}
            columns += [
                Column(f"{method} {kind.y_name}{part}", y_unit or "M/M0", cells) for part, cells in parts.items()
            ]
    return columns
