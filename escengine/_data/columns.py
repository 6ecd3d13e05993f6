"""Decides which columns of a table make up each curve."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from escengine._data.dataset import ReadOptions, question
from escengine._data.headers import is_axis, role_of, time_unit_in, words_of
from escengine._data.sheet import Sheet
from escengine._study.units import TIME, unit_size


class Columns(NamedTuple):
    x: int
    y: int
    imag: int | None = None
    sigma: int | None = None


def column_key(sheet: Sheet, column: int) -> str | int:
    """How an option names this column."""
    header = sheet.headers[column]
    plain = header and header.lower() != "none" and list(sheet.headers.values()).count(header) == 1
    return header if plain else column + 1


def choose_columns(sheet: Sheet, options: ReadOptions) -> list[Columns]:
    x, y, imag, sigma = (_named(sheet, name, getattr(options, name)) for name in Columns._fields)
    given = [column for column in (x, y, imag, sigma) if column is not None]
    if len(set(given)) < len(given):
        raise question("one column is chosen for two purposes", "y", "a column of its own")
    roles = {column: role_of(header) for column, header in sheet.headers.items()}
    free = [column for column in sheet.headers if column not in given]
    axes = [x] if x is not None else _axes(sheet, free)
    others = [k for k in sheet.headers if k not in axes and k not in (imag, sigma)]
    signals = [k for k in others if k == y or _is_signal(sheet, k, roles[k], axes[0])]
    # A constant column is a setting, such as the temperature.
    signals = [k for k in signals if k == y or roles[k] == "real" or not _is_constant(sheet, k)] or signals
    imags = {_owner(sheet, k, signals): k for k in reversed(others) if roles[k] == "imag" and k != y}
    if imag is not None or any(owner is not None for owner in imags):
        signals = [k for k in signals if k == y or k in imags or roles[k] != "derived"] or signals
    errors = [k for k in others if roles[k] == "sigma" and k != y and not _is_axis_error(sheet.headers[k])]
    sigmas = {_owner(sheet, k, signals): k for k in reversed(errors)}
    if not signals:
        raise question("no column looks like a signal", "y", _choices(sheet))
    if y is not None:
        signals = [y]
    elif imag is not None or sigma is not None:
        signals = [k for k in signals if k < (imag or sigma or 0)][-1:] or signals[:1]
    return [
        Columns(
            max((axis for axis in axes if axis < signal), default=axes[0]),
            signal,
            imags.get(signal) if options.imag is None else imag,
            sigmas.get(signal) if options.sigma is None else sigma,
        )
        for signal in signals
    ]


def _choices(sheet: Sheet) -> str:
    shown = [f"{k + 1} ({header})" if header else str(k + 1) for k, header in list(sheet.headers.items())[:12]]
    return f"one of the columns {', '.join(shown)}"


def _named(sheet: Sheet, option: str, key: str | int | None) -> int | None:
    if key is None or (option in ("imag", "sigma") and key == "none"):
        return None
    if isinstance(key, str):
        for form in (str, str.casefold, lambda name: name.split("(")[0].split("[")[0].strip().casefold()):
            found = [k for k, header in sheet.headers.items() if header and form(header) == form(key.strip())]
            if len(found) > 1:
                raise question(f"several columns are named {key!r}", option, _choices(sheet))
            if found:
                return found[0]
    if str(key).isdecimal() and len(str(key)) < 9 and int(key) - 1 in sheet.headers:
        return int(key) - 1
    raise question(f"there is no column {key!r} with numbers", option, _choices(sheet))


def _counts_rows(sheet: Sheet, column: int) -> bool:
    values = sheet.numbers(column)
    return bool(values[0] in (0, 1) and (np.diff(values) == 1).all())


def _axes(sheet: Sheet, free: list[int]) -> list[int]:
    """One column, or one for each group of signals to its right."""
    if not free:
        raise question("no column is left for the horizontal axis", "x", _choices(sheet))
    named = [k for k in free if is_axis(sheet.headers[k])]
    if named:
        named = [k for k in named if role_of(sheet.headers[k]) == role_of(sheet.headers[named[0]])]
        named = [k for k in named if not _is_constant(sheet, k)] or named
        named = [k for k in named if time_unit_in(sheet.headers[k]) or k - 1 not in named] or named
        for left, right in pairwise(named):
            if (right == left + 1 or right == max(sheet.headers)) and not _same_times(sheet, left, right):
                doubt = f"both {sheet.label(left)} and {sheet.label(right)} could be the horizontal axis"
                raise question(doubt, "x", _choices(sheet))
        return named
    if len(free) < 2 or len(sheet.headers) < 3 or not _counts_rows(sheet, free[0]):
        return free[:1]
    indexed = role_of(sheet.headers[free[0]]) == "index" or (np.diff(sheet.numbers(free[1])) > 0).all()
    return free[1:2] if indexed else free[:1]


def _is_constant(sheet: Sheet, column: int) -> bool:
    first = sheet.rows[0][column : column + 1]
    return len(sheet.rows) > 2 and all(row[column : column + 1] == first for row in sheet.rows)


def _same_times(sheet: Sheet, left: int, right: int) -> bool:
    one, other = (sheet.numbers(k) * unit_size(time_unit_in(sheet.headers[k]) or "", TIME) for k in (left, right))
    return bool(np.allclose(one, other, rtol=1e-4, atol=0, equal_nan=True))


def _is_signal(sheet: Sheet, column: int, role: str | None, axis: int) -> bool:
    if role in ("imag", "sigma", "time", "cycles", "frequency"):
        return False
    if len(sheet.headers) == 2:
        return True
    if role == "index" or (column < axis and not sheet.headers[column]):
        values = sheet.numbers(column)
        return not ((values == np.round(values)).all() and (np.diff(values) > 0).all())
    return True


def _is_axis_error(header: str) -> bool:
    return bool({"time", "t", "x"} & set(words_of(header))) and "y" not in words_of(header)


def _owner(sheet: Sheet, column: int, signals: list[int]) -> int | None:
    """The signal to which an error or an imaginary part belongs: by name, or else the nearest to its left."""

    def pieces(k: int) -> set[str]:
        header = sheet.headers[k]
        return {*words_of(header), *"".join(c if c.isdigit() else " " for c in header).split()} - {"re", "real"}

    alike = [k for k in signals if pieces(k) and pieces(k) <= pieces(column)]
    alike = [k for k in alike if len(pieces(k)) == max(len(pieces(other)) for other in alike)]
    plain = [k for k in signals if role_of(sheet.headers[k]) != "derived"]
    candidates = alike or plain or signals
    return max((k for k in candidates if k < column), default=candidates[0] if candidates else None)
