"""The names of the methods."""

import re
from typing import NamedTuple

from escengine._errors import InputError

HIGHEST_ORDER = 20

_PATTERN = re.compile(r"esc(0|[1-9][0-9]{0,5})(?:-(eigen|prime))?")
_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
_PLAIN = {
    "exact": "Exact",
    "static": "Static dephasing",
    "narrowing": "Motional narrowing",
    "gaussian-phase": "Gaussian phase",
}


def subscript(number: int) -> str:
    return str(number).translate(_SUBSCRIPTS)


class Method(NamedTuple):
    name: str
    #: "omega", "eigen" or "prime" for ESC, and empty otherwise.
    base: str = ""
    order: int = 0

    @property
    def label(self) -> str:
        if not self.base:
            return _PLAIN[self.name]
        order = subscript(self.order)
        if self.base == "prime":
            return f"ESC′{order}"
        if self.base == "eigen":
            return f"ESC{order} eigenbase"
        return f"ESC{order} Ω-base" if self.order else f"ESC{order}"


def parse_method(name: object) -> Method:
    if isinstance(name, str) and name in _PLAIN:
        return Method(name)
    match = _PATTERN.fullmatch(name) if isinstance(name, str) else None
    if match is None:
        allowed = ", ".join([*_PLAIN, "escN", "escN-eigen", "escN-prime"])
        raise InputError(f"{name!r} is not a method; use {allowed} (N is the order, as in esc1)")
    if int(match[1]) > HIGHEST_ORDER:
        raise InputError(f"{name} is past the highest order, which is {HIGHEST_ORDER}")
    return Method(match[0], match[2] or "omega", int(match[1]))
