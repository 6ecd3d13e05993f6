import pytest
from PySide6.QtCore import Qt

from escengine._data.read import read_data
from escgui.importer import ImportDialog
from escgui.jobs import JobRunner


class Preview:
    def __init__(self, user, path, runner, entry):
        self.user, self.runner, self.tables = user, runner, []
        self.dialog = user.call(lambda: ImportDialog(user.window, path, runner, entry))
        self.dialog.imported.connect(self.tables.extend)
        self.do(self.dialog.open)

    def do(self, action):
        self.user.call(action)
        self.user.wait(lambda: not self.runner.busy)

    def pick(self, name, key):
        self.do(lambda: self.user.pick(self.dialog.form.combos[name], key))

    def enter(self, name, text):
        self.do(lambda: self.dialog.form.edits[name].setText(text))

    def confirm(self):
        assert self.dialog.add_button.isEnabled(), self.dialog.problem.text()
        self.user.click(self.dialog.add_button)
        for table in self.tables:
            others = ("file", "larmor", "group", "pgse_duration", "pgse_separation")
            (dataset,) = read_data(table["file"], **{key: table[key] for key in table if key not in others})
            assert dataset.kind == table["kind"]
        return [{key: table[key] for key in table if key != "file"} for table in self.tables]


@pytest.fixture
def preview(user, tmp_path):
    runner = JobRunner("Reading")

    def show(text, entry=None):
        path = tmp_path / "data.txt"
        path.write_text(text, "utf-8")
        return Preview(user, path, runner, entry)

    yield show
    runner.close()
    user.loop.run_until_complete(runner.stopped())


def test_a_missing_unit_is_asked_for_and_columns_can_be_corrected(preview):
    shown = preview("1,0.9,0.1\n2,0.8,0.1\n3,0.7,0.2\n")
    assert "Time unit" in shown.dialog.problem.text()
    assert not shown.dialog.add_button.isEnabled()
    shown.pick("time_unit", "ms")
    assert shown.dialog.list.count() == 2
    assert shown.dialog.warning.isVisible()
    shown.pick("sigma", 3)
    shown.pick("kind", "spin-echo")
    assert shown.dialog.plot.figure.series[0].errors.tolist() == [0.1, 0.1, 0.2]
    assert shown.dialog.width() <= 1366 and shown.dialog.height() <= 700
    assert shown.confirm() == [{"kind": "spin-echo", "sigma": 3, "time_unit": "ms"}]


def test_each_ticked_signal_becomes_a_table(preview):
    shown = preview("t (s),a,<b>b</b>,c\n1,9,8,7\n2,5,4,3\n")
    shown.dialog.list.item(0).setCheckState(Qt.CheckState.Unchecked)
    assert shown.confirm() == [{"kind": "cpmg", "y": "<b>b</b>"}, {"kind": "cpmg", "y": "c"}]


def test_dispersion_conditions_come_from_the_file(preview):
    shown = preview("50.7\n0.03\n# nu_cpmg (Hz)  R2eff (rad/s)  Error\n# G70\n100 16 0.3\n200 14 0.3\n")
    assert shown.confirm() == [{"kind": "dispersion", "relaxation_delay": "30 ms", "larmor": "50.7 MHz"}]


def test_intensities_wait_for_a_delay_with_a_unit(preview):
    shown = preview("# ncyc Intensity Esd\n0 100 1\n3 50 1\n6 60 1\n")
    assert "Relaxation delay" in shown.dialog.problem.text()
    shown.enter("relaxation_delay", "30")
    assert "add the unit" in shown.dialog.problem.text()
    shown.enter("relaxation_delay", "30 ms")
    assert shown.confirm() == [{"kind": "dispersion", "relaxation_delay": "30 ms"}]


def test_an_entry_keeps_its_other_keys(preview):
    entry = {"file": "data.txt", "kind": "pgse", "group": "a", "pgse_duration": 0.005}
    shown = preview("b (s/mm²),signal\n0,1\n1000,0.5\n", entry)
    assert "Pulse separation" in shown.dialog.problem.text()
    shown.enter("pgse_separation", "40 ms")
    assert shown.confirm() == [{"kind": "pgse", "group": "a", "pgse_duration": 0.005, "pgse_separation": "40 ms"}]
