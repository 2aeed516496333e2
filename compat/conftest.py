from pathlib import Path

import pytest

from mapd_env.envs.registry import problems


@pytest.fixture(params=problems().values(), ids=list(problems()))
def preset(request):
    """The first preset of each problem."""
    return next(iter(request.param.presets))


@pytest.fixture(params=["team", "assign", "move", "full"])
def control(request):
    return request.param


@pytest.fixture(params=[0, 1], ids=["v0", "v1"])
def version(request):
    return request.param


@pytest.fixture
def examples():
    return Path(__file__).parents[1] / "examples"
