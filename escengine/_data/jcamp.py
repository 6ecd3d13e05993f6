"""JCAMP-DX FIDs. The numbers are checked against the counts and end values that the header states."""

import math
import re
from pathlib import Path

import numpy as np

from escengine._arrays import Array
from escengine._cancel import checkpoint
from escengine._data.dataset import MOST_POINTS, Dataset, ReadOptions, question
from escengine._data.decay import decay
from escengine._data.headers import time_unit_named
from escengine._data.records import Records, record_number
from escengine._data.topspin import filter_delay, without_delay
from escengine._errors import InputError
from escengine._study.units import TIME, unit_size

_PLAIN = re.compile(r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?|[^\s,;]")
_COMPRESSED = re.compile(
    r"[@%A-Za-s][0-9]*\.?[0-9]*|[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-][0-9]{2,3}\b)?|[^\s,;]"
)
#: What the letter that stands for a leading digit makes of its number.
_LETTERS = {
    letter: (form, f"{sign}{digit}")
    for form, sign, start, letters in (
        ("value", "", 0, "@ABCDEFGHI"),
        ("value", "-", 1, "abcdefghi"),
        ("difference", "", 0, "%JKLMNOPQR"),
        ("difference", "-", 1, "jklmnopqr"),
        ("repeat", "", 1, "STUVWXYZs"),
    )
    for digit, letter in enumerate(letters, start)
}


def read_jcamp(path: Path, text: str, options: ReadOptions) -> Dataset:
    records = Records(text)
    types = [value.strip() for label, value, _ in records.entries if label == "DATATYPE"]
    if not any("FID" in name.upper() for name in types):
        raise InputError(f"is a JCAMP-DX file of type {(types or ['unknown'])[-1][:40]!r}; only an NMR FID can be read")
    if len([name for name in types if name.upper() != "LINK"]) > 1:
        raise InputError("holds several JCAMP-DX blocks; export the FID alone")
    first, last, stated, signal = _tuples(records) if records.text("NTUPLES") else _single(records)
    unit = options.time_unit or time_unit_named(stated)
    if unit is None:
        raise question(f"{stated!r} is not a unit of time", "time_unit", "s, ms, µs or ns")
    if not 0 <= first < last:
        raise InputError("does not have a rising time axis")
    size = unit_size(unit, TIME)
    times, signal, notes = without_delay(signal, (last - first) * size / (len(signal) - 1), filter_delay(records))
    larmor = 2e6 * math.pi * records.number(".OBSERVE FREQUENCY", 0)
    notes.insert(0, f"JCAMP-DX data. Time is in {unit}.")
    return decay(path.stem, options.kind or "fid", times + first * size, signal, notes, larmor=larmor or None)


def _single(records: Records) -> tuple[float, float, str, Array]:
    table = next((entry for entry in records.entries if entry[0] == "XYDATA"), None)
    if table is None:
        raise InputError("has no ##XYDATA or ##NTUPLES table")
    signal = _ordinates(table[1], table[2], records.number("NPOINTS")) * records.number("YFACTOR", 1)
    _check_end(signal, 0, records.text("FIRSTY"), "FIRSTY")
    return records.number("FIRSTX"), records.number("LASTX"), records.text("XUNITS"), signal


def _tuples(records: Records) -> tuple[float, float, str, Array]:
    symbols = [symbol.strip().upper() for symbol in records.text("SYMBOL").split(",") if symbol.strip()]

    def stated(label: str, symbol: str) -> str:
        return dict(zip(symbols, _items(records.text(label), label, len(symbols)), strict=False)).get(symbol, "")

    parts: dict[str, Array] = {}
    axis = "X"
    for label, value, line in records.entries:
        if label != "DATATABLE":
            continue
        form = re.match(r"\s*\((\w+)\+\+\((\w+)\.\.\w+\)\)", value.upper())
        if form is None or form[2] in parts or form[2] not in ("R", "I", "Y"):
            raise InputError(f"line {line}: only one FID, in tables of the form (X++(R..R)), can be read")
        axis, symbol = form[1], form[2]
        count = record_number(stated("VAR_DIM", symbol), "VAR_DIM")
        parts[symbol] = _ordinates(value, line, count) * record_number(stated("FACTOR", symbol) or "1", "FACTOR")
        _check_end(parts[symbol], 0, stated("FIRST", symbol), "FIRST")
    real = parts.get("R", parts.get("Y"))
    if real is None or len(parts.get("I", real)) != len(real) or ("I" in symbols and "I" not in parts):
        raise InputError("lacks the real or the imaginary table, or they differ in length")
    first, last = (record_number(stated(label, axis), label) for label in ("FIRST", "LAST"))
    return first, last, stated("UNITS", axis), real + 1j * parts["I"] if "I" in parts else real


def _items(text: str, label: str, count: int) -> list[str]:
    """A list that commas separate. Where they also mark decimals, a space follows the separating ones."""
    text = text.rstrip(", \n")
    spaced = re.split(r",\s+|\s+,|;", text)
    items = spaced if len(spaced) >= max(2, count - 1) and re.search(r"[0-9],[0-9]", text) else text.split(",")
    if len(items) > count and re.search(r"[0-9],[0-9]", text):
        raise InputError(f"the commas in ##{label} may separate values or mark decimals; export with decimal points")
    return [item.strip() for item in items]


def _check_end(values: Array, index: int, stated: str, label: str) -> None:
    if stated and abs(values[index] - record_number(stated, label)) > 0.01 * np.abs(values).max():
        raise InputError(f"the data give {values[index]:g} where ##{label} states {stated}")


def _ordinates(table: str, line: int, count: float) -> Array:
    if not 2 <= count <= MOST_POINTS:
        raise InputError(f"states {count:g} points; from 2 to {MOST_POINTS:,} can be read")
    body = table.partition("\n")[2]
    token = _COMPRESSED if re.search(r"[@%A-DF-Za-df-s]", body) else _PLAIN
    values: list[float] = []
    repeats_last = False
    for number, text in enumerate(body.split("\n"), line + 1):
        checkpoint()
        if "." not in text and (token is _COMPRESSED or re.search(r"[0-9]\s+[+-]?[0-9]|[0-9][+-][0-9]", text)):
            text = re.sub(r"(?<=[0-9]),(?=[0-9])", ".", text)  # commas are not the separators here
        try:
            found, ends_in_difference = _line_values(token.findall(text)[1:], int(count))
        except (ValueError, IndexError):
            raise InputError(f"line {number}: {text.strip()[:40]!r} is not valid JCAMP-DX data") from None
        if not found:
            continue
        if repeats_last:
            # Some programs close a table with a check value of 0.
            closing = len(values) == count and found == [0]
            if not closing and not math.isclose(found[0], values[-1], abs_tol=1e-6):
                raise InputError(f"line {number}: the check value does not repeat the end of the line before")
            del found[0]
        values += found
        repeats_last = ends_in_difference
        if len(values) > count:
            raise InputError(f"line {number}: the table has more than the {count:g} points that the header states")
    if len(values) != count:
        raise InputError(f"line {line}: the table has {len(values)} points, but the header states {count:g}")
    return np.array(values)


def _line_values(tokens: list[str], most: int) -> tuple[list[float], bool]:
    values: list[float] = []
    difference = None
    for token in tokens:
        form, digit = _LETTERS.get(token[0], ("value", token[0]))
        number = float(digit + token[1:])
        if form == "repeat":
            if len(values) + number > most + 2:
                raise ValueError
            for _ in range(int(number) - 1):
                values.append(values[-1] + (difference or 0.0))
        else:
            difference = number if form == "difference" else None
            values.append(number if difference is None else values[-1] + difference)
    return values, difference is not None
