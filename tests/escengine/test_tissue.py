import numpy as np
import pytest
from numpy.testing import assert_allclose
from plain import MEASURED, needs_measured, result, solved
from scipy.integrate import quad
from scipy.special import j1

from escengine import InputError, Study, line_shape
from escengine._dynamics.sequences import Decay
from escengine._media.pore import Pore
from escengine._models.model import NUCLEI
from escengine._system import ExactDynamics, System, _Local

GAMMA = NUCLEI["1H"]
CURVES = {"mean_times": False}


def perturbers(kind, arrangement, radius, fraction, shift, **more):
    keys = {"radius": radius, "volume_fraction": fraction, "frequency_shift": shift, "diffusivity": 1e-9}
    return {"kind": kind, "arrangement": arrangement, **keys, **more}


@pytest.mark.parametrize(("kind", "factor"), [("cylinder-pore", 7 / 96), ("sphere-pore", 8 / 175)])
def test_fast_diffusion_in_pores(kind, factor):
    for method in ("exact", "esc1", "esc1-eigen"):
        found = result({"kind": kind, "radius": "5 nm", "gradient": 1.0, "diffusivity": 2e-9}, method)
        assert 1 / found.t2_mean == pytest.approx(factor * 5e-9**4 * GAMMA**2 / 2e-9, rel=1e-7)


def test_the_static_fid_of_a_cylinder():
    times = np.array([1.0, 7.0])
    for method in ("exact", "esc1", "static"):
        found = result({"kind": "cylinder-pore", "beta": 1e-12}, method, times=times, **CURVES)
        assert_allclose(found.fid, 2 * j1(times) / times, atol=1e-7)


@pytest.mark.parametrize("kind", ["cylinder-pore", "sphere-pore"])
def test_a_huge_pore_tends_to_free_diffusion_and_says_how_nearly(kind):
    found = result({"kind": kind, "radius": "1 mm", "gradient": 1.0, "diffusivity": 2e-9}, times=[0.004], **CURVES)
    assert found.spin_echo[0] == pytest.approx(np.exp(-2e-9 * GAMMA**2 * 0.004**3 / 12), abs=1e-6)
    assert 1e-4 < found.error_estimate < 0.02
    assert "missed the tolerance" in found.warnings[0]


@pytest.mark.parametrize(
    "system",
    [
        System(Pore(3), 1e-4, 1.0),
        *(
            Study({"model": (model := perturbers(kind, "cell", 6e-5, 0.05, 300))})._model.build(
                Study({"model": model})._values
            )
            for kind in ("capillary", "particles")
        ),
    ],
)
def test_the_error_of_free_diffusion_is_not_understated(system):
    decay = Decay(np.linspace(0, 50, 9) / system.strength)
    local, spectral = (
        _Local(system).measure(decay, 1e-6),
        list(zip(range(4), ExactDynamics(system)._estimates(decay, 1e-7), strict=False))[-1][1],
    )
    assert local.error / 30 < np.abs(local.value - spectral.value).max() < local.error


@pytest.mark.parametrize("fraction", [1e-6, 0.02, 0.5])
def test_cell_statistics(fraction):
    solution = solved(perturbers("capillary", "cell", 5e-6, fraction, 200), ["esc0"], times=[0.01], **CURVES)
    correlation_time = 25e-12 / 4e-9 * np.log(1 / fraction) / (1 - fraction)
    assert solution.correlation_times[2] == pytest.approx(correlation_time, rel=1e-5)
    assert solution.regime_parameter == pytest.approx(correlation_time * 200 * (fraction / 2) ** 0.5, rel=1e-5)


def test_particle_statistics_and_the_outer_sphere_rate():
    solution = solved(perturbers("particles", "cell", 1e-6, 0.02, 100), ["esc0"], times=[0.01], **CURVES)
    assert solution.correlation_times[2] == pytest.approx(0.346941e-3, rel=1e-5)
    assert solution.regime_parameter == pytest.approx(0.346941e-3 * 100 * (0.8 * 0.02) ** 0.5, rel=1e-5)
    tiny = result(perturbers("particles", "random", 5e-9, 1e-4, 1e5), times=[10])
    assert tiny.converged
    assert 1 / tiny.t2_mean == pytest.approx(16 / 45 * 1e-4 * 1e10 * 25e-18 / 1e-9, rel=1e-3)


@pytest.mark.parametrize("method", ["exact", "static"])
@pytest.mark.parametrize(
    ("kind", "more", "slope"),
    [("capillary", {}, 1), ("particles", {}, 1.2092), ("capillary", {"angle": "random"}, 2 / 3)],
)
def test_huge_random_perturbers_dephase_statically(kind, more, slope, method):
    model = perturbers(kind, "random", 1e-3, 0.01, 1000, **more)
    found = result(model, method, times=[0.04, 0.08], tolerance=1e-4, **CURVES)
    assert np.log(np.abs(found.fid[0] / found.fid[1])) / 0.04 == pytest.approx(10 * slope, rel=3e-3)


def test_random_vessels_agree_with_spinwalk():
    found = result(perturbers("capillary", "random", 5e-6, 0.02, 252.1), times=[0.07], **CURVES)
    assert_allclose([found.fid[0].real, found.spin_echo[0]], [0.7274, 0.8719], atol=2e-4)
    assert abs(found.fid[0] - 0.7281) < 2 * 0.0015
    assert abs(found.spin_echo[0] - 0.8740) < 2 * 0.0011


@pytest.mark.parametrize("kind", ["capillary", "particles"])
def test_random_is_the_limit_of_ever_thinner_cells(kind):
    settings = {"times": [0.03], "cpmg_spacing": 0.004, "cpmg_echoes": 60, **CURVES}
    cell = result(perturbers(kind, "cell", 2e-6, 1e-8, 1500), tolerance=1e-12, **settings)
    random = result(perturbers(kind, "random", 2e-6, 0.01, 1500), **settings)
    assert_allclose([random.fid, random.spin_echo], np.array([cell.fid, cell.spin_echo]) ** 1e6, atol=1e-5)
    if kind == "capillary":  # around a sphere the echoes have a phase, which the real part drops
        assert_allclose(random.cpmg, cell.cpmg**1e6, atol=1e-5)


def test_angles_and_radii_are_averaged_in_the_exponent():
    def exponent(radius=4e-6, **more):
        found = result(perturbers("capillary", "random", radius, 0.02, 250, **more), times=[0.06], **CURVES)
        return np.log(found.spin_echo[0])

    angles = quad(lambda angle: np.sin(angle) * exponent(angle=angle), 0, np.pi / 2, epsabs=1e-5)[0]
    assert exponent(angle="random") == pytest.approx(angles, abs=2e-5)
    logs = np.linspace(-5, 5, 21)
    radii = np.exp(-(logs**2) / 2) @ [exponent(4e-6 * np.exp(0.4 * log)) for log in logs] / np.sqrt(8 * np.pi)
    assert exponent(radius_spread=0.4) == pytest.approx(radii, abs=2e-5)


def test_a_capillary_cell_against_independent_values():
    model = perturbers("capillary", "cell", 5e-6, 0.02, None, susceptibility="0.1 ppm cgs", field="1.5 T")
    methods = solved(model, ["exact", "esc0", "esc1"], times=[0.1], **CURVES).methods
    assert_allclose([found.spin_echo[0] for found in methods.values()], [0.783, 0.742, 0.621], atol=6e-4)
    assert_allclose(methods["esc1"].rates, [40.08156388, 217.80738095], rtol=1e-5)


@pytest.mark.parametrize("method", ["esc1", "esc1-prime"])
def test_both_routes_to_the_mean_times_agree(method, monkeypatch):
    model = perturbers("capillary", "cell", 5e-6, 0.05, 600)
    found = []
    for threshold in (0.0, np.inf):
        monkeypatch.setattr("escengine._collision.dynamics._LAPLACE_PHASE", threshold)
        found.append(result(model, method, times=[0.01]))
    assert_allclose(*([one.t2_star_mean, one.t2_mean, *one.transit_times] for one in found), rtol=2e-5)


def test_blood_and_the_limits_of_random():
    blood = perturbers("capillary", "random", 5e-6, 0.1, None, oxygenation="50 %", haematocrit=0.4, field=3)
    solution = solved(blood, ["exact", "esc0"], times=[0.01], **CURVES)
    same = result(
        perturbers("capillary", "random", 5e-6, 0.1, 2 * np.pi * GAMMA * 3 * 0.264e-6 * 0.2), times=[0.01], **CURVES
    )
    assert_allclose(solution.methods["exact"].fid, same.fid)
    assert "dilute" in solution.warnings[0]
    assert "not one Markov process" in solution.methods["esc0"].unavailable
    with pytest.raises(InputError, match="arrangement"):
        Study({"model": perturbers("capillary", "cell", 5e-6, 0.1, 100, angle="random")})


@needs_measured
@pytest.mark.parametrize("width", [1, 30])
@pytest.mark.parametrize("shape", ["cylinder", "sphere"])
def test_pgse_agrees_with_misst(shape, width):
    known = np.loadtxt(MEASURED / "misst" / f"misst_{shape}_signal_smalldelta_{width}ms_bigdelta_40ms_radius_5um.txt")
    model = {"kind": f"{shape}-pore", "radius": 5e-6, "gradient": 0, "diffusivity": 2e-9}
    pulses = {"pgse_duration": width / 1000, "pgse_separation": 0.04, "pgse_b_values": np.linspace(1, 3e9, 100)}
    assert_allclose(result(model, **pulses).pgse, known, atol=2e-3)


def test_an_eigenbase_root_far_from_its_start():
    found = result(perturbers("capillary", "cell", 3e-6, 0.01, 300), "esc2-eigen", times=[0.01], **CURVES)
    assert_allclose(found.rates, [4.5284, 0.74191, 7174.6], rtol=1e-4)


@pytest.mark.parametrize("fraction", [1e-6, 0.02])
@pytest.mark.parametrize(("kind", "divisor"), [("capillary", 4), ("particles", 6)])
@pytest.mark.parametrize(("radius", "regime"), [(5e-7, "narrowed"), (4e-6, "intermediate"), (2e-5, "static")])
def test_the_regime_of_random_perturbers_does_not_depend_on_their_number(fraction, kind, divisor, radius, regime):
    solution = solved(perturbers(kind, "random", radius, fraction, 250), ["static"], times=[0.01], **CURVES)
    assert solution.regime_parameter == pytest.approx(250 * radius**2 / divisor / 1e-9)
    assert solution.regime == regime


def test_dilute_particles_give_a_lorentzian_line():
    model = perturbers("particles", "random", 1e-8, 3e-6, 2.4e7)
    shape = line_shape(Study({"model": model, "solve": {"methods": ["exact"]}}))
    line, width = (
        shape.methods["exact"],
        1 / result(model, times=[0.01], echo_times=[0.01], **CURVES).t2_star_at_echo[0],
    )
    centre = shape.frequencies[line.argmax()]
    assert shape.error_estimates["exact"] < 1e-5
    assert_allclose(line, width / np.pi / (width**2 + (shape.frequencies - centre) ** 2), atol=0.05 * line.max())
