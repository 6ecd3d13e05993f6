import numpy as np
import pytest
from plain import MEASURED, needs_measured

from escengine._data.quick import quick_t2
from escengine._data.read import read_data
from escengine._errors import InputError


@pytest.mark.parametrize("scale", [1e-3, 1, 1e3])
def test_magritek_axis_is_checked_against_the_acquisition(tmp_path, scale):
    times = 500 * np.arange(1, 51)
    signal = np.exp(2.5j - times / 8000).astype("<c8")
    header = b"SORPATAD1.1V" + np.array([504, 50, 1, 1, 1], "<i4").tobytes()
    (tmp_path / "data.1d").write_bytes(header + (times * scale).astype("<f4").tobytes() + signal.tobytes())
    with pytest.raises(InputError, match="time_unit"):
        read_data(tmp_path / "data.1d")
    (tmp_path / "acqu.par").write_text("dwellTime = 2\nechoTime = 500\nnrEchoes = 50\n")
    (dataset,) = read_data(tmp_path / "data.1d")
    assert dataset.kind == "cpmg"
    assert dataset.x == pytest.approx(times * 1e-6)
    assert dataset.real == pytest.approx(abs(signal), rel=1e-5)


@pytest.mark.parametrize("form", ["<i4", ">i4", "<f8", ">f8"])
def test_topspin(tmp_path, form):
    times = (np.arange(512) - 67.98) / 1000
    signal = np.where(times < 0, 0, 1e8 * np.exp((300j - 10) * times))
    (tmp_path / "fid").write_bytes(signal.view(float).astype(form).tobytes())
    stated = {"TD": 1024, "SW_h": 1000, "BYTORDA": int(">" in form), "DTYPA": 2 * ("f" in form), "GRPDLY": 67.98}
    (tmp_path / "acqus").write_text("".join(f"##${name}= {value}\n" for name, value in stated.items()))
    (dataset,) = read_data(tmp_path / "fid")
    assert dataset.signal == pytest.approx(1e8 * np.exp(-10 * dataset.x), rel=1e-5)
    (tmp_path / "fid").write_bytes(bytes(100))
    with pytest.raises(InputError, match="TD"):
        read_data(tmp_path / "fid")


JCAMP = """##TITLE= test
##JCAMP-DX= 5.0
##DATA TYPE= NMR FID
##NTUPLES= NMR FID
##SYMBOL= X, R, I, N
##VAR_DIM= 6, 6, 6, 2
##UNITS= SECONDS, ARBITRARY UNITS, ARBITRARY UNITS
##FIRST= 0.0, 5.0, -0.25, 1
##LAST= 0.5, 1.0, 0.75, 2
##FACTOR= 0.1, 0.5, 0.25, 1
##PAGE= N=1
##DATA TABLE= (X++(R..R)), XYDATA
0A0kU
3D%k
5B
##PAGE= N=2
##DATA TABLE= (X++(I..I)), XYDATA
0 -1+0 1
3 2, 3, 3
##END=
"""


@pytest.mark.parametrize("mark", ".,")
def test_jcamp(tmp_path, mark):
    path = tmp_path / "fid.jdx"
    text = JCAMP.replace("0.", f"0{mark}").replace(".0", f"{mark}0")
    path.write_text(text)
    (dataset,) = read_data(path)
    assert dataset.x == pytest.approx(0.1 * np.arange(6))
    assert dataset.real.tolist() == [5, 4, 3, 2, 2, 1]
    assert dataset.imag.tolist() == [-0.25, 0, 0.25, 0.5, 0.75, 0.75]
    path.write_text(text.replace("3D%k", "3E%k"))
    with pytest.raises(InputError, match="line 14"):
        read_data(path)


@needs_measured
@pytest.mark.parametrize(
    ("name", "kind", "t2"),
    [
        ("minispec/cpmg.dps", None, 0.102851),
        ("minispec/20181022093809.dps", None, 0.000408052),
        ("spinsolve-cpmg/data.1d", "cpmg", 1.7002),
        ("spinsolve-fid/data.1d", "fid", 0.00572061),
        ("prospa-text/data.dat", "cpmg", 0.00246),
        ("geospec/CPMG_bunter.txt", "cpmg", 0.0277561),
        ("tables/sample_T2.dat", None, 0.0387352),
        ("topspin/fid", "fid", 0.343493),
        ("jcamp/ofid4.jdx", "fid", 1.92284),
    ],
)
def test_measured_files(name, kind, t2):
    (dataset,) = read_data(MEASURED / name)
    assert (dataset.kind, quick_t2(dataset)) == (kind, pytest.approx(t2, rel=0.02))
