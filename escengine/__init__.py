"""Spin dephasing in a fluctuating field, exactly and in the extended strong collision approximation.

The names in `__all__` are the whole public API. Anything with a leading underscore may change.
"""

from escengine._analysis.adviser import Advice, advise, solve_in_basis
from escengine._analysis.expansions import Exponentials, FieldStatistics, exponentials, field_statistics
from escengine._analysis.spectra import LineShape, line_shape, propagator
from escengine._data.dataset import Dataset
from escengine._data.read import read_data
from escengine._errors import InputError
from escengine._fit.result import Comparison, FitResult, FittedDataset, FittedParameter
from escengine._fit.run import fit
from escengine._results import MethodResult, Solution
from escengine._solve import solve
from escengine._study.storage import load_study, save_study
from escengine._study.study import Study
from escengine._sweep.run import sweep
from escengine._version import VERSION as __version__

__all__ = [
    "Advice",
    "Comparison",
    "Dataset",
    "Exponentials",
    "FieldStatistics",
    "FitResult",
    "FittedDataset",
    "FittedParameter",
    "InputError",
    "LineShape",
    "MethodResult",
    "Solution",
    "Study",
    "__version__",
    "advise",
    "exponentials",
    "field_statistics",
    "fit",
    "line_shape",
    "load_study",
    "propagator",
    "read_data",
    "save_study",
    "solve",
    "solve_in_basis",
    "sweep",
]
