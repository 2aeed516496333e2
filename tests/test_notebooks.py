from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

NOTEBOOKS = sorted((Path(__file__).parents[1] / "notebooks").glob("*.ipynb"))
each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)

# Added to a cell that is tagged "parameters", so that its notebook ends in seconds.
BRIEF = """
ROUNDS, UPDATES, VALIDATION_EPISODES, TEST_EPISODES = 2, 1, 1, 2
SETTINGS = {"num_robots": 4, "num_tasks": 5, "max_ticks": 150}
ROBOTS, CHARGERS, DAYS, HOURS = [4, 8], [2], 1, 1
EPISODES, TASKS = 3, 30
"""


@each_notebook
def test_a_notebook_is_stored_without_outputs(path):
    cells = nbformat.read(path, as_version=4).cells
    assert not any(cell.get("outputs") or cell.get("execution_count") for cell in cells)


@each_notebook
def test_a_notebook_runs_and_shows_a_replay(path, tmp_path):
    notebook = nbformat.read(path, as_version=4)
    if any("mapd_agents" in cell.source for cell in notebook.cells if cell.cell_type == "code"):
        pytest.importorskip("sb3_contrib", reason="the `learn` extra is not installed")
    for cell in notebook.cells:
        cell.source += BRIEF * ("parameters" in cell.metadata.get("tags", ()))
    NotebookClient(notebook, timeout=1800, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    assert any("<mapd-replay" in output.get("data", {}).get("text/html", "") for output in outputs)
