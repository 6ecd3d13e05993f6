"""The light and dark themes, and the one colour and dash that each method keeps."""

from typing import NamedTuple

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QPalette
from PySide6.QtWidgets import QApplication

from escengine._methods import parse_method

THEMES = ("system", "light", "dark")

#: Okabe and Ito's colours, which stay apart for colour-blind readers.
COLOURS = ("#E69F00", "#0072B2", "#009E73", "#CC79A7", "#D55E00", "#56B4E9", "#999933", "#8866CC")
GREY = "#888888"
_DASHES = {"omega": (5.0, 2.0), "eigen": (6.0, 2.0, 1.0, 2.0), "prime": (1.0, 1.5)}
_COLOUR_OFFSETS = {"omega": 0, "eigen": 1, "prime": 2}


class Style(NamedTuple):
    #: None stands for the text colour.
    colour: str | None = None
    dashes: tuple[float, ...] = ()
    width: float = 2.0
    marker: bool = False
    line: bool = True
    opacity: float = 1.0


_TEXTBOOK = {
    "static": Style(GREY, (1.0, 2.0), 1.5),
    "narrowing": Style(GREY, (8.0, 3.0), 1.5),
    "gaussian-phase": Style("#AA4499", (8.0, 2.0, 1.0, 2.0, 1.0, 2.0), 1.5),
}


def method_style(name: str) -> Style:
    method = parse_method(name)
    if not method.base:
        return _TEXTBOOK.get(name, Style())
    colour = COLOURS[(method.order + _COLOUR_OFFSETS[method.base]) % len(COLOURS)]
    return Style(colour, _DASHES[method.base] if method.order else (2.5, 1.5))


def colour_of(style: Style) -> QColor:
    colour = QColor(style.colour) if style.colour else QApplication.palette().text().color()
    colour.setAlphaF(style.opacity)
    return colour


def is_dark() -> bool:
    return QApplication.palette().window().color().lightness() < 128


def error_colour() -> QColor:
    return QColor("#FF8A80" if is_dark() else "#B3261E")


def warning_colour() -> QColor:
    return QColor("#FFC857" if is_dark() else "#8A5300")


def apply_theme(theme: str) -> None:
    system_is_dark = QApplication.styleHints().colorScheme() == Qt.ColorScheme.Dark
    dark = theme == "dark" or (theme == "system" and system_is_dark)
    window, base, text = ("#2B2D31", "#1E1F22", "#E6E6E6") if dark else ("#F3F3F3", "#FFFFFF", "#1A1A1A")
    palette = QPalette(QColor("#3A3D42" if dark else window), QColor(window))
    role = QPalette.ColorRole
    for name in (role.WindowText, role.Text, role.ButtonText, role.ToolTipText):
        palette.setColor(name, QColor(text))
        palette.setColor(QPalette.ColorGroup.Disabled, name, QColor(GREY))
    for name, colour in {
        role.Base: base,
        role.ToolTipBase: base,
        role.AlternateBase: window,
        role.PlaceholderText: GREY,
        role.Highlight: "#0072B2",
        role.HighlightedText: "#FFFFFF",
        role.Link: "#56B4E9" if dark else "#0072B2",
    }.items():
        palette.setColor(name, QColor(colour))
    QApplication.setPalette(palette)
    # Fusion outlines a check box in a shade of the window's colour, which a dark theme hides.
    boxes = QPalette(palette)
    boxes.setColor(role.Base, QColor("#5A5E66" if dark else base))
    QApplication.setPalette(boxes, "QCheckBox")  # type: ignore[arg-type]
