"""An axis whose logarithmic ticks never collide. The plot takes the logarithms itself."""

import math
from typing import Any

import numpy as np
import pyqtgraph as pg

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def tick_text(value: float, digits: int = 6) -> str:
    if value == 0 or 1e-3 <= abs(value) < 1e5:
        return f"{value:.{digits}g}".replace("-", "−")
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    mantissa = mantissa.rstrip("0").rstrip(".").replace("-", "−")
    power = "10" + str(int(exponent)).translate(_SUPERSCRIPTS)
    return mantissa[:-1] + power if mantissa in ("1", "−1") else f"{mantissa}×{power}"


class PlotAxis(pg.AxisItem):
    def __init__(self, orientation: str) -> None:
        super().__init__(orientation)
        self.logarithmic = False
        self.enableAutoSIPrefix(False)
        self.setStyle(maxTextLevel=0, tickLength=4, hideOverlappingLabels=False)

    def tickValues(self, low: float, high: float, size: float) -> list[tuple[float, Any]]:
        if not high > low or not math.isfinite(high - low):
            return []
        room = max(4.0, size / (30 if self.orientation in ("left", "right") else 62))
        if not self.logarithmic:
            return [(1.0, _round_values(low, high, room))]
        low, high = max(low, -300.0), min(high, 300.0)
        if high - low < 0.8:
            return [(1.0, [math.log10(value) for value in _round_values(10**low, 10**high, room)])]
        stride = max(1, math.ceil((high - low) / room))
        decades = range(stride * math.floor(low / stride), math.ceil(high) + 1, stride)
        steps = (1, 2, 5) if 3 * (high - low) <= room else (1, 3) if high - low < 2 else (1,)
        ticks = [decade + math.log10(step) for decade in decades for step in steps]
        return [(1.0, [tick for tick in ticks if low <= tick <= high])]

    def tickStrings(self, values: list[float], scale: float, spacing: float) -> list[str]:
        return [tick_text(10**value if self.logarithmic else value) for value in values]


def _round_values(low: float, high: float, room: float) -> list[float]:
    least = (high - low) / room
    decade = 10.0 ** math.floor(math.log10(least))
    step = decade * next(size for size in (1, 2, 5, 10, 20) if size * decade >= least)
    return [float(k * step) for k in np.arange(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)]
