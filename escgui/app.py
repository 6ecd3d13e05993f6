"""The `escgui` command."""

import argparse
import asyncio
import sys
from collections.abc import Sequence
from pathlib import Path

from PySide6.QtCore import QBuffer, QIODevice
from PySide6.QtGui import QIcon
from PySide6.QtWidgets import QApplication
from qasync import QEventLoop

from escengine import InputError, __version__, load_study
from escengine._files import replacing
from escengine._threads import one_blas_thread
from escgui.resources import APPLICATION, RESOURCES
from escgui.settings import preference
from escgui.theme import apply_theme
from escgui.window import MainWindow

FIRST_EXAMPLE = RESOURCES / "examples" / "01-slab.toml"


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="escgui", description=f"Open the {APPLICATION} window.")
    parser.add_argument("study", nargs="?", type=Path, metavar="STUDY")
    parser.add_argument("--screenshot", type=Path, metavar="FILE.png", help="save a picture of the results and exit")
    parser.add_argument("--version", action="version", version=f"escgui {__version__}")
    options = parser.parse_args(arguments)
    application = QApplication.instance() or QApplication(sys.argv[:1])
    assert isinstance(application, QApplication)
    prepare(application)
    loop = QEventLoop(application)
    asyncio.set_event_loop(loop)
    with loop:
        try:
            loop.run_until_complete(_run(application, options.study, options.screenshot))
        except InputError as error:
            print(f"escgui: {error}", file=sys.stderr)
            return 2
    return 0


def prepare(application: QApplication) -> None:
    application.setApplicationName(APPLICATION)
    application.setDesktopFileName("esc-dephasing")
    application.setWindowIcon(QIcon(str(RESOURCES / "icon.svg")))
    application.setStyle("Fusion")
    application.setQuitOnLastWindowClosed(False)  # the loop must outlive the window, to wind up the jobs
    apply_theme(preference("theme", "system"))
    one_blas_thread()
    # Each call from Qt into Python waits this long for a busy worker to hand over the GIL.
    sys.setswitchinterval(0.0005)


async def _run(application: QApplication, path: Path | None, screenshot: Path | None) -> None:
    if path and screenshot:
        load_study(path)  # with nobody to read a message box, bad input must end the program
    window = MainWindow(load_study(FIRST_EXAMPLE))
    window.show()
    if path:
        window.files.open(path)
    try:
        if screenshot:
            await _save_screenshot(window, screenshot)
        else:
            closed = asyncio.Event()
            application.lastWindowClosed.connect(closed.set)
            await closed.wait()
    finally:
        window.close_now()
        for runner in (*window.runners, window.export_runner):
            await runner.stopped()


async def _save_screenshot(window: MainWindow, path: Path) -> None:
    quiet_rounds = 0
    while quiet_rounds < 3:  # one job's end may start another
        await asyncio.sleep(0.03)
        quiet_rounds = 0 if window.busy else quiet_rounds + 1
    if window.results.error is not None:
        raise window.results.error
    buffer = QBuffer()
    buffer.open(QIODevice.OpenModeFlag.WriteOnly)
    window.grab().save(buffer, "PNG")
    with replacing(path) as stream:
        stream.write(buffer.data().data())
