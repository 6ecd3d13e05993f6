"""Spin dephasing in a fluctuating field, exactly and in the extended strong collision approximation.

The names in `__all__` are the whole public API. Anything with a leading underscore may change.
"""

from escengine._errors import InputError
from escengine._results import MethodResult, Solution
from escengine._solve import solve
from escengine._study.storage import load_study, save_study
from escengine._study.study import Study
from escengine._version import VERSION as __version__

__all__ = ["InputError", "MethodResult", "Solution", "Study", "__version__", "load_study", "save_study", "solve"]
