import json
import multiprocessing
import os
import subprocess
import sys
import time
from concurrent.futures import BrokenExecutor

import numpy as np
import pytest
from plain import ROOT, result

from escengine import InputError, Study, save_study, sweep
from escengine._cli import main
from escengine._sweep.executors import local_pool


def grid(points):
    solve = {"methods": ["exact", "esc0"], "times": [1, 5]}
    swept = {"intrinsic_rate": [0, 0.1], "beta": {"from": 0.01, "to": 1, "points": points, "scale": "log"}}
    return Study({"model": {"kind": "slab", "beta": 1}, "solve": solve, "sweep": swept})


def test_the_last_key_varies_fastest_and_each_point_is_a_solve():
    points = list(sweep(grid(3)))
    assert [point["parameters"]["intrinsic_rate"] for point in points] == [0, 0, 0, 0.1, 0.1, 0.1]
    alone = result({"kind": "slab", "beta": 0.01, "intrinsic_rate": 0.1}, times=[1, 5])
    assert points[3]["methods"]["exact"] == alone.to_dict()


def test_processes_give_the_same_numbers():
    assert list(sweep(grid(20), jobs=2)) == list(sweep(grid(20)))


def test_a_dask_cluster_gives_the_same_numbers():
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        assert list(sweep(grid(20), scheduler=cluster.scheduler_address)) == list(sweep(grid(20)))


def test_a_dead_worker_loses_no_point():
    running = sweep(grid(150), jobs=2)
    first = next(running)
    multiprocessing.active_children()[0].kill()
    assert [first, *running] == list(sweep(grid(150)))


def test_a_worker_killed_halfway_through_its_answer_does_not_hang_the_pool():
    with local_pool(2) as (pool, _):
        pool.submit(time.sleep, 600)
        free_pid = pool.submit(os.getpid).result()
        writer = next(child for child in multiprocessing.active_children() if child.pid == free_pid)

        def kill_once_the_pipe_is_full(_):  # runs on the thread that would empty it
            time.sleep(0.5)
            writer.kill()

        pool.submit(time.sleep, 0.5).add_done_callback(kill_once_the_pipe_is_full)
        assert isinstance(pool.submit(bytes, 10**7).exception(timeout=20), BrokenExecutor)
    assert not multiprocessing.active_children()


def test_a_killed_sweep_resumes(tmp_path):
    save_study(grid(400), tmp_path / "s.toml")
    command = [
        sys.executable,
        "-m",
        "escengine",
        "sweep",
        tmp_path / "s.toml",
        "--output",
        tmp_path / "o.npz",
        "--jobs",
        "1",
    ]
    journal = tmp_path / "o.npz.partial"
    with subprocess.Popen(command, cwd=ROOT) as process:
        while process.poll() is None and not (journal.exists() and journal.stat().st_size > 20_000):
            time.sleep(0.01)
        process.kill()
    with journal.open("ab") as stream:
        stream.write(b'{"parameters": {"torn')
    assert "Resuming" in subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True).stderr
    with np.load(tmp_path / "o.npz") as stored:
        assert stored["exact/spin_echo"].tolist() == [
            point["methods"]["exact"]["spin_echo"] for point in sweep(grid(400))
        ]
        assert stored["grid_shape"].tolist() == [2, 400]
    assert not journal.exists()


def test_a_failed_point_is_recorded_in_every_format(tmp_path, capsys):
    model = {"kind": "formula", "interval": [0, 1], "frequency": "x", "diffusivity": "d", "parameters": {"d": 1}}
    save_study(Study({"model": model, "sweep": {"d": [1, -1, 0.01]}}), tmp_path / "s.toml")
    for name in ("o.csv", "o.npz"):
        assert main(["sweep", str(tmp_path / "s.toml"), "--json", "--output", str(tmp_path / name)]) == 0
        assert "positive" in json.loads(capsys.readouterr().out)["points"][1]["error"]
    assert "positive" in (tmp_path / "o.csv").read_text(encoding="utf-8").splitlines()[2]
    with np.load(tmp_path / "o.npz") as stored:
        assert stored["failed"].tolist() == [0, 1, 0]
        assert np.isnan(stored["exact/t2_mean"]).tolist() == [False, True, False]
        assert stored["notes"].tobytes().decode().startswith("1: ")


def test_a_grid_past_the_limit_is_refused():
    with pytest.raises(InputError, match="limit"):
        grid(1_500_000)


def test_a_swept_key_may_be_left_out_of_the_model():
    model = {"kind": "two-site", "exchange_rate": 500, "population": 0.1, "shift": "2 ppm"}
    points = list(sweep(Study({"model": model, "sweep": {"larmor": ["50 MHz", "80 MHz"]}})))
    assert points[1]["mean_frequency"] == pytest.approx(0.1 * 2 * np.pi * 160)
