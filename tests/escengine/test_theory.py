import json

import numpy as np
import pytest
from numpy.testing import assert_allclose
from plain import Chain, random_network, result, solved
from scipy.integrate import simpson

from escengine import InputError, Study, advise, exponentials, field_statistics, line_shape, propagator, solve_in_basis
from escengine._cli import main

TWO_SITES = {"kind": "two-site", "exchange_rate": 300, "population": 0.2, "shift": 1000}


def slab(beta, methods=("exact",), **settings):
    return Study({"model": {"kind": "slab", "beta": beta}, "solve": {"methods": list(methods), **settings}})


def test_order_ten_keeps_its_digits():
    assert_allclose(result({"kind": "anderson-weiss", "beta": 2}, "esc10").rates, 2 * np.arange(1, 12), rtol=1e-11)
    found = result({"kind": "slab", "beta": 1}, "esc10")
    assert found.converged
    assert_allclose(found.rates[7:9], [831.364563270, 1054.404482856], rtol=1e-11)
    prime = result({"kind": "slab", "beta": 1}, "esc10-prime")
    assert_allclose(prime.rates[:-1], (np.pi * np.arange(1, 11)) ** 2, rtol=1e-9)


def test_the_eigenbase_converges_where_the_omega_base_levels_off():
    methods = solved({"kind": "slab", "beta": 0.01}, ["exact", "esc4", "esc4-eigen"]).methods
    errors = [methods[name].t2_mean / methods["exact"].t2_mean - 1 for name in ("esc4", "esc4-eigen")]
    assert errors[0] == pytest.approx(-0.038, abs=0.001)
    assert abs(errors[1]) < 2e-4


def test_a_degenerate_eigenspace_has_one_rate():
    ring = np.roll(np.eye(6), 1, axis=1) * 100
    found = result({"kind": "sites", "frequencies": [0, 90, 300, -120, 40, 10], "rates": ring + ring.T}, "esc1-prime")
    assert found.rates[0] == pytest.approx(100)
    assert len(found.rates) == len(found.transit_times) == 2
    assert found.t2_terms.sum() == pytest.approx(found.t2_mean)


@pytest.mark.parametrize("method", ["esc0", "esc3", "esc2-eigen"])
@pytest.mark.parametrize(("beta", "rate"), [(0.02, 0), (0.0003, 0), (0.02, 0.1)])
def test_the_t2_relation_is_the_integral_of_the_echo(method, beta, rate):
    times = np.linspace(0, 20 / (10 * beta) ** 0.5 * (20 if beta < 0.01 else 8), 8001)
    found = result({"kind": "slab", "beta": beta, "intrinsic_rate": rate}, method, times=times)
    assert found.t2_terms.sum() == pytest.approx(simpson(found.spin_echo, x=times), rel=2e-6)


def test_the_narrowing_series_sums_to_the_exact_rate():
    field = field_statistics(slab(0.2), order=12)
    assert field.integrated_cumulants[4] == pytest.approx(89 / 79833600 / 0.2**3)
    assert field.quasi_cumulants[4] == pytest.approx(1 / 180)
    assert 1 / sum(field.narrowing_terms.values()) == pytest.approx(result({"kind": "slab", "beta": 0.2}).t2_star_mean)
    odd = np.pi * np.arange(1, 400, 2)
    assert_allclose(field.correlation, np.exp(-0.2 * np.outer(field.times, odd**2)) @ (8 / odd**4), atol=1e-8)


@pytest.mark.parametrize("beta", [1e-4, 0.05])
def test_the_propagator_is_the_papers_laplace_form(beta):
    s = np.array([0.3, 0.01 + 0.45j])
    first, rest = 10 * beta, 443520 / 8900 * beta
    for point, ours in zip(s, propagator(slab(beta), "esc1", s), strict=True):
        z = point + rest
        plain = 1j * np.log((z - 0.5j) / (z + 0.5j))
        mixed = 12**0.5 * 1j * (1 - z * plain)
        static = np.array([[plain, mixed], [mixed, 12 * z * (1 - z * plain)]])
        assert_allclose(ours, np.linalg.solve(np.eye(2) - static * [rest, rest - first], static), rtol=1e-7)


def test_line_shapes():
    shape = line_shape(Study({"model": TWO_SITES, "solve": {"methods": ["exact", "esc0", "static"]}}))
    chain = Chain([0, 1000], [[0, 60], [240, 0]])
    plain = [
        np.linalg.solve(1j * y * np.eye(2) - chain.matrix, chain.start).sum().real / np.pi for y in shape.frequencies
    ]
    assert_allclose([shape.methods["exact"], shape.methods["esc0"]], [plain, plain], rtol=1e-9)
    assert simpson(plain, x=shape.frequencies) == pytest.approx(1, abs=0.01)
    assert "static" in shape.unavailable
    gaussian = Study(
        {"model": {"kind": "anderson-weiss", "beta": 1e-6}, "solve": {"methods": ["exact", "esc1", "static"]}}
    )
    for line in line_shape(gaussian, [0, 1.5]).methods.values():
        assert_allclose(line, np.exp([0, -1.125]) / np.sqrt(2 * np.pi), rtol=1e-5)


def test_exponentials_recover_two_sites_and_improve_on_the_slab():
    found = exponentials(Study({"model": TWO_SITES}), count=4)
    assert_allclose(
        np.sort_complex(found.rates), np.sort_complex(-np.linalg.eigvals(Chain([0, 1000], [[0, 60], [240, 0]]).matrix))
    )
    distances = [exponentials(slab(0.01), count=count).distance for count in (1, 2, 4)]
    assert distances == sorted(distances, reverse=True)
    assert distances[-1] < 1e-4


def test_textbook_formulas():
    times = np.array([1, 9.0])
    methods = solved({"kind": "slab", "beta": 0.3}, ["static", "narrowing", "gaussian-phase"], times=times).methods
    assert_allclose(
        [methods["static"].fid, methods["static"].spin_echo], [np.sinc(times / 2 / np.pi), [1, 1]], atol=1e-9
    )
    assert (methods["static"].t2_star_mean, methods["static"].t2_mean) == (pytest.approx(np.pi), np.inf)
    assert_allclose(methods["narrowing"].spin_echo, np.exp(-times / 36))
    odd = np.pi * np.arange(1, 400, 2)
    x = 0.3 * np.outer(times, odd**2)
    assert_allclose(methods["gaussian-phase"].fid, np.exp(-(x + np.expm1(-x)) @ (8 / 0.09 / odd**8)), atol=1e-8)


def test_the_gaussian_phase_is_right_for_weak_fields_without_detailed_balance():
    model = random_network(3, 4, balanced=False)
    model["frequencies"] = [0, 2, -1, 3]
    methods = solved(model, ["exact", "gaussian-phase"], echo_times=[0.003]).methods
    assert methods["gaussian-phase"].t2_at_echo == pytest.approx(methods["exact"].t2_at_echo, rel=1e-4)


def test_the_adviser():
    advice = advise(slab(0.01), 0.01)
    assert advice.method == "esc2-eigen"
    assert min(error for name, error in advice.errors.items() if name[3] in "01") > 0.01
    assert advise(slab(10), 0.01).method == "esc0"
    hopeless = advise(slab(1e-4, mean_times=False), 1e-8)
    assert hopeless.method is None
    assert "No ESC method" in hopeless.message


def test_a_users_own_base():
    study = slab(0.01, times=[3, 20])
    for function, method in ((lambda x: 3 * x + 1, "esc1"), (lambda x: np.sin(np.pi * x), "esc1-eigen")):
        ours, known = solve_in_basis(study, [function]), result({"kind": "slab", "beta": 0.01}, method, times=[3, 20])
        assert_allclose(
            [*ours.rates, *ours.spin_echo, ours.t2_mean], [*known.rates, *known.spin_echo, known.t2_mean], rtol=1e-6
        )
    with pytest.raises(InputError, match="number 2"):
        solve_in_basis(study, [lambda x: x, lambda x: 2 * x])


def test_the_analyse_command(tmp_path, capsys):
    (tmp_path / "s.toml").write_text('[model]\nkind = "slab"\nbeta = 10')
    assert main(["analyse", str(tmp_path / "s.toml"), "--json"]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert printed["advice"]["method"] == "esc0"
    assert printed["statistics"]["narrowing_terms"]["2"] == pytest.approx([1 / 1200, 0])
