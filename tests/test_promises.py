"""What a release promises to every later one."""

import inspect
import tomllib

import pytest
from plain import ROOT

import escengine

SIGNATURES = {
    "Study": "content folder",
    "load_study": "path",
    "save_study": "study path",
    "solve": "study",
    "solve_in_basis": "study functions",
    "sweep": "study jobs scheduler",
    "fit": "study",
    "advise": "study accuracy",
    "line_shape": "study frequencies",
    "propagator": "study method s",
    "exponentials": "study method count",
    "field_statistics": "study order",
    "read_data": "path",
}


@pytest.mark.parametrize("name", SIGNATURES)
def test_public_functions_keep_their_arguments(name):
    promised = SIGNATURES[name].split()
    assert list(inspect.signature(getattr(escengine, name)).parameters)[: len(promised)] == promised


def test_format_1_opens_whole(tmp_path):
    path = ROOT / "tests" / "samples" / "format-1.toml"
    study = escengine.load_study(path)
    assert study.to_dict() == tomllib.loads(path.read_text(encoding="utf-8"))
    printed = escengine.solve(study).to_dict()
    assert {"times", "mean_frequency", "correlation_times", "regime", "warnings"} <= printed.keys()
    promised = "fid_real fid_imag spin_echo t2_star_mean t2_mean t2_star_at_echo t2_at_echo error_estimate cpmg rates"
    assert {*promised.split(), "transit_times", "r2_effective", "echo_profile_real"} <= printed["methods"][
        "esc0"
    ].keys()
    assert printed["methods"]["esc0"]["rates"] == pytest.approx([800])
