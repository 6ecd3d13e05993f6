import json

import numpy as np
import pytest
from plain import MEASURED, ROOT, needs_measured, result

from escengine import InputError, Study, fit, load_study, save_study
from escengine._cli import main

GAUSSIAN = {"kind": "anderson-weiss", "rms_frequency": 300.0, "correlation_time": 0.004}
BOTH = ["rms_frequency", "correlation_time"]
TIMES = np.linspace(0.0005, 0.015, 30)


def table(folder, name, header, *columns):
    np.savetxt(folder / name, np.column_stack(columns), delimiter=",", header=header, comments="")
    return name


def noisy_fid(folder, seed, errors=True):
    values = 5 * result(GAUSSIAN, times=TIMES, mean_times=False).fid.real + np.random.default_rng(seed).normal(
        0, 0.01, 30
    )
    columns = (TIMES, values, np.full(30, 0.01))[: 2 + errors]
    return {"file": table(folder, "fid.csv", "time (s),signal" + ",error" * errors, *columns), "kind": "fid"}


def fitted(folder, model, data, **plan):
    return fit(Study({"model": model, "data": data, "fit": plan}, folder))


@pytest.mark.parametrize("errors", [True, False])
def test_the_stated_intervals_cover_the_truth_68_times_in_100(errors, tmp_path):
    covered = []
    for seed in range(200):
        found = fitted(tmp_path, GAUSSIAN, [noisy_fid(tmp_path, seed, errors)], free=BOTH, starts=1).parameters
        covered.append([abs(found[name].value - GAUSSIAN[name]) < found[name].sigma for name in BOTH])
    assert np.mean(covered, axis=0) == pytest.approx([0.68, 0.68], abs=0.08)


def test_the_bootstrap_agrees_with_the_standard_error(tmp_path):
    found = fitted(tmp_path, GAUSSIAN, [noisy_fid(tmp_path, 1, False)], free=BOTH, bootstrap=200).parameters[BOTH[0]]
    assert np.diff(found.interval)[0] / 2 == pytest.approx(found.sigma, rel=0.25)


@pytest.mark.parametrize("start", [(1.0, 10.0), (1e5, 1e-8), (3e4, 1.0)])
def test_a_poor_start_finds_the_minimum(start, tmp_path):
    found = fitted(tmp_path, GAUSSIAN | dict(zip(BOTH, start, strict=True)), [noisy_fid(tmp_path, 2)], free=BOTH)
    assert [found.parameters[name].value for name in BOTH] == pytest.approx([300, 0.004], rel=0.05)
    assert found.datasets[0].parameters["amplitude"].value == pytest.approx(5, rel=0.01)
    assert found.comparisons[0].aic < min(rival.aic for rival in found.comparisons[1:])


@pytest.mark.parametrize("method", ["exact", "esc1"])
def test_echo_cpmg_and_pgse_data_fit_together(method, tmp_path):
    model = {"kind": "cylinder-pore", "radius": 5e-6, "gradient": 0.3, "diffusivity": 2e-9, "intrinsic_rate": 4}
    b, pulses = np.linspace(0, 2e10, 8), {"pgse_duration": 0.005, "pgse_separation": 0.03}
    true = result(model, method, times=TIMES, cpmg_spacing=0.003, cpmg_echoes=20, pgse_b_values=b, **pulses)
    data = [
        {
            "file": table(tmp_path, "e.csv", "t (s),s", TIMES, 2 * true.spin_echo + 0.3),
            "kind": "spin-echo",
            "offset": True,
        },
        {"file": table(tmp_path, "c.csv", "t (ms),s", 3 * np.arange(3, 21), 7 * true.cpmg[2:]), "kind": "cpmg"},
        {"file": table(tmp_path, "p.csv", "b (s/mm2),s", b / 1e6, true.pgse), "kind": "pgse", **pulses},
    ]
    found = fitted(
        tmp_path,
        model | {"radius": 8e-6, "intrinsic_rate": 0},
        data,
        method=method,
        free=["radius", "intrinsic_rate"],
        starts=2,
    )
    assert [p.value for p in found.parameters.values()] == pytest.approx([5e-6, 4], rel=1e-4)
    assert found.datasets[0].parameters["offset"].value == pytest.approx(0.3, rel=1e-3)


def test_the_rates_of_a_network_can_be_fitted(tmp_path):
    model = {"kind": "sites", "frequencies": [0, 900, -400], "rates": [[0, 200, 0], [500, 0, 300], [0, 800, 0]]}
    data = [{"file": table(tmp_path, "f.csv", "t (s),s", TIMES, np.abs(result(model, times=TIMES).fid)), "kind": "fid"}]
    model["rates"][0][1] = 20
    assert fitted(tmp_path, model, data, free=["rate_1_2"]).parameters["rate_1_2"].value == pytest.approx(200, rel=1e-5)


def test_undetermined_and_bounded_parameters_are_named(tmp_path):
    times = np.linspace(0.001, 0.1, 20)
    data = [{"file": table(tmp_path, "d.csv", "t (s),s", times, np.exp(-30 * times)), "kind": "spin-echo"}]
    slab = {"kind": "slab", "length": 2e-6, "gradient": 1.0, "diffusivity": 2e-9}
    found = fitted(tmp_path, slab, data, free=["length", "gradient", "diffusivity"], starts=1)
    assert all("not determined" in p.note or "bound" in p.note for p in found.parameters.values())
    bounded = fitted(
        tmp_path, GAUSSIAN, [noisy_fid(tmp_path, 3)], free=BOTH, bounds={"correlation_time": ["1 ms", "2 ms"]}
    )
    assert bounded.parameters["correlation_time"].value == pytest.approx(0.002)
    assert any("upper bound" in warning for warning in bounded.warnings)


@pytest.mark.parametrize(
    ("entry", "plan", "reason"),
    [
        ({"window": ["1 s", "2 s"]}, {}, "window holds 0"),
        ({"window": [0, "1.6 ms"]}, {"free": BOTH}, "too few points"),
        ({"file": "gone.csv"}, {}, "gone.csv"),
        ({}, {"free": ["beta"]}, "not a parameter"),
        ({}, {"per_group": BOTH}, "group"),
        ({}, {"method": "esc1-prime"}, "unavailable"),
    ],
)
def test_fits_that_cannot_be_done_say_why(entry, plan, reason, tmp_path):
    with pytest.raises(InputError, match=reason):
        fitted(tmp_path, GAUSSIAN, [noisy_fid(tmp_path, 0) | entry], **plan)


def test_the_synthetic_example_through_the_command(tmp_path, capsys):
    save_study(load_study(ROOT / "resources" / "examples" / "12-fit.toml"), tmp_path / "moved.toml")
    assert main(["fit", str(tmp_path / "moved.toml"), "--json", "--output", str(tmp_path / "fit.csv")]) == 0
    found = json.loads(capsys.readouterr().out)["parameters"]
    for name, true in {"exchange_rate": 900, "population": 0.03, "shift": 3.0}.items():
        assert abs(found[name]["value"] - true) < 3 * found[name]["sigma"] < 0.5 * true
    assert "exchange_rate" in (tmp_path / "fit.csv").read_text(encoding="utf-8")


def test_a_data_file_is_never_overwritten(tmp_path):
    save_study(Study({"model": GAUSSIAN, "data": [noisy_fid(tmp_path, 0)]}, tmp_path), tmp_path / "s.toml")
    before = (tmp_path / "fid.csv").read_bytes()
    assert main(["fit", str(tmp_path / "s.toml"), "--output", str(tmp_path / "fid.csv")]) == 2
    assert (tmp_path / "fid.csv").read_bytes() == before


@needs_measured
def test_the_chemex_profiles_together():
    data = [
        {
            "file": path,
            "kind": "dispersion",
            "relaxation_delay": "30 ms",
            "group": path.stem,
            "larmor": f"{0.101329118 * field} MHz",
        }
        for field in (500, 800)
        for path in sorted((MEASURED / "dispersion-chemex" / f"{field}MHz").iterdir())
    ]
    model = {"kind": "two-site", "exchange_rate": 200, "population": 0.1, "shift": "2 ppm", "intrinsic_rate": 5}
    found = fitted(
        ".", model, data, free=["exchange_rate", "population"], per_group=["shift"], per_dataset=["intrinsic_rate"]
    )
    values = [found.parameters["exchange_rate"].value, found.parameters["population"].value, found.chi_square]
    assert values == pytest.approx([420.6, 0.0678, 377.0], rel=0.01)
