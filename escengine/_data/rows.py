"""Splits text and workbooks into rows of cells."""

import csv
import io
import re
import zipfile
import zlib
from typing import NamedTuple

from escengine._cancel import checkpoint
from escengine._data.cells import TWO_WAYS, is_number, spread
from escengine._data.dataset import MOST_BYTES, MOST_POINTS
from escengine._errors import InputError

MOST_CELLS = 10_000_000
MOST_COLUMNS = 1000
#: A spreadsheet's error value, such as #DIV/0!, is a bad cell and not a comment.
COMMENT = re.compile(r"""[\s"]*(?!#(?:N/A|NV\b|[A-Z/0]{3,9}[!?]))(?:[#!%*]|//)[#!%*/]*\s*""")
#: In order of precedence. A space stands for any run of white space.
SEPARATORS = ("\t", ";", "|", " ", ",")

Row = tuple[str, ...]


class Rows(NamedTuple):
    """Row k is line k + 1 of its file or sheet."""

    name: str
    cells: list[Row]
    #: Empty for a workbook.
    separator: str = ""


def split_line(line: str, separator: str) -> Row:
    if '"' not in line:
        return tuple(line.split(None if separator == " " else separator))
    try:
        text = line.strip() if separator == " " else line
        return tuple(next(csv.reader([text], delimiter=separator, skipinitialspace=True)))
    except csv.Error:
        return (line,)


def text_rows(text: str) -> Rows:
    if "\0" in text[:4000]:
        raise InputError("is neither a table nor an instrument file of a known format")
    if text.count("\n") > MOST_POINTS:
        raise InputError(f"has more than the limit of {MOST_POINTS:,} lines")
    lines = text.split("\n")
    filled = [line for line in lines if line and not line.isspace()]
    sample = [filled[k][:2000] for k in spread(len(filled)) if not COMMENT.match(filled[k])]
    separator = max(SEPARATORS, key=lambda candidate: _score(sample, candidate))
    cells: list[Row] = []
    if separator != " " and text.count(separator) > MOST_CELLS:
        raise _too_many_cells()
    count = 0
    for start in range(0, len(lines), 20_000):
        checkpoint()
        # Comments and headers keep their spacing, which tells "time (ms)" from two names.
        block = [
            (line,) if separator == " " and _is_prose(line) else split_line(line, separator)
            for line in lines[start : start + 20_000]
        ]
        count += sum(map(len, block))
        if count > MOST_CELLS:
            raise _too_many_cells()
        cells += block
    if separator == "\t" and _is_padded([cells[k] for k in spread(len(cells))]):
        cells = [tuple(filter(None, row)) for row in cells]
    return Rows("", cells, separator)


def _is_padded(sample: list[Row]) -> bool:
    """Whether runs of tabs only line the columns up, and do not stand for empty cells."""
    rows = [row for row in sample if sum(map(is_number, row)) >= 2]
    same_count = len({sum(map(bool, row)) for row in rows}) == 1
    return same_count and len(set(map(len, rows))) > 1 and all(row[-1] for row in rows)


def _is_prose(line: str) -> bool:
    if line.lstrip()[:1].isdigit():
        return False
    return bool(COMMENT.match(line)) or not any(map(is_number, split_line(line, " ")))


def _score(lines: list[str], separator: str) -> float:
    score = 0.0
    for line in lines:
        cells = [cell for cell in split_line(line, separator) if cell.strip()]
        numbers = sum(map(is_number, cells))
        if numbers >= 2:
            score += numbers / len(cells)
    return score


def _too_many_cells() -> InputError:
    return InputError(f"has more than the limit of {MOST_CELLS:,} cells")


def workbook_rows(raw: bytes) -> list[Rows]:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        if raw.startswith(b"PK"):
            _check_size(raw)
        book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        sheets = []
        for name in book.sheet_names:
            cells = []
            for row in book.get_sheet_by_name(name).to_python(skip_empty_area=False):
                checkpoint()
                cells.append(tuple(map(_cell_text, row)))
            sheets.append(Rows(name, cells))
    except (CalamineError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise InputError(f"is not a workbook that can be read: {error}") from None
    return sheets


def _check_size(raw: bytes) -> None:
    """A small file can unpack to a huge one, and one far cell makes a whole sheet huge."""
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        if sum(member.file_size for member in archive.infolist()) > 3 * MOST_BYTES:
            raise InputError(f"unpacks to more than the limit of {3 * MOST_BYTES / 1e6:g} MB")
        for name in archive.namelist():
            if "worksheets/" in name and name.endswith(".xml"):
                content = archive.read(name)
                letters = set(re.findall(rb' r="([A-Z]{1,3})[0-9]', content))
                width = max((sum((c - 64) * 26**k for k, c in enumerate(text[::-1])) for text in letters), default=0)
                height = max(map(int, re.findall(rb' r="([0-9]{1,9})"', content)), default=0)
                if width * height > MOST_CELLS:
                    raise _too_many_cells()


def _cell_text(cell: object) -> str:
    if not isinstance(cell, float):
        return str(cell)
    text = repr(cell).removesuffix(".0")
    return text + "0" if TWO_WAYS.fullmatch(text) else text  # so that its point cannot be taken for grouping
