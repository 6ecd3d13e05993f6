"""What instruments' text exports mean by columns that they do not name."""

import re
from pathlib import Path
from typing import NamedTuple

from escengine._data.dataset import ReadOptions
from escengine._data.dispersion import stated_conditions
from escengine._data.headers import time_unit_in, time_unit_named
from escengine._data.magritek import Acquisition
from escengine._data.sheet import Sheet
from escengine._errors import InputError

_UNIT_LINE = re.compile(r"(?i)[#!%/\s]*(?:time|x)[\s_]*(?:units?\s*[:=]?|(?:is |are )?in\s)\s*(\S+?)[.,;]?(?:\s|$)")


class Origin(NamedTuple):
    kind: str | None = None
    time_unit: str | None = None
    #: Where the unit comes from, to end a sentence.
    reason: str = ""
    larmor: float | None = None


def recognise(path: Path, sheet: Sheet, options: ReadOptions) -> Origin:
    """Also names the columns of `sheet`, where the format fixes them."""
    if "[GITData]" in sheet.preamble:
        return _geospec(sheet)
    columns, unnamed = list(sheet.headers), not any(sheet.headers.values())
    if path.suffix.lower() == ".dps" and unnamed and len(columns) in (3, 4):
        sheet.headers.update(zip(columns, ("index", "time", "real", "imaginary"), strict=False))
        return Origin(None, "ms", "as in every minispec file")
    if options.kind == "dispersion" or stated_conditions(sheet):
        if unnamed and len(columns) == 3 and str(columns[2] + 1) not in (str(options.x), str(options.y)):
            sheet.headers[columns[2]] = "error"
        return Origin("dispersion" if options.kind or unnamed else None)
    for line in sheet.preamble:
        if (match := _UNIT_LINE.match(line)) and (unit := time_unit_named(match[1])):
            return Origin(None, unit, "as the text above the table says")
    acquisition = Acquisition(path.parent)
    if acquisition.step and (unit := acquisition.unit_of(sheet.numbers(columns[0]))):
        if unnamed and len(columns) == 3:
            sheet.headers.update(zip(columns, ("time", "real", "imaginary"), strict=True))
        if time_unit_in(sheet.headers[columns[0]]) in (None, unit):
            return Origin(acquisition.kind, unit, "which agrees with acqu.par", acquisition.larmor)
    return Origin()


def _geospec(sheet: Sheet) -> Origin:
    test = next((line.partition("=")[2].strip() for line in sheet.preamble if line.startswith("TestType")), "")
    if test not in ("3", "9"):
        raise InputError(f"is a GeoSpec file of test type {test or 'unknown'}; T2 (3) and FID (9) tests can be read")
    for column, header in list(sheet.headers.items()):
        if header == "Y":  # the second dimension, which these tests do not have
            del sheet.headers[column]
    return Origin("cpmg" if test == "3" else "fid", "ms", "as in every GeoSpec file")
