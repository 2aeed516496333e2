"""However a sweep is played, and however often it is interrupted, its rows are the same."""

import os
import shutil
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pandas as pd
import pytest

import mapd_baselines
from evaluation.sample_problems import Fair
from mapd_env.envs.loading import load_scenario
from mapd_env.errors import InputError
from mapd_env.evaluation.sweeps.runner import evaluate

GATED = "evaluation.sample_policies:Gated"
DRAWING = ["r.e.e.r", ".......", "r.e@e.r"]
SWEEP = {"policies": ["greedy", GATED], "episodes": 5, "sweep": {"num_robots": [2, 4]}}


@pytest.fixture
def gates(tmp_path, monkeypatch):
    monkeypatch.setenv("GATES", str(tmp_path))
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join(sys.path))
    return tmp_path


@pytest.fixture
def scenario(tmp_path):
    path = tmp_path / "floor.toml"
    path.write_text('map = """\n{}\n"""\n[settings]\nnum_tasks = 6\n'.format("\n".join(DRAWING)))
    return path


@pytest.fixture
def expected(scenario, gates):
    table = evaluate(scenario, workers=0, **SWEEP)
    assert set(table.outcome) == {"finished"} and table.service_time.nunique() > 5
    (gates / "begun").unlink()
    return table


def assert_same_rows(table, expected):
    untimed = [name for name in expected if not name.endswith("_seconds")]
    pd.testing.assert_frame_equal(table[untimed], expected[untimed])


def wait_for(path):
    deadline = time.monotonic() + 300
    while not path.exists():
        assert time.monotonic() < deadline, f"{path.name} never appeared"
        time.sleep(0.05)


@pytest.mark.parametrize("workers", [1, 2])
def test_workers_give_the_rows_of_this_process(scenario, expected, workers):
    assert_same_rows(evaluate(scenario, workers=workers, **SWEEP), expected)


def heed_ctrl_c():
    """Undo the ignoring that a shell passes on to what it starts in the background."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


def test_a_run_killed_and_then_interrupted_resumes_to_the_same_rows(scenario, expected, gates):
    out = gates / "out"
    command = [sys.executable, "-m", "mapd_env.cli", "eval", scenario, "-p", "greedy", "-p", GATED]
    command += ["--episodes", "5", "--sweep", "num_robots=2,4", "--workers", "1", "--out", out]
    for seed, how in ((1, signal.SIGKILL), (3, signal.SIGINT)):
        (gates / f"closed-{seed}").touch()
        with subprocess.Popen(
            command, stderr=subprocess.PIPE, text=True, preexec_fn=heed_ctrl_c
        ) as run:
            try:
                wait_for(gates / f"waiting-{seed}")
                run.send_signal(how)
                said = run.communicate(timeout=300)[1]
            finally:
                run.kill()
        (gates / f"closed-{seed}").unlink()
    assert run.returncode == 130 and "the same command plays only the rest" in said

    assert_same_rows(evaluate(scenario, workers=0, out=out, **SWEEP), expected)
    begun = sorted(map(int, (gates / "begun").read_text().split()))
    assert begun == [0, 0, 1, 1, 1, 2, 2, 3, 3, 3, 4, 4]  # only the two cut short began twice


@pytest.fixture
def cluster(gates, request):
    """A scheduler's address, and its workers' processes. They look in `elsewhere` first."""
    count = getattr(request, "param", 2)
    (gates / "elsewhere").mkdir()
    paths = {"PYTHONPATH": f"{gates / 'elsewhere'}{os.pathsep}{os.environ['PYTHONPATH']}"}
    distributed = pytest.importorskip("distributed", reason="the cluster extra is not installed")
    status_page = "127.0.0.1:0"  # served even with the dashboard off
    scheduler = {"dashboard": False, "dashboard_address": status_page}
    local = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": scheduler}
    with distributed.LocalCluster(
        n_workers=0, scheduler_port=0, processes=True, **local
    ) as cluster:
        command = [sys.executable, "-m", "distributed.cli.dask_worker", cluster.scheduler_address]
        command += ["--host", "127.0.0.1", "--nthreads", "1", "--no-nanny", "--no-dashboard"]
        command += ["--dashboard-address", status_page, "--local-directory", gates]
        workers = [
            subprocess.Popen(command, env=os.environ | paths, cwd=gates) for _ in range(count)
        ]
        try:
            cluster.wait_for_workers(count, timeout=120)
            yield cluster.scheduler_address, {worker.pid: worker for worker in workers}
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()


def test_dask_gives_the_same_rows_although_a_worker_is_killed(scenario, expected, gates, cluster):
    address, workers = cluster
    from_memory = load_scenario(scenario)
    scenario.unlink()  # the map must reach the workers over the wire
    (gates / "closed-2").touch()
    with ThreadPoolExecutor(1) as thread:
        table = thread.submit(evaluate, from_memory, scheduler=address, **SWEEP)
        try:
            wait_for(gates / "waiting-2")
            workers[int((gates / "waiting-2").read_text())].kill()
            time.sleep(0.5)  # for its episode to end with it
        finally:
            (gates / "closed-2").unlink()
        assert_same_rows(table.result(), expected)
    assert (gates / "begun").read_text().split().count("2") > 2


@pytest.mark.parametrize("cluster", [1], indirect=True)
def test_a_dask_worker_with_other_code_or_libraries_is_refused(gates, cluster, monkeypatch):
    there, here = gates / "elsewhere", gates / "here"
    ours = Path(mapd_baselines.__file__).parent
    shutil.copytree(ours, there / ours.name, ignore=shutil.ignore_patterns("__pycache__"))
    with (there / ours.name / "greedy.py").open("a") as file:
        file.write("Greedy.choose = lambda self, features, masks: masks.argmin(axis=1)\n")
    (there / "scipy-0.1.dist-info").mkdir()
    (there / "scipy-0.1.dist-info" / "METADATA").write_text("Name: scipy\nVersion: 0.1\n")
    here.mkdir()
    monkeypatch.syspath_prepend(here)
    source = "from evaluation.sample_policies import Nearest\nclass Mine(Nearest): pass\n"
    (here / "my_planner.py").write_text(source)
    (there / "my_planner.py").write_text(f"{source}Mine.control = 'move'\n")

    class Local(Fair):
        """It has no module to be imported from, so it travels whole."""

    run = {"scenario": Local(), "policies": ["greedy", "my_planner:Mine"], "episodes": 2}
    causes = r"scipy \(0.1 there.*the code of mapd_baselines and the code of my_planner"
    with pytest.raises(InputError, match=causes):
        evaluate(**run, scheduler=cluster[0], out=gates / "out")
    assert not list((gates / "out").glob("episodes/*/*.json"))

    shutil.rmtree(there)
    shutil.copytree(here, there)
    assert_same_rows(evaluate(**run, scheduler=cluster[0]), evaluate(**run, workers=0))
