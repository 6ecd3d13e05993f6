"""Finds the table among the titles, comments and empty rows of a file or sheet."""

import re
from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from escengine._arrays import Array
from escengine._cancel import checkpoint
from escengine._data.cells import decimal_mark, is_missing, is_number, numbers_of, spread, tidy
from escengine._data.headers import TIME_WORDS, is_axis, is_unit, words_of
from escengine._data.rows import COMMENT, MOST_COLUMNS, SEPARATORS, Row, Rows, split_line
from escengine._errors import InputError

_BRACKETS = str.maketrans("（）［］", "()[]")
_NUMBER_LIKE = re.compile(r"[+-]?[.,]?[0-9]")


@dataclass(eq=False)
class Sheet:
    name: str
    #: The columns that hold numbers, by position from 0. A header may be empty.
    headers: dict[int, str]
    rows: list[Row]
    lines: Array
    #: The text above the numbers.
    preamble: list[str]
    decimal_mark: str | None
    notes: list[str]
    _parsed: dict[int, Array] = field(default_factory=dict)

    def numbers(self, column: int) -> Array:
        """Parsed on demand, so that a bad cell in an unused column does no harm."""
        if column not in self._parsed:
            checkpoint()
            cells = [row[column] if column < len(row) else "" for row in self.rows]
            self._parsed[column] = numbers_of(cells, self.lines, self.decimal_mark)
        return self._parsed[column]

    def label(self, column: int) -> str:
        return self.headers[column] or f"column {column + 1}"


def find_table(source: Rows) -> Sheet | None:
    cells, separator = source.cells, source.separator
    filled = [k for k, row in enumerate(cells) if "".join(row).strip()]
    body = [k for k in filled if not COMMENT.match(cells[k][0])]
    sample = [cells[body[k]] for k in spread(len(body))]
    if max(map(len, sample), default=0) > MOST_COLUMNS:
        raise InputError(f"has more than the limit of {MOST_COLUMNS} columns; put each signal in a column, not a row")
    sample = [row for row in sample if sum(map(is_number, row)) >= 2]
    counts = Counter(k for row in sample for k, cell in enumerate(row) if is_number(cell))
    main = sorted(k for k, count in counts.items() if 2 * count > len(sample))
    if len(main) < 2:
        return None
    span = _span([cells[k] for k in body], main)
    if span is None:
        return None
    used, below = body[span[0] : span[1]], body[span[1] :]
    rows = [cells[k] for k in used]
    sample = [rows[k] for k in spread(len(rows))]
    width = Counter(map(len, sample)).most_common(1)[0][0]
    above = [cells[k] for k in filled if k < used[0]]
    names = _header(above, main, width, separator)
    _check_widths(rows, used, names, width, separator)
    headers = {}
    notes = [f"The text from line {below[0] + 1} on is left out."] if below else []
    for column in range(max(width, len(names))):
        entries = [cell for row in sample if not is_missing(cell := _at(row, column))]
        name = _at(names, column)
        if column in main or (name and any(map(_meant_as_number, entries))):
            headers[column] = name
        elif entries:
            notes.append(f"{name or f'Column {column + 1}'} is not a column of numbers, and is left out.")
    mark = decimal_mark(_at(row, column) for row in sample for column in headers)
    if mark is None and separator == ";" and any("," in _at(row, k) for row in sample for k in headers):
        mark = ","
    if mark == ",":
        notes.append("The decimal mark is a comma.")
    preamble = [" ".join(row).strip() for row in above]
    return Sheet(source.name, headers, rows, np.array(used) + 1, preamble, mark, notes)


def _meant_as_number(cell: str) -> bool:
    """Also (1.5), 1.5- and 1.5 ms, so that a column of these is reported and not passed over."""
    return is_number(cell) or re.fullmatch(r"\(?[+-]?[\d.,]*\d(?:\)|-|\s*[^\W\d]{1,4}|\s*%)?", cell) is not None


def _at(row: Row, column: int) -> str:
    return tidy(row[column]) if column < len(row) else ""


def _span(rows: list[Row], main: list[int]) -> tuple[int, int] | None:
    """The table's rows. A damaged first or last row stays in, so that it is reported and not lost."""
    start = next((k for k, row in enumerate(rows) if all(is_number(_at(row, c)) for c in main)), None)
    if start is None:
        return None
    while start > 0 and _is_data(rows[start - 1], main, start > 1 and _names_an_axis(rows[start - 2])):
        start -= 1
    end = len(rows)
    while not (is_number(_at(rows[end - 1], main[0])) or _is_data(rows[end - 1], main, False)):
        end -= 1
    return start, end


def _names_an_axis(row: Row) -> bool:
    cells = row if len(row) > 1 else tuple(row[0].split())
    return len(cells) > 1 and any(map(is_axis, cells)) and all(map(str.strip, cells)) and not any(map(is_number, cells))


def _is_data(row: Row, main: list[int], under_header: bool) -> bool:
    first = _at(row, main[0])
    numbers = sum(is_number(_at(row, column)) for column in main)
    if not numbers or len(row) < 2 or is_axis(first):
        return False
    if not first:  # pandas numbers its columns when they have no names
        return [_at(row, column) for column in main[1:]] != [str(k) for k in range(len(main) - 1)]
    if is_number(first):
        return under_header or numbers > 1 or len(row) <= main[-1] + 1 or not any(map(words_of, row))
    return under_header or bool(_NUMBER_LIKE.match(first)) or not re.search(r"[^\W\d]{3}", first)


def _check_widths(rows: list[Row], used: list[int], names: Row, width: int, separator: str) -> None:
    """A stray separator would shift numbers into the wrong column."""
    if not separator:
        return
    if separator == "," and 1 < len(names) < width and all(_at(row, width - 1) for row in rows[:3]):
        raise InputError(
            f"line {used[0] + 1}: has {width} cells under {len(names)} headers; "
            "decimal commas need another separator, such as a semicolon"
        )
    for line, row in zip(used, rows, strict=True):
        if len(row) == width:
            continue
        extra = row[max(width, len(names)) :]
        if (extra and is_number(extra[0])) or (separator == " " and len(row) < width):
            shown = separator.join(row).strip()[:40]
            raise InputError(f"line {line + 1}: {shown!r} does not have {width} cells, as the other lines do")
        if extra and not tidy(row[width - 1]) and any(map(is_number, extra)):
            raise InputError(f"line {line + 1}: has a number outside the table's columns")


def _header(above: list[Row], main: list[int], width: int, separator: str) -> Row:
    """The names, joined with the row of units if there is one."""
    candidates = []
    for row in above[:-13:-1]:
        names = _as_names(row, main, width, separator)
        commented = bool(COMMENT.match(row[0]))
        if names and (not commented or any(is_axis(name) or is_unit(name) for name in names)):
            candidates.append(names)
    if not candidates:
        return ()
    for position, units in enumerate(candidates[:2]):
        has_unit = any(is_unit(cell) and cell != "S" for cell in units)
        named = any(is_axis(cell) and not is_unit(cell) for cell in units)
        if has_unit and not named and (position == 0 or not any(map(is_axis, candidates[0]))):
            names = candidates[position + 1] if position + 1 < len(candidates) else ()
            bare = [_at(units, k).strip("()[]{}/ ") for k in range(max(len(units), len(names)))]
            return tuple(f"{_at(names, k)} ({unit})".strip() if unit else _at(names, k) for k, unit in enumerate(bare))
    if len(candidates) > 1 and not any(map(is_axis, candidates[0])):
        # A rule, or a row of units that has none for the axis.
        axes = [k for k, name in enumerate(candidates[1]) if is_axis(name)]
        if axes and not re.search(r"\w", _at(candidates[0], axes[0])):
            return candidates[1]
    return candidates[0]


def _as_names(row: Row, main: list[int], width: int, separator: str) -> Row:
    marker = COMMENT.match(row[0])
    bare = (row[0][marker.end() :], *row[1:]) if marker else row
    options = [bare, bare[1:]] if marker and not bare[0] and len(bare) > width else [bare]
    if separator == " " or (separator and len(row) == 1):
        text = " ".join(bare).strip()
        options = [split_line(text, other) for other in SEPARATORS if other != " "]
        options += [tuple(re.split(r"\s{2,}", text)), _spaced_names(text), split_line(text, " ")]
        options = [names for names in options if len(names) == width] + [
            ("", *names)
            for names in options
            if len(names) == width - 1 > 1 and is_axis(names[0])  # R's row names
        ]
    for names in reversed(options) if separator != " " and len(row) > 1 else options:
        names = tuple(" ".join(tidy(name).strip('"').translate(_BRACKETS).split()) for name in names)
        shown = [_at(names, column) for column in main if _at(names, column)]
        if not shown or (len(shown) < 2 and not is_unit(shown[0]) and not (len(names) > 1 and is_axis(shown[0]))):
            continue
        # "Echo time (ms), 5" is a setting, but "time (ms), 280, 300" names two signals.
        if not any(map(is_number, shown)) or set(words_of(shown[0])[:1]) & (TIME_WORDS - {"te", "tau", "delay"}):
            return names
    return ()


def _spaced_names(text: str) -> Row:
    """Names that single spaces separate, each with the unit that follows it."""
    names: list[str] = []
    for word in re.findall(r"[(\[][^)\]]*[)\]]|(?:/|\bin)\s+\S+|[^\s(\[]+", text):
        if names and re.match(r"[(\[/]|in\s", word) and not names[-1].startswith(("(", "[")):
            names[-1] += f" {word}"
        else:
            names.append(word)
    return tuple(names)
