"""Relaxation dispersion tables, as R2,eff or as intensities with a reference row."""

import math
import re
from dataclasses import replace

import numpy as np

from escengine._arrays import Array
from escengine._data.cells import is_number
from escengine._data.dataset import Dataset, ReadOptions, question
from escengine._data.headers import is_intensity, is_rate, role_of, words_of
from escengine._data.rows import COMMENT
from escengine._data.sheet import Sheet
from escengine._errors import InputError
from escengine._study.units import REPETITION, unit_size


def stated_conditions(sheet: Sheet) -> tuple[float, float] | None:
    """The Larmor frequency in rad/s and the delay in s, from the first two lines of a ShereKhan file."""
    if len(sheet.preamble) < 2 or not all(map(is_number, sheet.preamble[:2])):
        return None
    try:
        megahertz, delay = (float(line.replace(",", ".")) for line in sheet.preamble[:2])
    except ValueError:
        return None
    return (2e6 * math.pi * megahertz, delay) if 1 < megahertz < 3000 and 0 < delay < 10 else None


def residues(sheet: Sheet, lines: list[tuple[str, ...]]) -> list[Sheet]:
    """A ShereKhan file lists its residues one under another, each below a comment with its name."""
    starts = [0]
    for gap in np.flatnonzero(np.diff(sheet.lines) > 1):
        if any(row and COMMENT.match(row[0]) for row in lines[sheet.lines[gap] : sheet.lines[gap + 1] - 1]):
            starts.append(int(gap) + 1)
    if len(starts) == 1:
        return [sheet]
    parts: list[Sheet] = []
    for start, end in zip(starts, [*starts[1:], len(sheet.rows)], strict=True):
        above = (" ".join(lines[k]).strip() for k in range(sheet.lines[start] - 2, -1, -1))
        name = COMMENT.sub("", next(filter(None, above)), 1).strip()
        if not name or any(part.name == name for part in parts):
            name = f"{name} block {len(parts) + 1}".strip()
        parts.append(replace(sheet, name=name, rows=sheet.rows[start:end], lines=sheet.lines[start:end], _parsed={}))
    return parts


def dispersion(curve: Dataset, lines: Array, headers: tuple[str, str], sheet: Sheet, options: ReadOptions) -> Dataset:
    """`curve` holds the table's own numbers, and `headers` those of its two main columns."""
    larmor, delay = stated_conditions(sheet) or (None, None)
    delay = options.relaxation_delay or delay
    x, y, sigma, notes = curve.x, curve.real, curve.sigma, list(curve.notes)
    unit = options.x_unit or _unit_of(headers[0])
    values = options.values or _values_of(headers[1], bool((x == 0).any()))
    if (x < 0).any():
        raise InputError(f"line {lines[x < 0][0]}: ν_CPMG cannot be negative")
    if delay is None and (unit == "cycles" or values == "intensities"):
        needy = "intensities" if values == "intensities" else "cycle counts"
        raise question(f"{needy} need the relaxation delay", "relaxation_delay", 'a time such as "30 ms"')
    if values == "intensities":
        assert delay is not None
        reference = x == 0
        if not reference.any():
            raise InputError("the intensities have no reference row; add the one without a delay, with 0 for ν_CPMG")
        if (y <= 0).any():
            raise InputError(f"line {lines[y <= 0][0]}: an intensity must be positive to give R2,eff")
        sigma = None if sigma is None else (sigma / (y * delay))[~reference]
        x, y = x[~reference], -np.log(y[~reference] / y[reference].mean()) / delay
        notes.append(f"R2,eff = −ln(I/I₀)/{delay:g} s, with I₀ from line {', '.join(map(str, lines[reference]))}.")
    elif (x == 0).any():
        raise question(f"line {lines[x == 0][0]}: ν_CPMG is 0, which has no R2,eff", "values", "intensities")
    elif re.search(r"/\s*ms|ms\^?[-⁻]", headers[1]):
        y, sigma = y * 1e3, None if sigma is None else sigma * 1e3
        notes.append("R2,eff is in 1/ms.")
    if not len(x):
        raise InputError("holds only reference rows")
    if unit == "cycles":
        assert delay is not None
        x = x / delay
    else:
        x = x * unit_size(unit, REPETITION)
    notes.append("ν_CPMG = cycles/delay." if unit == "cycles" else f"ν_CPMG is in {unit}.")
    return replace(
        curve, x=x, real=y, imag=None, sigma=sigma, relaxation_delay=delay, larmor=larmor, notes=tuple(notes)
    )


def _unit_of(header: str) -> str:
    if role_of(header) == "cycles":
        return "cycles"
    if role_of(header) == "time" and not re.search(r"1/s|s\^?[-⁻]", header):
        raise question(f"{header} is a time, but dispersion data need ν_CPMG", "x", "a column of frequencies")
    if "rad" in words_of(header):
        raise question(f"{header} is not in Hz", "x_unit", "Hz, kHz or cycles")
    return "kHz" if "khz" in header.lower() else "Hz"


def _values_of(header: str, has_reference: bool) -> str:
    if is_rate(header):
        return "rates"
    if is_intensity(header):
        return "intensities"
    if has_reference:
        raise question("a row with ν_CPMG = 0 suggests intensities, but no header says so", "values", "intensities")
    return "rates"
