import json
import os
import subprocess
import sys
from importlib.resources import files
from importlib.util import find_spec
from pathlib import Path

import pytest

PACKAGES = ["mapd_env", "mapd_baselines", "mapd_agents"]
PREFIX = Path(sys.prefix)


def mapd(arguments, *, before=(), **options):
    command = [*before, Path(sys.executable).with_name("mapd"), *arguments.split(), "--json"]
    return json.loads(subprocess.check_output(command, **options))


@pytest.mark.parametrize("package", PACKAGES)
def test_a_package_is_installed_with_its_types(package):
    assert Path(files(package)).is_relative_to(PREFIX)
    assert (files(package) / "py.typed").is_file()


def test_the_shipped_weights_play_without_torch(preset):
    assert find_spec("torch") is None
    result = mapd(f"eval {preset} --policy learned --episodes 2 --workers 1")
    assert [episode["metrics"]["delivered"] > 0 for episode in result["episodes"]] == [True] * 2


def test_the_replay_page_is_installed(tmp_path):
    mapd("run lifelong/kiva --policy greedy --set max_ticks=9 --render a.html", cwd=tmp_path)
    script = (files("mapd_env") / "render/page/player.js").read_text(encoding="utf-8")
    assert script.strip() in (tmp_path / "a.html").read_text(encoding="utf-8")


@pytest.mark.skipif(os.name != "posix", reason="it needs chmod")
def test_the_installation_the_home_and_the_working_folder_may_be_read_only(tmp_path):
    home = tmp_path / "home"
    home.mkdir()
    variables = {"HOME": str(home), "PATH": os.environ["PATH"]}
    # Root ignores permissions, unless it gives up that power.
    before = ["setpriv", "--bounding-set=-dac_override"] if os.geteuid() == 0 else []
    subprocess.run(["chmod", "-R", "a-w", PREFIX, home], check=True)
    try:
        for folder in (PREFIX, home):
            assert subprocess.run([*before, "touch", folder / "a"], capture_output=True).returncode
        arguments = "eval lifelong/hotspots --policy learned --episodes 2 --workers 1"
        result = mapd(arguments, before=before, env=variables, cwd=home)
    finally:
        subprocess.run(["chmod", "-R", "u+w", PREFIX, home], check=True)
    assert [episode["outcome"] for episode in result["episodes"]] == ["finished"] * 2
