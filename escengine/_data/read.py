"""Reads a data file of any known format."""

import math
import os
import re
from dataclasses import dataclass, field, replace
from pathlib import Path

from escengine._data.columns import column_key
from escengine._data.dataset import KINDS, MOST_BYTES, Dataset, ReadOptions, question
from escengine._data.dispersion import residues, stated_conditions
from escengine._data.exports import recognise
from escengine._data.headers import time_unit_named
from escengine._data.jcamp import read_jcamp
from escengine._data.magritek import MAGIC, read_magritek
from escengine._data.rows import Rows, text_rows, workbook_rows
from escengine._data.sheet import Sheet, find_table
from escengine._data.table import table_datasets, table_kind
from escengine._data.topspin import read_topspin
from escengine._errors import InputError
from escengine._files import decode, read_bytes
from escengine._study.units import TIME, to_si

_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


@dataclass
class Survey:
    """What a file offers, as far as it was understood before any problem."""

    kind: str | None = None
    sheets: list[str] = field(default_factory=list)
    #: Labels, by the value that chooses each column.
    columns: dict[str | int, str] = field(default_factory=dict)
    datasets: list[Dataset] = field(default_factory=list)
    problem: InputError | None = None


def read_data(
    path: str | os.PathLike[str],
    *,
    kind: str | None = None,
    x: str | int | None = None,
    y: str | int | None = None,
    imag: str | int | None = None,
    sigma: str | int | None = None,
    sheet: str | int | None = None,
    time_unit: str | None = None,
    x_unit: str | None = None,
    values: str | None = None,
    relaxation_delay: float | str | None = None,
) -> list[Dataset]:
    """The curves in a table or an instrument's file, one for each signal column and sheet, in SI.

    Columns and sheets are given by name or by number from 1. Raises InputError if the file is
    damaged, or leaves open something that an option must settle.
    """
    try:
        delay = None if relaxation_delay is None else to_si(relaxation_delay, TIME)
    except InputError as error:
        raise error.located("relaxation_delay", str(path)) from None
    columns = ReadOptions(kind=kind, x=x, y=y, imag=imag, sigma=sigma, sheet=sheet)
    options = replace(columns, time_unit=time_unit, x_unit=x_unit, values=values, relaxation_delay=delay)
    return read_with(Path(path), options)


def read_with(path: Path, options: ReadOptions) -> list[Dataset]:
    found = survey(path, options)
    if found.problem is not None:
        raise found.problem
    return found.datasets


def survey(path: Path, options: ReadOptions) -> Survey:
    found = Survey()
    try:
        found.datasets = _read(path, _checked(options), found)
        found.kind = found.datasets[0].kind
    except InputError as error:
        found.problem = error.located(source=str(path))
    return found


def _checked(options: ReadOptions) -> ReadOptions:
    if options.kind not in (None, *KINDS):
        raise question(f"{options.kind!r} is not a kind of data", "kind", ", ".join(KINDS))
    if options.values not in (None, "rates", "intensities"):
        raise question(f"{options.values!r} is not what a dispersion table holds", "values", "rates or intensities")
    if options.relaxation_delay is not None and not 0 < options.relaxation_delay < math.inf:
        raise question("the relaxation delay must be positive", "relaxation_delay", 'a time such as "30 ms"')
    if options.time_unit is None:
        return options
    unit = time_unit_named(options.time_unit)
    if unit is None:
        raise question(f"{options.time_unit!r} is not a unit of time", "time_unit", "s, ms, µs or ns")
    return replace(options, time_unit=unit)


def _read(path: Path, options: ReadOptions, found: Survey) -> list[Dataset]:
    if path.is_dir():
        path = next((path / name for name in ("fid", "data.1d") if (path / name).is_file()), path)
    raw = read_bytes(path, MOST_BYTES)
    if not raw:
        raise InputError("is empty")
    if path.name == "ser":
        raise InputError("is a TopSpin series; only a one-dimensional fid can be read")
    if path.name == "fid":
        return _recorded(read_topspin(path, raw, options), options)
    if raw.startswith(MAGIC):
        return _recorded(read_magritek(path, raw, options), options)
    if raw.startswith(_WORKBOOKS):
        return _tables(path, workbook_rows(raw), options, found)
    text = decode(raw)
    if re.search(r"(?im)^[ \t]*##[ \t]*JCAMP[ _-]?DX[ \t]*=", text[:4000]):
        return _recorded(read_jcamp(path, text, options), options)
    return _tables(path, [text_rows(text)], options, found)


def _recorded(dataset: Dataset, options: ReadOptions) -> list[Dataset]:
    if options.kind in ("dispersion", "pgse"):
        raise question("holds a signal against time", "kind", "fid, spin-echo or cpmg")
    for name in ("x", "y", "imag", "sigma", "sheet"):
        if getattr(options, name) not in (None, "none"):
            raise InputError(f"is not a table, so {name} does not apply")
    return [replace(dataset, options=options)]


def _tables(path: Path, sources: list[Rows], options: ReadOptions, found: Survey) -> list[Dataset]:
    sheets = [sheet for sheet in map(find_table, sources) if sheet is not None]
    if not sheets:
        raise InputError("holds no table with at least two columns of numbers, such as time and signal")
    names = [source.name for source in sources]
    if sources[0].separator and stated_conditions(sheets[0]):
        sheets = residues(sheets[0], sources[0].cells)
        names = [sheet.name for sheet in sheets]
    found.sheets = [sheet.name for sheet in sheets if sheet.name]
    several = len(sheets) > 1
    datasets = []
    for sheet in _chosen(sheets, names, options.sheet):
        narrowed = replace(options, sheet=sheet.name) if several else options
        try:
            origin = recognise(path, sheet, options)
            for column, header in sheet.headers.items():
                found.columns.setdefault(column_key(sheet, column), header or f"Column {column + 1}")
            found.kind = found.kind or table_kind(sheet, origin, options)
            datasets += table_datasets(path, sheet if several else replace(sheet, name=""), origin, narrowed)
        except InputError as error:
            raise (InputError(f"sheet {sheet.name}: {error.reason}") if several else error) from None
    return datasets


def _chosen(sheets: list[Sheet], names: list[str], key: str | int | None) -> list[Sheet]:
    if key is None:
        return sheets
    by_number = {str(number): name for number, name in enumerate(names, 1)}
    name = key if key in names else by_number.get(str(key))
    chosen = [sheet for sheet in sheets if sheet.name == name]
    if not chosen:
        offered = ", ".join(sheet.name or "1" for sheet in sheets[:12])
        raise question(f"there is no sheet {key!r} with a table", "sheet", offered)
    return chosen
