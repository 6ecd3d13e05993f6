import asyncio
import threading

import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFileDialog, QLineEdit, QMessageBox
from qasync import QEventLoop

from escengine import load_study
from escgui.app import FIRST_EXAMPLE, prepare
from escgui.window import MainWindow


class User:
    """Drives the real window while the qasync loop runs."""

    def __init__(self, qtbot, loop):
        self.qtbot, self.loop = qtbot, loop
        self.window = self.call(lambda: MainWindow(load_study(FIRST_EXAMPLE)))
        self.window.show()
        self.settle()

    def call(self, action):
        done = self.loop.create_future()

        def run():
            try:
                done.set_result(action())
            except Exception as error:
                done.set_exception(error)

        self.loop.call_soon(run)
        return self.loop.run_until_complete(done)

    def wait(self, condition, seconds=90):
        async def poll():
            while not condition():
                await asyncio.sleep(0.002)

        self.loop.run_until_complete(asyncio.wait_for(poll(), seconds))

    def settle(self):
        for _ in range(3):
            self.wait(lambda: not self.window.busy and not self.window.export_runner.busy)
        return self.window.results.solution

    def type(self, line_edit, text):
        line_edit.selectAll()
        self.qtbot.keyClick(line_edit, Qt.Key.Key_Delete)
        self.qtbot.keyClicks(line_edit, text)

    def enter(self, name, text):
        panel = self.window.panel
        editors = next(form.editors for form in panel.forms_shown if name in form.editors)
        self.type(editors[name].text, text)
        return editors[name]

    def pick(self, combo, key):
        combo.setCurrentIndex(combo.findData(key))
        combo.activated.emit(combo.currentIndex())

    def click(self, widget):
        self.qtbot.mouseClick(widget, Qt.MouseButton.LeftButton)

    def dialog(self, kind):
        return [dialog for dialog in self.window.findChildren(kind) if dialog.isVisible()][-1]

    def answer_file(self, path):
        dialog = self.dialog(QFileDialog)
        dialog.findChild(QLineEdit, "fileNameEdit").setText(str(path))
        dialog.accept()
        self.settle()

    def message(self):
        box = self.dialog(QMessageBox)
        text = box.text()
        box.done(0)
        return text

    def open(self, path):
        self.window.document.mark_saved(None, "")
        self.window.files.open(path, as_example=True)
        return self.settle()


@pytest.fixture
def user(qapp, qtbot):
    prepare(qapp)
    loop = QEventLoop(qapp)
    asyncio.set_event_loop(loop)
    driver = User(qtbot, loop)
    yield driver
    driver.window.close_now()
    loop.run_until_complete(driver.window.stopped())
    driver.window.deleteLater()
    loop.close()
    asyncio.set_event_loop(None)
    for thread in threading.enumerate():
        if thread.name.startswith("escgui-worker"):
            thread.join(5)
            assert not thread.is_alive()
