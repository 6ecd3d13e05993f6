import json
import os

import numpy as np
import pytest
from plain import ROOT

from escengine import InputError, Study, load_study, save_study, solve
from escengine._cli import main
from escengine._output.table import Column, table_text
from escengine._study import units

SLAB = 'format = 1\n[model]\nkind = "slab"\nlength = "10 µm"\ngradient = "500 mT/m"\ndiffusivity = "2,3 um^2/ms"\n'


@pytest.mark.parametrize(
    ("entry", "dimension", "value"),
    [
        ("2,3 µm²/ms", units.DIFFUSIVITY, 2.3e-9),
        ("1e-5 cm^2 s^-1", units.DIFFUSIVITY, 1e-9),
        ("50 G/cm", units.GRADIENT, 0.5),
        ("10 Hz", units.FREQUENCY, 20 * np.pi),
        ("10 Hz", units.RATE, 10),
        ("2 1/ms", units.RATE, 2000),
        ("3 s⁻¹", units.RATE, 3),
        ("1000 s/mm2", units.B_VALUE, 1e9),
        ("0.1 ppm cgs", units.SUSCEPTIBILITY, 0.4e-6 * np.pi),
        ("2 %", units.FRACTION, 0.02),
        ("90°", units.ANGLE, np.pi / 2),
    ],
)
def test_units(entry, dimension, value):
    assert units.to_si(entry, dimension) == pytest.approx(value, rel=1e-14)


@pytest.mark.parametrize("entry", ["1 ppm", "1,000 SI", "1.2.3", "1 000", "nan", float("inf"), True, [1], "1e999"])
def test_doubtful_quantities_are_refused(entry):
    with pytest.raises(InputError):
        units.to_si(entry, units.SUSCEPTIBILITY)


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ('[model]\nkind = "slab"\nbeta = -1', "model.beta: must be positive"),
        (SLAB + "lenght = 1", "did you mean length"),
        (SLAB.replace("10 µm", "10 ms"), "model.length"),
        (SLAB + "beta = 1", "cannot be combined"),
        (SLAB.replace("format = 1", "format = 2"), "update the program"),
        (SLAB + "[solve", "line 7|end of document"),
        (SLAB + '[solve]\nmethods = ["esc99"]', "highest order"),
        (SLAB + "[solve]\ntimes = { from = 0, to = 1, points = 1e9 }", "100000"),
        (SLAB + "[solve]\ntimes = [-1]", "negative"),
        ('[model]\nkind = "slab"\nbeta = 1\n[solve]\ntimes = ["1 ms"]', "reduced units"),
        ('[model]\nkind = "sites"\nfrequencies = [0, 1]\nrates = [[0, 1], [0, 0]]', "cannot be reached"),
        (f'[model]\nkind = "sites"\nfrequencies = {[0] * 201}\nrates = []', "200"),
        ('[model]\nkind = "two-site"\nexchange_rate = 1\npopulation = 0.1\nshift = "1 ppm"', "Larmor"),
        ("model = 3", "table"),
    ],
)
def test_bad_input_gives_one_message_and_status_2(text, named, tmp_path, capsys):
    path = tmp_path / "bad.toml"
    path.write_text(text, encoding="utf-8")
    assert main(["solve", str(path)]) == 2
    message = capsys.readouterr().err
    assert message.count("\n") == 1
    assert "bad.toml" in message
    assert any(part in message for part in named.split("|"))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_studies_saved_on_windows_open(encoding, tmp_path):
    (tmp_path / "a.toml").write_text(SLAB, encoding="utf-8")
    (tmp_path / "b.toml").write_bytes(SLAB.replace("\n", "\r\n").encode(encoding))
    assert load_study(tmp_path / "a.toml") == load_study(tmp_path / "b.toml")


def test_saving_keeps_comments(tmp_path):
    path = tmp_path / "study.toml"
    path.write_text("# my sample\n" + SLAB.replace('"10 µm"', '"10 µm"  # by microscope'), encoding="utf-8")
    study = load_study(path).changed({"model.length": "12 µm", "solve.times": {"from": 0, "to": 1, "points": 3}})
    save_study(study, path)
    assert load_study(path) == study
    assert "# my sample" in path.read_text(encoding="utf-8")
    assert '"12 µm"  # by microscope' in path.read_text(encoding="utf-8")


def test_a_failed_save_leaves_the_old_file(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    path = tmp_path / "study.toml"
    path.write_text(SLAB, encoding="utf-8")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match="No space"):
        save_study(load_study(path).changed({"model.length": 1}), path)
    assert path.read_text(encoding="utf-8") == SLAB
    assert [file.name for file in tmp_path.iterdir()] == ["study.toml"]


def test_a_study_cannot_be_changed_from_outside():
    content = {"model": {"kind": "slab", "beta": 1}}
    study = Study(content)
    content["model"]["beta"] = study.to_dict()["model"]["beta"] = 2
    assert study.to_dict()["model"]["beta"] == 1


def test_the_command_writes_json_and_csv_in_full_precision(tmp_path, capsys):
    (tmp_path / "s.toml").write_text(SLAB, encoding="utf-8")
    assert main(["solve", str(tmp_path / "s.toml"), "--json", "--output", str(tmp_path / "c.csv")]) == 0
    printed = json.loads(capsys.readouterr().out)
    table = np.loadtxt(tmp_path / "c.csv", delimiter=",", skiprows=1, encoding="utf-8-sig")
    assert table[:, 3].tolist() == printed["methods"]["exact"]["spin_echo"]
    assert printed["methods"]["esc0"]["rates"] == pytest.approx([230])


def test_text_never_becomes_a_spreadsheet_formula():
    assert table_text([Column("=a", "", ["@b", -1.5])], ";", True).split() == ["'=a", "'@b", "-1,5"]


@pytest.mark.parametrize("path", sorted((ROOT / "resources" / "examples").glob("*.toml")), ids=lambda p: p.stem)
def test_examples_converge(path):
    assert all(result.converged for result in solve(load_study(path)).methods.values())
