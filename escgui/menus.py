"""The menu bar."""

import tomllib
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtGui import QAction, QActionGroup, QKeySequence
from PySide6.QtWidgets import QMenu

from escgui.files import recent_files
from escgui.help import ABOUT, TUTORIAL, HelpDialog
from escgui.resources import RESOURCES
from escgui.settings import preference, remember
from escgui.theme import THEMES, apply_theme
from escgui.widgets import choose_file

if TYPE_CHECKING:
    from escgui.window import MainWindow

Key = QKeySequence.StandardKey


def _add(menu: QMenu, text: str, action: Callable[[], object], shortcut: Key | str = "") -> QAction:
    entry = menu.addAction(text)
    entry.setShortcut(QKeySequence(shortcut))
    entry.triggered.connect(lambda: action())
    return entry


def build_menus(window: "MainWindow") -> None:
    bar = window.menuBar()
    _file_menu(bar.addMenu("&File"), window)
    _edit_menu(bar.addMenu("&Edit"), window)
    _view_menu(bar.addMenu("&View"), window)
    _study_menu(bar.addMenu("E&xamples"), window, RESOURCES / "examples")
    _study_menu(bar.addMenu("&Paper figures"), window, RESOURCES / "figures")
    _help_menu(bar.addMenu("&Help"), window)


def _file_menu(menu: QMenu, window: "MainWindow") -> None:
    files = window.files
    _add(menu, "&Open…", files.ask_to_open, Key.Open)
    recent = menu.addMenu("Open &recent")

    def list_recent() -> None:
        recent.clear()
        for name in recent_files():
            _add(recent, name.replace("&", "&&"), partial(files.open, Path(name)))
        recent.setEnabled(not recent.isEmpty())

    menu.aboutToShow.connect(list_recent)
    _add(menu, "&Save", files.save, Key.Save)
    _add(menu, "Save &as…", files.save_as, "Ctrl+Shift+S")
    menu.addSeparator()
    _add(
        menu,
        "Add &data…",
        lambda: choose_file(
            window, "Add data", files.start.parent, "All files (*)", lambda path: window.take_files([path])
        ),
        "Ctrl+D",
    )
    _add(menu, "Export &plot…", window.export_plot, "Ctrl+E")
    _add(menu, "Export &CSV…", window.export_table, "Ctrl+Shift+E")
    menu.addSeparator()
    _add(menu, "&Quit", window.close, "Ctrl+Q")


def _edit_menu(menu: QMenu, window: "MainWindow") -> None:
    history = window.document.history
    undo, redo = history.createUndoAction(window, "&Undo"), history.createRedoAction(window, "&Redo")
    undo.setShortcuts(Key.Undo)
    redo.setShortcuts([QKeySequence("Ctrl+Shift+Z"), QKeySequence("Ctrl+Y")])
    menu.addActions([undo, redo])
    menu.addSeparator()
    _add(menu, "&Paste data", window.paste_data, "Ctrl+Shift+V")
    _add(menu, "Copy as P&ython", window.copy_as_python, "Ctrl+Shift+C")
    _add(menu, "Copy the λ/T₂ &table", window.table.copy, "Ctrl+Shift+T")
    menu.addSeparator()
    _add(menu, "&Cancel the work", window.status.cancel, "Esc")
    _add(menu, "&Solve again", window.solve_again, "F5")


def _view_menu(menu: QMenu, window: "MainWindow") -> None:
    for index, view in enumerate(window.views):
        _add(menu, view.title, partial(window.tabs.setCurrentIndex, index), f"Ctrl+{index + 1}")
    menu.addSeparator()
    _add(menu, "&Pin curves", window.decay.pin, "Ctrl+P")
    _add(menu, "Reset &zoom", lambda: window.view.reset_views(), "Ctrl+0")
    themes, group = menu.addMenu("&Theme"), QActionGroup(menu)
    for theme in THEMES:
        action = _add(themes, f"&{theme.capitalize()}", partial(_choose_theme, theme))
        action.setCheckable(True)
        action.setChecked(theme == preference("theme", "system"))
        group.addAction(action)


def _choose_theme(theme: str) -> None:
    apply_theme(theme)
    remember(theme=theme)


def _study_menu(menu: QMenu, window: "MainWindow", folder: Path) -> None:
    for path in sorted(folder.glob("*.toml")):
        title = tomllib.loads(path.read_text(encoding="utf-8"))["title"]
        _add(menu, title, partial(window.files.open, path, as_example=True))


def _help_menu(menu: QMenu, window: "MainWindow") -> None:
    _add(menu, f"&{TUTORIAL}", lambda: HelpDialog(window, TUTORIAL).show())
    _add(menu, "This &model", lambda: HelpDialog(window, window.document.study._model.title).show(), "F1")
    _add(menu, f"&{ABOUT}", lambda: HelpDialog(window, ABOUT).show())
