"""However a sweep is played, and however often it is interrupted, its rows are the same."""

import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest

from mapd_env.envs.loading import load_scenario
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
def cluster(gates):
    """A scheduler's address, and the processes of its two workers."""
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
        workers = [subprocess.Popen(command) for _ in range(2)]
        try:
            cluster.wait_for_workers(2, timeout=120)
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
