import pytest

from mapd_env.envs.registry import problems


@pytest.fixture(params=problems().values(), ids=list(problems()))
def preset(request):
    """The first preset of each problem."""
    return next(iter(request.param.presets))


@pytest.fixture(params=["assign", "move", "full"])
def control(request):
    return request.param
