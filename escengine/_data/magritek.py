"""Magritek Spinsolve and Prospa: `data.1d`, and what `acqu.par` says about it or about a text export."""

import math
import re
from pathlib import Path

import numpy as np

from escengine._arrays import Array
from escengine._data.dataset import MOST_POINTS, Dataset, ReadOptions, question
from escengine._data.decay import decay
from escengine._errors import InputError
from escengine._files import decode, read_bytes
from escengine._study.units import TIME, unit_size

MAGIC = b"SORPATAD"


class Acquisition:
    """The `acqu.par` in a folder. All is None if there is none."""

    def __init__(self, folder: Path) -> None:
        path = folder / "acqu.par"
        text = decode(read_bytes(path, 1_000_000)) if path.is_file() else ""
        pairs = re.findall(r"(?m)^[ \t]*(\w+)[ \t]*=[ \t]*([0-9]+[.,]?[0-9]*(?:[eE][+-]?[0-9]+)?)d?[ \t]*$", text)
        values = {name: float(value.replace(",", ".")) for name, value in pairs}
        self.echoes = values.get("nrEchoes") if values.get("echoTime") else None
        step = values.get("echoTime" if self.echoes else "dwellTime")
        #: The time between points, in s.
        self.step = step * 1e-6 if step else None
        self.kind = None if self.step is None else "cpmg" if self.echoes else "fid"
        self.larmor = 2e6 * math.pi * values["b1Freq"] if values.get("b1Freq") else None

    def unit_of(self, axis: Array) -> str | None:
        """The unit in which an axis agrees with the acquisition."""
        if self.step is None or len(axis) < 2:
            return None
        for unit in TIME.units:
            times = axis * unit_size(unit, TIME)
            if math.isclose(np.median(np.diff(times)), self.step, rel_tol=0.02):
                return unit
            if self.echoes and math.isclose(times[-1], self.echoes * self.step, rel_tol=0.02):
                return unit
        return None


def read_magritek(path: Path, raw: bytes, options: ReadOptions) -> Dataset:
    if len(raw) < 32 or len(raw) % 4:
        raise InputError("is a Magritek file that is cut short")
    form, count, *others = np.frombuffer(raw, "<i4", 5, 12).tolist()
    if others != [1, 1, 1]:
        raise InputError("is a Magritek file with more than one dimension; export one decay")
    if not 2 <= count <= MOST_POINTS:
        raise InputError(f"states {count} points; from 2 to {MOST_POINTS:,} can be read")
    with np.errstate(invalid="ignore"):
        numbers = np.frombuffer(raw, "<f4", offset=32).astype(float)
    # Numbers per point, as (axis, signal). Spinsolve writes an axis under the code for plain complex data too.
    layouts = {500: [(0, 1)], 501: [(0, 2), (1, 2)], 503: [(1, 1)], 504: [(1, 2)]}.get(form)
    if layouts is None:
        raise InputError(f"is a Magritek file of data type {form}, which cannot be read")
    layout = next((parts for parts in layouts if sum(parts) * count == len(numbers)), None)
    if layout is None:
        raise InputError(f"does not hold the {count} points that it states")
    axis, signal = np.split(numbers, [layout[0] * count])
    signal = signal[::2] + 1j * signal[1::2] if layout[1] == 2 else signal
    acquisition = Acquisition(path.parent)
    times, note = _times(axis, count, acquisition, options.time_unit)
    name = path.absolute().parent.name if path.stem == "data" else path.stem
    return decay(name or path.stem, options.kind or acquisition.kind, times, signal, [note], larmor=acquisition.larmor)


def _times(axis: Array, count: int, acquisition: Acquisition, chosen: str | None) -> tuple[Array, str]:
    step = acquisition.step
    if not len(axis):
        if step is None or acquisition.echoes not in (None, count):
            raise InputError("has no time axis, and needs an acqu.par beside it that describes its points")
        return (np.arange(count) + bool(acquisition.echoes)) * step, "Times are from acqu.par."
    if not (axis[0] >= 0 and (np.diff(axis) > 0).all()):
        raise InputError("does not have a rising time axis; it may be a spectrum")
    unit = chosen or acquisition.unit_of(axis)
    if unit is None:
        raise question("the time unit is not stated, and no acqu.par agrees with it", "time_unit", "s, ms, µs or ns")
    times = axis * unit_size(unit, TIME)
    if step is not None:  # the file's single precision blurs an even spacing
        even = float(f"{times[0]:.7g}") + step * np.arange(count)
        times = even if np.allclose(times, even, rtol=1e-6, atol=0) else times
    return times, f"Magritek data. Time is in {unit}, {'as chosen' if chosen else 'which agrees with acqu.par'}."
