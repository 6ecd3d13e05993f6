"""The `##LABEL= value` records of JCAMP-DX, in which TopSpin keeps its parameters too."""

import math
import re

from escengine._errors import InputError


class Records:
    def __init__(self, text: str) -> None:
        #: Label, value and line, in the file's order.
        self.entries: list[tuple[str, str, int]] = []
        line = 1
        for piece in re.split(r"(?m)^(?=[ \t]*##)", text):
            label, equals, value = piece.strip(" \t").partition("=")
            if equals and label.startswith("##"):
                self.entries.append((_plain(label[2:]), re.sub(r"\$\$.*", "", value), line))
            line += piece.count("\n")
        self._first = {label: value.strip() for label, value, _ in reversed(self.entries)}

    def text(self, label: str) -> str:
        return self._first.get(_plain(label), "")

    def number(self, label: str, default: float | None = None) -> float:
        if default is not None and not self.text(label):
            return default
        return record_number(self.text(label), label)


def _plain(label: str) -> str:
    return re.sub(r"[\s_/-]", "", label).upper()


def record_number(text: str, label: str) -> float:
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f"##{label} is {text[:40]!r}, not a number" if text else f"##{label} is missing")
    return value
