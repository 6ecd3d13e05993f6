"""Numbers in the cells of a table, with either decimal mark and with grouped thousands."""

import math
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress

import numpy as np

from escengine._arrays import Array
from escengine._cancel import checkpoint
from escengine._errors import InputError

MISSING = frozenset({"", "nan", "na", "n/a", "#n/a", "-", "--", "–", "—", "null", "none"})
#: Such as 1,234: a fraction with one decimal mark, and over a thousand with the other.
TWO_WAYS = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")


def _pattern(mark: str, group: str) -> re.Pattern[str]:
    whole = rf"[1-9][0-9]{{0,2}}(?:[{group} '’][0-9]{{3}})+|[0-9]+"
    return re.compile(rf"[+-]?(?:(?:{whole})(?:[{mark}][0-9]*)?|[{mark}][0-9]+)(?:[eEdD][+-]?[0-9]+)?(?<!,)")


_NUMBER = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_TIDY = str.maketrans({"−": "-", "\xa0": " ", "\u202f": " ", "\u2009": " ", "\u200b": None, "\ufeff": None})
_PLAIN = {
    mark: str.maketrans({**dict.fromkeys(group + " '’"), mark: ".", "d": "e", "D": "e"}) for mark, group in (".,", ",.")
}


def tidy(cell: str) -> str:
    """Without padding, or the apostrophe with which a spreadsheet marks text."""
    return (cell if cell.isascii() else cell.translate(_TIDY)).strip().strip("'")


def is_number(cell: str) -> bool:
    cell = tidy(cell)
    return any(pattern.fullmatch(cell) for pattern in _NUMBER.values())


def is_missing(cell: str) -> bool:
    return tidy(cell).lower() in MISSING


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The mark that most cells prove, or None if none proves either."""
    votes = {".": 0, ",": 0}
    for cell in map(tidy, cells):
        marks = [mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(cell)]
        if len(marks) == 1:
            votes[marks[0]] += 1
    return max(votes, key=votes.__getitem__) if any(votes.values()) else None


def spread(count: int, most: int = 300) -> list[int]:
    """Indices from all over a long list."""
    return list(range(count)) if count <= most else [k * (count - 1) // (most - 1) for k in range(most)]


def numbers_of(cells: Sequence[str], lines: Array, table_mark: str | None) -> Array:
    """A column's numbers, with NaN for missing ones. `table_mark` is what the other columns suggest."""
    sample = [cells[k] for k in spread(len(cells))]
    mark = decimal_mark(sample) or table_mark
    joined = "\n".join(cells)
    if mark is None and "," in joined:
        mark = decimal_mark(cells)
        doubtful = next((k for k, cell in enumerate(cells) if "," in cell and is_number(cell)), None)
        if mark is None and doubtful is not None:
            raise InputError(
                f"line {lines[doubtful]}: the comma in {tidy(cells[doubtful])} may mark decimals or thousands; "
                "save the table with decimal points and without grouping"
            )
    if mark is None and "." in joined and re.search(r"(?m)^\s*[0-9]{3}\s*$", joined) and not decimal_mark(cells):
        doubtful = next((k for k, cell in enumerate(cells) if TWO_WAYS.fullmatch(tidy(cell))), None)
        if doubtful is not None:  # such as 1.000 after 500
            raise InputError(
                f"line {lines[doubtful]}: the point in {tidy(cells[doubtful])} may mark decimals or thousands; "
                "save the table without grouping"
            )
    mark = mark or "."
    if "_" not in joined and ("," if mark == "." else ".") not in joined:
        with suppress(ValueError):
            values = np.array(joined.replace(",", ".").split("\n"), float)
            if len(values) == len(cells) and np.isfinite(values).all():
                return values
    return _one_by_one(cells, lines, mark)


def _one_by_one(cells: Sequence[str], lines: Array, mark: str) -> Array:
    values = np.full(len(cells), np.nan)
    for index, cell in enumerate(map(tidy, cells)):
        if index % 10_000 == 0:
            checkpoint()
        if cell.lower() in MISSING:
            continue
        value = float(cell.translate(_PLAIN[mark])) if _NUMBER[mark].fullmatch(cell) else math.nan
        if not math.isfinite(value):
            other_mark = math.isnan(value) and is_number(cell)
            fault = "has another decimal mark than the rest of its column" if other_mark else "is not a number"
            raise InputError(f"line {lines[index]}: {cell[:40]!r} {fault}")
        values[index] = value
    return values
