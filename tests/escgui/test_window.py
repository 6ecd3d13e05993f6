import os
import shutil
import subprocess
import sys
from xml.etree import ElementTree

import numpy as np
import pytest
from plain import ROOT
from PySide6.QtCore import Qt
from PySide6.QtGui import QImage
from PySide6.QtWidgets import QApplication, QToolTip

from escengine import load_study, solve
from escgui.export.plots import PlotExportDialog
from escgui.export.tables import TableExportDialog


def test_edit_result_save_reopen_export(user, tmp_path):
    window = user.window
    user.enter("length", "20")
    user.enter("diffusivity", "1,2")
    solution = user.settle()
    assert solution.methods["esc0"].rates[0] == pytest.approx(10 * 1.2e-9 / 20e-6**2)
    assert window.isWindowModified()

    window.files.save()
    user.answer_file(tmp_path / "mine.toml")
    assert not window.isWindowModified()
    user.open(ROOT / "resources" / "examples" / "03-two-site.toml")
    window.files.ask_to_open()
    user.answer_file(tmp_path / "mine.toml")
    assert window.panel.parameters.editors["diffusivity"].text.text() == "1.2"

    window.export_table()
    user.click(user.dialog(TableExportDialog).save_button)
    user.answer_file(tmp_path / "curves.csv")
    table = np.loadtxt(tmp_path / "curves.csv", delimiter=",", skiprows=1, encoding="utf-8-sig")
    assert table[:, 3].tolist() == solve(load_study(tmp_path / "mine.toml")).methods["exact"].spin_echo.tolist()

    for name in ("png", "svg", "pdf"):
        window.export_plot()
        dialog = user.dialog(PlotExportDialog)
        user.pick(dialog.format, name)
        user.click(dialog.save_button)
        user.answer_file(tmp_path / f"plot.{name}")
    image = QImage(str(tmp_path / "plot.png"))
    assert image.width() == int(170 / 25.4 * 300)
    assert "20 µm" in image.text("Description")
    assert ElementTree.parse(tmp_path / "plot.svg").getroot().tag.endswith("svg")
    assert (tmp_path / "plot.pdf").read_bytes().startswith(b"%PDF")


def test_a_wrong_entry_is_marked_in_place_and_the_last_result_stays(user):
    before = user.settle()
    editor = user.enter("length", "-<b>")
    assert user.settle() is before
    assert "not a number" in editor.notice.text()
    assert editor.text.text() == "-<b>"
    assert "Out of date" in user.window.caveat.text()
    user.enter("length", "5")
    assert user.settle() is not before
    assert editor.notice.isHidden()
    assert user.window.caveat.isHidden()


def test_the_newest_edit_wins_and_a_drag_is_one_step(user):
    editor = user.window.panel.parameters.editors["gradient"]
    editor.slider.setSliderDown(True)
    for position in range(300, 340):
        editor.slider.setValue(position)
    editor.slider.setSliderDown(False)
    assert user.settle().study.to_dict()["model"]["gradient"] == f"{editor.text.text()} mT/m"
    user.window.document.history.undo()
    assert editor.text.text() == "500"
    assert not user.window.isWindowModified()


def test_moves_wait_for_the_running_solve_during_a_drag(user):
    window, shown = user.window, set()
    editor = window.panel.parameters.editors["gradient"]
    window.results.solved.connect(lambda: shown.add(window.results.solution.study.to_dict()["model"]["gradient"]))
    window.document.pacer._patience.setInterval(60_000)
    editor.slider.setSliderDown(True)
    entered = []
    for position in (300, 320, 340):
        editor.slider.setValue(position)
        entered.append(f"{editor.text.text()} mT/m")
    user.wait(lambda: entered[2] in shown)
    assert shown == {entered[0], entered[2]}


def test_cancel_stops_the_work_and_says_so(user):
    slow = {"model": {"kind": "anderson-weiss", "beta": 1e-7}, "solve.methods": ["exact", "esc0", "esc1", "esc9"]}
    user.window.document.edit(slow, "slow")
    user.wait(lambda: user.window.results.current)
    user.click(user.window.status.cancel_button)
    assert "esc9" not in user.settle().methods
    assert "Cancelled" in user.window.caveat.text()


def test_the_network_editor(user):
    panel = user.window.panel
    user.pick(panel.chooser, "sites")
    QApplication.clipboard().setText("\t1,5\n4,5\t\n")
    user.click(panel.sites.paste_button)
    assert panel.sites.picture.populations == pytest.approx([0.75, 0.25])
    user.click(panel.sites.add_button)
    model = panel.sites.model
    model.setData(model.index(2, 0), "Trap")
    model.setData(model.index(2, 3), "0")
    assert "cannot be reached from site Trap" in panel.sites.notice.text()
    user.click(panel.sites.remove_button)
    assert user.settle().methods["esc0"].rates == pytest.approx([6])


def test_a_broken_file_leaves_the_study_as_it_was(user, tmp_path):
    (tmp_path / "bad.toml").write_text("[model")
    before = user.window.document.content
    user.window.files.open(tmp_path / "bad.toml")
    assert "not valid TOML" in user.message()
    assert user.window.document.content == before


def test_pins_and_the_table_copy(user):
    decay = user.window.decay
    user.click(decay.pin_button)
    user.enter("length", "8")
    user.enter("echo_times", "5; 7,5")
    assert user.settle().echo_times == pytest.approx([0.005, 0.0075])
    assert len(decay.plots[0].figure.series) == 8
    user.window.table.copy()
    assert QApplication.clipboard().text().splitlines()[1].split("\t")[0] == "Exact"


@pytest.mark.skipif(not shutil.which("xvfb-run"), reason="needs Xvfb")
def test_a_screenshot_of_a_real_window(tmp_path):
    command = ["xvfb-run", "-a", sys.executable, str(ROOT / "main.py"), "--screenshot", str(tmp_path / "w.png")]
    subprocess.run(command, env=os.environ | {"QT_QPA_PLATFORM": "xcb"}, check=True, timeout=120)
    assert (tmp_path / "w.png").stat().st_size > 20_000


def test_notes_can_be_read_by_keyboard(user):
    table = user.window.table
    table.setCurrentIndex(table.model().index(0, 0))
    user.qtbot.keyClick(table, Qt.Key.Key_Return)
    assert "use the echo-time value or the line shape" in QToolTip.text()
    QToolTip.hideText()
